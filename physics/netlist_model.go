package physics

import (
	"fmt"
	"slices"

	"fluxtrace/physics/internal/wiring"
	"fluxtrace/physics/netlist"
)

// FromNetlist makes a model of any circuit. Its parameters are the netlist's named values. A netlist that is no
// circuit, or is past the limits, gives a *netlist.Fault.
func FromNetlist(name string, n netlist.Netlist) (Model, error) {
	system, err := wiring.Compile(n)
	if err != nil {
		return nil, err
	}
	m := &netlistModel{name: name, system: system, traits: Traits{
		Periodic: system.Periodic(), Mirrored: system.Mirrored() && system.Periodic(),
		// Each mode brings its first level and about two more into a map's window.
		Levels: 2 + 2*min(system.Modes, 3),
	}}
	if system.Modes > 1 {
		m.traits.Cost = CostMedium
	}
	for _, input := range system.Inputs {
		m.params = append(m.params, netlistParam(input))
	}
	return m, nil
}

// A netlistModel is a circuit that is given by its branches. Its inputs are its params.
type netlistModel struct {
	name   string
	params []Param
	traits Traits
	system *wiring.System
}

func (m *netlistModel) Name() string       { return m.name }
func (m *netlistModel) Doc() string        { return "a circuit from a netlist" }
func (m *netlistModel) HasResonator() bool { return false }
func (m *netlistModel) Traits() Traits     { return m.traits }
func (m *netlistModel) define() definition { return m }

func (m *netlistModel) inputs() []Param { return m.params }
func (m *netlistModel) sweptInput() int { return m.system.SoleFlux() }
func (m *netlistModel) local() bool     { return false }

func (m *netlistModel) checkInputs(inputs []float64) error { return m.system.CheckInputs(inputs) }

func (m *netlistModel) checkLine(line Line) error {
	bare, err := bareQuanta(m.system, []Probe{{Line: line}})
	if err == nil && len(bare) == 2 && slices.Equal(bare[line.From], bare[line.To]) {
		return fmt.Errorf("line %s starts and ends on the same state", line)
	}
	return err
}

func (m *netlistModel) engine(t Truncation) engine {
	return &netlistEngine{system: m.system, sizes: t.sizes()}
}

func netlistParam(input wiring.Input) Param {
	p := positive(input.Name, input.Unit, string(input.Sort))
	if p.MayVanish = input.MayVanish(); input.Sort.Signed() {
		p = signed(input.Name, input.Unit, string(input.Sort))
	}
	switch input.Sort {
	case wiring.Flux:
		p = p.as(RoleFlux).optional(0)
	case wiring.Charge:
		p = p.as(RoleCharge).optional(0)
	}
	if input.Default != nil {
		p = p.optional(*input.Default)
	}
	return p
}

// NetlistOf returns the netlist that a model was made from, or nil for a built-in one.
func NetlistOf(model Model) *netlist.Netlist {
	if m, isNetlist := model.(*netlistModel); isNetlist {
		return new(m.system.Netlist)
	}
	return nil
}

// Describe shows how a netlist is understood at some values and a full truncation. It is nil for a built-in model.
func (c Circuit) Describe(values []float64, t Truncation) (*netlist.Description, error) {
	m, isNetlist := c.Model.(*netlistModel)
	if !isNetlist {
		return nil, nil
	}
	l := c.layout()
	if err := l.check(values); err != nil {
		return nil, err
	}
	return m.system.Describe(l.inputsAt(values, Place{}), c.Fill(t, m.shape()).sizes())
}

// Modes lists a netlist's named modes.
func (c Circuit) Modes() []string {
	if m, isNetlist := c.Model.(*netlistModel); isNetlist {
		return m.system.ModeNames()
	}
	return nil
}

// BareLevel returns the level that comes from some quanta in each of Modes.
func (c Circuit) BareLevel(quanta []int) Level {
	return bareLevel(c.Model.(*netlistModel).system.Label(quanta))
}

// QubitLevel returns the level with some quanta in the qubit. For a netlist of several modes that is a bare state, in
// which any resonator or further qubit rests. Otherwise it is counted by energy, and holds for the qubit alone.
func (c Circuit) QubitLevel(quanta int) Level {
	if m, isNetlist := c.Model.(*netlistModel); isNetlist && m.system.Modes > 1 {
		return bareLevel(m.system.QubitLabel(quanta))
	}
	return Level{Index: quanta}
}

// bareQuanta reads the bare states of the probes' lines.
func bareQuanta(system *wiring.System, probes []Probe) (map[Level][]int, error) {
	bare := map[Level][]int{}
	for _, probe := range probes {
		for _, level := range []Level{probe.Line.From, probe.Line.To} {
			if !level.Bare || bare[level] != nil {
				continue
			}
			quanta, err := system.Quanta(level.String())
			if err != nil {
				return nil, fmt.Errorf("line %s: %w", probe.Line, err)
			}
			bare[level] = quanta
		}
	}
	return bare, nil
}
