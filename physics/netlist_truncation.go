package physics

import (
	"context"
	"slices"

	"fluxtrace/physics/internal/lumped"
)

func (t Truncation) sizes() lumped.Sizes {
	return lumped.Sizes{Levels: t.Modes, Decay: t.Grid, Arrays: t.Arrays}
}

func (m *netlistModel) shape() Truncation {
	return Truncation{Modes: slices.Repeat([]int{1}, m.system.Modes), Grid: leastGrid}
}

// holds wants room for a bare state's quanta in every mode, since the values decide which modes a name stands for.
func (m *netlistModel) holds(t Truncation, level Level, _ bool) bool {
	if !level.Bare {
		return level.Index < t.sizes().States()
	}
	quanta, err := m.system.Quanta(level.String())
	return err == nil && slices.Max(quanta) < slices.Min(t.Modes)
}

func (m *netlistModel) choose(ctx context.Context, r request, tolerance float64) (Truncation, error) {
	chosen := Truncation{Grid: lumped.DecayFor(tolerance)}
	if len(r.given.Modes) > 0 && !slices.Contains(r.given.Modes, 0) {
		return r.Fill(r.given, chosen), nil
	}
	demands, least, err := m.demands(r)
	if err != nil {
		return chosen, err
	}
	var sizes lumped.Sizes
	if len(r.given.Modes) > 0 || r.given.Arrays { // it says which modes are meant, whether or not it sizes them
		sizes, err = m.system.Circuit.ChooseAs(ctx, demands, tolerance, r.given.Arrays)
	} else {
		sizes, err = m.system.Circuit.Choose(ctx, demands, tolerance)
	}
	if err != nil {
		return chosen, m.system.Explain(explainSolver(err))
	}
	for k := range sizes.Levels {
		sizes.Levels[k] = max(sizes.Levels[k], least)
	}
	return r.Fill(r.given, Truncation{Modes: sizes.Levels, Grid: sizes.Decay, Arrays: sizes.Arrays}), nil
}

// rough checks the sizes loosely, since no formula gives them, with every flux, or else the gate, at zero, a quarter
// and a half.
func (m *netlistModel) rough(r request) (Truncation, error) {
	const roughly = 0.02 // GHz
	linear := Circuit{Model: m, Tie: &Tie{Controls: []string{soleControl}, Scans: [][]Ramp{{{Slope: 1}}}, Linear: true}}
	own, swept := r.layout().inputsAt(r.values, Place{}), linear.Params()
	moves := func(name string) bool { return linear.RoleOf(name) == RoleFlux }
	if l := r.layout(); l.tie.Gate {
		moves = func(name string) bool { return name == l.inputs[l.gate].Name }
	}
	for i, p := range swept {
		switch {
		case p.Role == RoleGain && moves(p.Drives):
			own = append(own, 1)
		case p.Role == RoleGain:
			own = append(own, 0)
		case moves(p.Name):
			own[i] = 0
		}
	}
	var lines []Line
	for _, probe := range r.probes {
		lines = append(lines, probe.Line)
	}
	probes := Probes(slices.Compact(lines), []float64{0, 0.25, 0.5})
	return linear.ChooseTruncation(context.Background(), own, probes, r.given, roughly)
}

// demands says how many levels the probes need at places that stand for them all, the most telling first. It also
// returns the least size that holds their bare states.
func (m *netlistModel) demands(r request) (demands []lumped.Demand, least int, err error) {
	l, values, probes := r.layout(), r.values, r.probes
	system, counts := m.system, map[Place]int{}
	var places []Place
	for most := 2; most < 2*mostCheckedBiases; most = 2*most - 1 {
		for _, probe := range r.thin(values, probes, min(most, mostCheckedBiases)) {
			if counts[probe.site()] == 0 {
				places, counts[probe.site()] = append(places, probe.site()), 2
			}
			counts[probe.site()] = max(counts[probe.site()], probe.Line.From.Index+1, probe.Line.To.Index+1)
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
		demand := lumped.Demand{Values: system.Values(nil, l.solvedAt(make([]float64, len(l.inputs)), values, place)),
			Count: counts[place]}
		if len(bare) > 0 {
			// A slow mode has many states below one quantum of a fast one.
			const ample = 30
			sizes := lumped.Sizes{Levels: slices.Repeat([]int{least + ample}, system.Modes), Decay: leastGrid}
			if err := ranker.prepare(demand.Values, sizes); err != nil {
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
