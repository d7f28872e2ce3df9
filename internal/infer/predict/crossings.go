package predict

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// A Crossing is where the level Lower and the one above it come closest and repel each other.
type Crossing struct {
	Lower int
	// Frequency is midway between the two levels, above the ground state.
	Bias, Frequency, Gap infer.Estimate
}

// A levelPairs solves pairs of neighbouring levels, each at a bias of its own.
type levelPairs struct {
	solver *physics.Solver
	values []float64
	lower  []int // of each pair
}

// A levelPair is the lines from the ground state to two neighbouring levels.
type levelPair struct{ below, above physics.Sensitivity }

func (p levelPair) gap() float64 { return p.above.Frequency - p.below.Frequency }

// opening is half the slope of the squared gap. Near a crossing that is a straight line, however narrow the gap.
func (p levelPair) opening() float64 { return p.gap() * (p.above.ByBias - p.below.ByBias) }

func (l levelPairs) at(ctx context.Context, which []int, biases []float64) ([]levelPair, error) {
	var probes []physics.Probe
	for n, k := range which {
		probes = append(probes, physics.Probes([]physics.Line{byEnergy(0, l.lower[k]), byEnergy(0, l.lower[k]+1)}, biases[n:n+1])...)
	}
	found, err := l.solver.Sensitivities(ctx, l.values, probes, false)
	var pairs []levelPair
	for two := range slices.Chunk(found, 2) {
		pairs = append(pairs, levelPair{two[0], two[1]})
	}
	return pairs, err
}

// openings also leaves in last what it found last of each pair.
func (l levelPairs) openings(ctx context.Context, last []levelPair) functions {
	return func(which []int, biases []float64) (openings []float64, err error) {
		pairs, err := l.at(ctx, which, biases)
		for n, pair := range pairs {
			openings, last[which[n]] = append(openings, pair.opening()), pair
		}
		return openings, err
	}
}

// crossingLevels are the lines to the levels that shape the given ones: up to the one above the highest.
func crossingLevels(circuit physics.Circuit, lines []physics.Line) (levels []physics.Line) {
	top := 1
	for _, line := range lines {
		// A bare state lies among the levels of as many quanta.
		quanta := line.To.Qubit + line.To.Photons
		top = max(top, line.To.Index, quanta*(quanta+3)/2)
		if line.To.State != "" {
			top = max(top, len(circuit.Modes()))
		}
	}
	for level := 1; level <= top+1 && circuit.CheckLine(byEnergy(0, level)) == nil; level++ {
		levels = append(levels, byEnergy(0, level))
	}
	return levels
}

// crossings finds the avoided ones among the excited levels, between ascending biases.
func (s *scan) crossings(ctx context.Context, biases []float64, lines []physics.Line, work effort) ([]Crossing, error) {
	levels, best := crossingLevels(s.circuit, lines), s.own(s.Values)
	solver, err := s.solver(ctx, best, physics.Probes(levels, biases), work.tolerance)
	if err != nil {
		return nil, err
	}
	pairs, roots, err := closestApproaches(ctx, solver, best, levels, biases)
	if err != nil {
		return nil, err
	}
	if pairs, roots, err = repelling(ctx, pairs, roots); err != nil || roots == nil {
		return nil, err
	}
	reach := s.biasEstimate(best, 0).Size / 2
	flat, err := s.estimate(ctx, func(values []float64) (row []infer.Estimate, err error) {
		pairs.values = s.own(values)
		last := make([]levelPair, len(roots))
		moved, err := follow(pairs.openings(ctx, last), roots, reach)
		for k, bias := range moved {
			frequency, gap := (last[k].below.Frequency+last[k].above.Frequency)/2, last[k].gap()
			if !finite(bias) {
				frequency, gap = math.NaN(), math.NaN()
			}
			row = append(row, s.biasEstimate(best, bias), sized("frequency", gigahertz, frequency, 0), sized("gap", gigahertz, gap, 0))
		}
		return row, err
	}, work)
	if err != nil {
		return nil, err
	}
	var crossings []Crossing
	for k, lower := range pairs.lower {
		s.markDisputed(flat[3*k:3*k+3], flat[3*k].Value)
		if c := (Crossing{lower, flat[3*k], flat[3*k+1], flat[3*k+2]}); finite(c.Bias.Value) {
			crossings = append(crossings, c)
		}
	}
	slices.SortStableFunc(crossings, func(a, b Crossing) int { return cmp.Or(a.Lower-b.Lower, cmp.Compare(a.Bias.Value, b.Bias.Value)) })
	return crossings, nil
}

// closestApproaches finds each minimum of the gap between two neighbouring levels.
func closestApproaches(ctx context.Context, solver *physics.Solver, values []float64, levels []physics.Line, biases []float64) (levelPairs, []root, error) {
	pairs := levelPairs{solver: solver, values: values}
	found, err := solver.Sensitivities(ctx, values, physics.Probes(levels, biases), false)
	if err != nil {
		return pairs, nil, err
	}
	var brackets []bracket
	for lower := 1; lower < len(levels); lower++ {
		opening := func(i int) float64 {
			return levelPair{found[(lower-1)*len(biases)+i], found[lower*len(biases)+i]}.opening()
		}
		for i := 1; i < len(biases); i++ {
			if opening(i-1) < 0 && opening(i) >= 0 {
				pairs.lower, brackets = append(pairs.lower, lower), append(brackets, bracket{biases[i-1], opening(i - 1), biases[i], opening(i)})
			}
		}
	}
	roots, err := narrow(pairs.openings(ctx, make([]levelPair, len(brackets))), brackets)
	return pairs, roots, err
}

// repelling keeps the approaches at which the levels bend away from each other and do not touch. A qubit whose sweet
// spot only comes near a resonator bends them both the same way.
func repelling(ctx context.Context, pairs levelPairs, roots []root) (kept levelPairs, keptRoots []root, err error) {
	// A bend is measured over this share of a bracket: within any broad crossing, and far above the solvers' noise.
	const bendShare = 0.01
	var which []int
	var biases []float64
	for k, r := range roots {
		which, biases = append(which, k, k, k), append(biases, r.bias-bendShare*r.width, r.bias, r.bias+bendShare*r.width)
	}
	around, err := pairs.at(ctx, which, biases)
	if err != nil {
		return kept, nil, err
	}
	kept.solver = pairs.solver
	for k, r := range roots {
		before, at, after := around[3*k], around[3*k+1], around[3*k+2]
		if at.gap() > infer.Resolution && after.below.ByBias < before.below.ByBias && after.above.ByBias > before.above.ByBias {
			r.slope = (after.opening() - before.opening()) / (2 * bendShare * r.width)
			kept.lower, keptRoots = append(kept.lower, pairs.lower[k]), append(keptRoots, r)
		}
	}
	return kept, keptRoots, nil
}
