package stages

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/suggest"
	"fluxtrace/internal/unit"
	"fluxtrace/internal/yamlnode"
	"fluxtrace/physics"
	"fluxtrace/physics/netlist"
	"fluxtrace/pipeline"
)

// A Circuit is a netlist, whose name then serves as a model's.
type Circuit struct {
	// Each is `[C, a, b, EC]`, `[L, a, b, EL]`, `[JJ, a, b, EJ, EC]`, `[JJ2, a, b, EJ, EJ2, EC]` or `[ML, i, j, EML]`, perhaps
	// with `flux=` last. A value is a number in GHz, a number with its unit, a name, or `name=value`.
	Branches [][]string        `yaml:"branches" recipe:"required"`
	Charges  map[string]string `yaml:"charges,omitempty"` // each node's offset charge: a number or a name
	Modes    map[string][]int  `yaml:"modes,omitempty"`   // names for the parts at some nodes, for lines such as a0b0->a1b0
}

// readCircuit makes a model of a circuit's node.
func readCircuit(name string, node *yaml.Node) (physics.Model, error) {
	var written Circuit
	if err := pipeline.Decode(node, &written); err != nil {
		return nil, err
	}
	n, err := written.netlist(yamlnode.Keys(yamlnode.Child(node, "modes")))
	var model physics.Model
	if err == nil {
		model, err = physics.FromNetlist(name, n)
	}
	if fault, found := errors.AsType[*netlist.Fault](err); found {
		for step := range strings.SplitSeq(fault.Path, ".") {
			node = yamlnode.Child(node, step)
		}
	}
	if err != nil {
		return nil, pipeline.At(node, fmt.Errorf("%s: %w", name, err))
	}
	return model, nil
}

// netlist takes the modes in the order given, which is that of the labels.
func (c Circuit) netlist(modes []string) (n netlist.Netlist, err error) {
	for i, items := range c.Branches {
		branch, err := netlist.ParseBranch(items)
		if err != nil {
			return n, &netlist.Fault{Path: fmt.Sprint("branches.", i), Err: fmt.Errorf("[%.200s]: %w", strings.Join(items, ", "), err)}
		}
		n.Branches = append(n.Branches, branch)
	}
	for _, key := range slices.Sorted(maps.Keys(c.Charges)) {
		var charge netlist.Charge
		if charge.Node, err = strconv.Atoi(key); err != nil {
			err = fmt.Errorf("charges maps nodes to their offset charges, and %.40q is no node", key)
		} else {
			charge.Value, err = netlist.ParseValue(c.Charges[key])
		}
		if err != nil {
			return n, &netlist.Fault{Path: "charges." + key, Err: err}
		}
		n.Charges = append(n.Charges, charge)
	}
	for _, name := range modes {
		if nodes, named := c.Modes[name]; named {
			n.Modes = append(n.Modes, netlist.Mode{Name: name, Nodes: nodes})
		}
	}
	return n, nil
}

// circuitOf writes a netlist in its one standard spelling.
func circuitOf(n *netlist.Netlist) Circuit {
	c := Circuit{Charges: map[string]string{}, Modes: map[string][]int{}}
	for _, branch := range n.Branches {
		c.Branches = append(c.Branches, branch.Items())
	}
	for _, charge := range n.Charges {
		c.Charges[strconv.Itoa(charge.Node)] = charge.Value.String()
	}
	for _, mode := range n.Modes {
		c.Modes[mode.Name] = mode.Nodes
	}
	return c
}

// recipeCircuits is embedded in each stage whose `model` may name one of the recipe's circuits.
type recipeCircuits struct{ circuits circuits }

// Section implements pipeline.SectionReader.
func (r *recipeCircuits) Section() (string, pipeline.SectionValue) { return "circuits", &r.circuits }

// circuits are a recipe's netlists, and the one that a stage uses.
type circuits struct {
	models map[string]physics.Model
	used   physics.Model
}

// UnmarshalYAML reads and checks each netlist.
func (c *circuits) UnmarshalYAML(node *yaml.Node) (err error) {
	if node.Kind != yaml.MappingNode {
		return pipeline.At(node, errors.New("expected a map of each circuit's name to its branches"))
	}
	var all map[string]yaml.Node
	if err := pipeline.Decode(node, &all); err != nil {
		return err
	}
	c.models = map[string]physics.Model{}
	for _, name := range yamlnode.Keys(node) {
		if c.models[name], err = readCircuit(name, yamlnode.Child(node, name)); err != nil {
			return err
		}
	}
	return nil
}

// MarshalYAML writes the netlist in use, with a line for each branch.
func (c *circuits) MarshalYAML() (any, error) {
	if c.used == nil {
		return nil, nil
	}
	n := physics.NetlistOf(c.used)
	var written struct {
		Branches []string
		Charges  map[string]string `yaml:",omitempty"`
		Modes    []string          `yaml:",omitempty"`
	}
	written.Charges = circuitOf(n).Charges
	for _, branch := range n.Branches {
		written.Branches = append(written.Branches, branch.String())
	}
	for _, mode := range n.Modes {
		written.Modes = append(written.Modes, fmt.Sprint(mode.Name, ": ", mode.Nodes))
	}
	return written, nil
}

// lookup finds what a stage's `model` names. The recipe's own circuits come first, so that no later built-in model can
// change what a recipe means. An element that has no value in the netlist takes the unit that params gives it.
func (c *circuits) lookup(name string, params Params) (physics.Model, error) {
	if c.used = c.models[name]; c.used != nil {
		model, err := physics.FromNetlist(name, physics.NetlistOf(c.used).WithUnits(params.elementUnits()))
		if err != nil {
			return nil, pipeline.Invalid("params", err)
		}
		return model, nil
	}
	model, err := physics.Lookup(name)
	if err == nil {
		return model, nil
	}
	known := slices.Sorted(maps.Keys(c.models))
	for _, builtIn := range physics.Models() {
		known = append(known, builtIn.Name())
	}
	return nil, pipeline.Invalid("model", suggest.Unknown("model", name, known))
}

// elementUnits returns the units of the params that are given in farads, henries or amperes.
func (p Params) elementUnits() map[string]string {
	units := map[string]string{}
	for name, param := range p {
		for _, amount := range []*Amount{param.Max, param.Min, param.Value} {
			if amount == nil {
				continue
			}
			if u, known := unit.Lookup(amount.Unit); known && u.Base != unit.Hertz {
				units[name] = u.Name
			}
		}
	}
	return units
}
