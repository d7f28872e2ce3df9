package starter

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/textfile"
	"fluxtrace/internal/yamlnode"
	"fluxtrace/physics"
	"fluxtrace/physics/netlist"
)

// Circuit makes a model from a file's contents: a list of branches, a map with `branches` as
// scqubits has it, or a recipe with `circuits`, of which name picks one. Otherwise name is what the model is called.
// Read is how a recipe reads one circuit.
func Circuit(contents []byte, name string,
	read func(name string, node *yaml.Node) (physics.Model, error)) (physics.Model, error) {
	text, err := textfile.Decode(contents)
	if err != nil {
		return nil, err
	}
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(fromScqubits(text)), &document); err != nil {
		return nil, err
	}
	if len(document.Content) == 0 {
		return nil, errors.New("the file is empty; it needs branches, such as [JJ, 0, 1, EJ=20, EC=0.2]")
	}
	name, node, err := findCircuit(document.Content[0], name)
	if err != nil {
		return nil, err
	}
	return read(name, node)
}

// Completed makes a netlist ready to be fitted. Where it names no element, each gets a name. Where it has no flux, each
// loop gets one.
func Completed(model physics.Model) (physics.Model, error) {
	n := physics.NetlistOf(model)
	nameElements(n)
	threadLoops(n)
	return physics.FromNetlist(model.Name(), *n)
}

func findCircuit(root *yaml.Node, name string) (string, *yaml.Node, error) {
	if all := yamlnode.Child(root, "circuits"); all != root {
		names := yamlnode.Keys(all)
		switch {
		case name == "" && len(names) == 1:
			name = names[0]
		case name == "":
			return "", nil, fmt.Errorf("the file has %d circuits; pick one with --model: %s", len(names),
				strings.Join(names, ", "))
		case !slices.Contains(names, name):
			return "", nil, suggest.Unknown("circuit", name, names)
		}
		return name, yamlnode.Child(all, name), nil
	}
	if name == "" {
		name = "circuit"
	}
	if root.Kind == yaml.SequenceNode {
		return name, &yaml.Node{Kind: yaml.MappingNode,
			Content: []*yaml.Node{{Kind: yaml.ScalarNode, Value: "branches"}, root}}, nil
	}
	// Older scqubits files also count their nodes.
	if i := slices.Index(yamlnode.Keys(root), "nodes"); i >= 0 {
		root.Content = slices.Delete(root.Content, 2*i, 2*i+2)
	}
	return name, root, nil
}

// nameElements names each value after its sort and its branch, counted from 0 as for a mutual.
func nameElements(n *netlist.Netlist) {
	for _, b := range n.Branches {
		if slices.ContainsFunc(b.Values, func(v netlist.Value) bool { return v.Name != "" }) {
			return
		}
	}
	for i, b := range n.Branches {
		for j, value := range b.Values {
			sort := "E" + b.Kind
			switch {
			case *value.Number == 0:
				continue
			case b.Harmonics() > 0 && j == b.Harmonics():
				sort = "ECJ"
			case b.Harmonics() > 0 && j == 0:
				sort = "EJ"
			case b.Harmonics() > 0:
				sort = fmt.Sprint("EJ", j+1)
			}
			b.Values[j].Name = fmt.Sprint(sort, "_", i)
			// The junctions of an array without capacitances must stay equal.
			sameArray := func(other netlist.Branch) bool { return inOneArray(other, b) }
			if first := slices.IndexFunc(n.Branches[:i], sameArray); first >= 0 {
				b.Values[j].Name = n.Branches[first].Values[0].Name
			}
		}
	}
}

// inOneArray reports whether two branches are equal junctions in different places, each without a capacitance.
func inOneArray(a, b netlist.Branch) bool {
	isBare := func(b netlist.Branch) bool {
		return b.Kind == "JJ" && (len(b.Values) == 1 || *b.Values[1].Number == 0 && b.Values[1].Unit != "")
	}
	parallel := min(a.From, a.To) == min(b.From, b.To) && max(a.From, a.To) == max(b.From, b.To)
	return isBare(a) && isBare(b) && !parallel && *a.Values[0].Number == *b.Values[0].Number &&
		a.Values[0].Unit == b.Values[0].Unit
}

// threadLoops puts a flux on each branch that closes a loop, which is an inductor where the loop has one.
func threadLoops(n *netlist.Netlist) {
	if slices.ContainsFunc(n.Branches, func(b netlist.Branch) bool { return b.Flux != nil }) {
		return
	}
	var closing []int
	parents := map[int]int{}
	root := func(node int) int {
		for parent, has := parents[node]; has; parent, has = parents[node] {
			node = parent
		}
		return node
	}
	for _, kind := range []string{"JJ", "L"} {
		for i, b := range n.Branches {
			switch from, to := root(b.From), root(b.To); {
			case !strings.HasPrefix(b.Kind, kind):
			case from == to:
				closing = append(closing, i)
			default:
				parents[from] = to
			}
		}
	}
	slices.Sort(closing)
	for k, i := range closing {
		if n.Branches[i].Flux = (&netlist.Value{Name: "flux"}); len(closing) > 1 {
			n.Branches[i].Flux.Name = fmt.Sprint("flux", k+1)
		}
	}
}

// elementText says where to search for a netlist's named element. The search's own range, a share of the value, suits
// only those that are positive.
func elementText(n *netlist.Netlist, spec physics.Param) string {
	// Tunnel junctions have harmonics of a few percent of EJ, of either sign, whatever their design says.
	const designShare, harmonicShare = 0.2, 0.1
	reach := designShare * math.Abs(spec.Default)
	if first, isHarmonic := firstHarmonic(n, spec.Name); isHarmonic && first.Unit == spec.Unit {
		reach = max(reach, harmonicShare**first.Number)
	}
	switch {
	case spec.Positive && spec.Default > 0, !spec.Optional && reach == 0:
		return auto
	case reach == 0:
		return "{value: 0, fixed: true}"
	}
	return fmt.Sprintf("{min: %.4g, max: %.4g}", spec.Default-reach, spec.Default+reach)
}

// firstHarmonic returns the EJ of the junction that has a name among its higher harmonics, if the netlist gives it.
func firstHarmonic(n *netlist.Netlist, name string) (netlist.Value, bool) {
	for _, b := range n.Branches {
		named := func(v netlist.Value) bool { return v.Name == name }
		if b.Harmonics() > 1 && slices.ContainsFunc(b.Values[1:b.Harmonics()], named) {
			first := b.Values[0]
			first.Unit = cmp.Or(first.Unit, "GHz")
			return first, first.Number != nil
		}
	}
	return netlist.Value{}, false
}

var plainName = regexp.MustCompile(`^[A-Za-z][\w-]*$`)

// nameText writes a model's name for a recipe.
func nameText(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	return formats.QuoteYAML(name)
}

// writeCircuit writes a netlist's part of a recipe, and nothing for a built-in model.
func writeCircuit(d *draft, model physics.Model) {
	n := physics.NetlistOf(model)
	if n == nil {
		return
	}
	d.line("circuits:\n  # auto searches a named value within 20%% of the one here. Numbers without a name are held.")
	d.line("  %s:\n    branches:", nameText(model.Name()))
	for _, branch := range n.Branches {
		d.line("      - %s", branch)
	}
	var charges, modes []string
	for _, charge := range n.Charges {
		charges = append(charges, fmt.Sprint(charge.Node, ": ", charge.Value))
	}
	for _, mode := range n.Modes {
		modes = append(modes, mode.Name+": "+strings.ReplaceAll(fmt.Sprint(mode.Nodes), " ", ", "))
	}
	if charges != nil {
		d.line("    charges: {%s}", strings.Join(charges, ", "))
	}
	if modes != nil {
		d.line("    modes: {%s}", strings.Join(modes, ", "))
	}
}
