package physics

import (
	"context"
	"fmt"
	"slices"

	"fluxtrace/physics/internal/lumped"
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
	def := &definition{name: name, doc: "a circuit from a netlist", system: system, traits: Traits{
		Periodic: system.Periodic(), Mirrored: system.Mirrored() && system.Periodic(),
		// Each mode brings its first level and about two more into a map's window.
		Levels: 2 + 2*min(system.Modes, 3),
	}}
	if system.Modes > 1 {
		def.traits.Cost = CostMedium
	}
	for _, input := range system.Inputs {
		def.params = append(def.params, netlistParam(input))
	}
	def.guess = func([]float64) Truncation {
		return Truncation{Modes: slices.Repeat([]int{1}, system.Modes), Grid: leastGrid}
	}
	return def, nil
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
	if system := model.define().system; system != nil {
		return new(system.Netlist)
	}
	return nil
}

// Describe shows how a netlist is understood at some values and a full truncation. It is nil for a built-in model.
func (c Circuit) Describe(values []float64, t Truncation) (*netlist.Description, error) {
	l := c.layout()
	if l.def.system == nil {
		return nil, nil
	}
	if err := l.check(values); err != nil {
		return nil, err
	}
	return l.def.system.Describe(l.inputsAt(values, Place{}), c.Fill(t, l.def.shape()).sizes())
}

// Modes lists a netlist's named modes.
func (c Circuit) Modes() []string {
	if system := c.Model.define().system; system != nil {
		return system.ModeNames()
	}
	return nil
}

// BareLevel returns the level that comes from some quanta in each of Modes.
func (c Circuit) BareLevel(quanta []int) Level {
	return bareLevel(c.Model.define().system.Label(quanta))
}

func (t Truncation) sizes() lumped.Sizes { return lumped.Sizes{Levels: t.Modes, Decay: t.Grid} }

// holdsInModes is holds for a netlist. Which modes a name stands for depends on the values, so each must hold the quanta.
func (d *definition) holdsInModes(t Truncation, level Level) bool {
	if !level.Bare {
		return level.Index < t.sizes().States()
	}
	quanta, err := d.system.Quanta(level.String())
	return err == nil && slices.Max(quanta) < slices.Min(t.Modes)
}

// chooseModes is choose for a netlist.
func (c Circuit) chooseModes(ctx context.Context, values []float64, probes []Probe, given Truncation, tolerance float64) (Truncation, error) {
	l := c.layout()
	chosen := Truncation{Grid: lumped.DecayFor(tolerance)}
	if len(given.Modes) > 0 && !slices.Contains(given.Modes, 0) {
		return c.Fill(given, chosen), nil
	}
	demands, least, err := c.demands(values, probes)
	if err != nil {
		return chosen, err
	}
	sizes, err := l.def.system.Circuit.Choose(ctx, demands, tolerance)
	if err != nil {
		return chosen, l.def.system.Explain(explainSolver(err))
	}
	for k := range sizes.Levels {
		sizes.Levels[k] = max(sizes.Levels[k], least)
	}
	return c.Fill(given, Truncation{Modes: sizes.Levels, Grid: sizes.Decay}), nil
}

// roughModes is RoughTruncation for a netlist, whose sizes no formula gives. It checks them loosely, with every flux at
// zero, a quarter and a half.
func (c Circuit) roughModes(values []float64, probes []Probe, given Truncation) (Truncation, error) {
	const roughly = 0.02 // GHz
	linear := Circuit{Model: c.Model, Tie: &Tie{Controls: []string{soleControl}, Scans: [][]Ramp{{{Slope: 1}}}, Linear: true}}
	own, swept := c.layout().inputsAt(values, Place{}), linear.Params()
	for i, p := range swept {
		if p.Role == RoleFlux {
			own[i] = 0
		} else if p.Role == RoleGain && linear.RoleOf(p.Drives) == RoleFlux {
			own = append(own, 1)
		} else if p.Role == RoleGain {
			own = append(own, 0)
		}
	}
	var lines []Line
	for _, probe := range probes {
		lines = append(lines, probe.Line)
	}
	return linear.ChooseTruncation(context.Background(), own, Probes(slices.Compact(lines), []float64{0, 0.25, 0.5}), given, roughly)
}

// demands says how many levels the probes need at places that stand for them all, the most telling first. It also
// returns the least size that holds their bare states.
func (c Circuit) demands(values []float64, probes []Probe) (demands []lumped.Demand, least int, err error) {
	l := c.layout()
	system, counts := l.def.system, map[Place]int{}
	var places []Place
	for most := 2; most < 2*mostCheckedBiases; most = 2*most - 1 {
		for _, probe := range c.thin(values, probes, min(most, mostCheckedBiases)) {
			if counts[probe.Place()] == 0 {
				places, counts[probe.Place()] = append(places, probe.Place()), 2
			}
			counts[probe.Place()] = max(counts[probe.Place()], probe.Line.From.Index+1, probe.Line.To.Index+1)
		}
	}
	if places == nil {
		places, counts[Place{}] = []Place{{}}, 2
	}
	bare, err := bareQuanta(system, probes)
	if err != nil {
		return nil, 0, err
	}
	for _, quanta := range bare {
		least = max(least, slices.Max(quanta)+1)
	}
	ranker := modeWorker{system: system, solver: system.Circuit.NewSolver()}
	for _, place := range places {
		demand := lumped.Demand{Values: system.Values(nil, l.inputsAt(values, place)), Count: counts[place]}
		if len(bare) > 0 {
			// A slow mode has many states below one quantum of a fast one.
			const ample = 30
			if err := ranker.prepare(demand.Values, lumped.Sizes{Levels: slices.Repeat([]int{least + ample}, system.Modes), Decay: leastGrid}); err != nil {
				return nil, 0, err
			}
			count, err := ranker.levelsFor(bare)
			if err != nil {
				return nil, 0, err
			}
			demand.Count = max(demand.Count, count)
		}
		demands = append(demands, demand)
	}
	return demands, least, nil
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
