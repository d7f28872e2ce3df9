package search

import (
	"context"
	"slices"

	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// newSolver returns one for a goroutine of its own, whose slopes need only guide.
func (sp *space) newSolver(t physics.Truncation) (*physics.Solver, error) {
	solver, err := sp.Circuit.NewSolver(t)
	if err == nil {
		solver.OneCore, solver.RoughSlopes = true, true
	}
	return solver, err
}

func (sp *space) roughTruncation(values []float64) (physics.Truncation, error) {
	if physics.NetlistOf(sp.Circuit.Model) != nil {
		// No formula gives a netlist's sizes, and to find them costs more than a descent.
		return sp.netlistTruncation()
	}
	return sp.guessTruncation(values)
}

func (sp *space) guessTruncation(values []float64) (physics.Truncation, error) {
	return sp.Circuit.RoughTruncation(values, physics.Probes(sp.Lines, []float64{0}), sp.Truncation)
}

// fineTruncation converges the lines that fall within the scans, and takes care only that the others exist.
func (sp *space) fineTruncation(ctx context.Context, m *judge.Match, values []float64) (physics.Truncation, error) {
	rough, err := sp.roughTruncation(values)
	if err != nil {
		return rough, err
	}
	solver, err := sp.newSolver(rough)
	if err != nil {
		return rough, err
	}
	solver.Tolerance = toleranceOf(m)
	var within []physics.Probe
	for _, sample := range m.View.Samples {
		var biases []float64
		for _, slice := range sample.Slices {
			biases = append(biases, slice.Bias)
		}
		probes := physics.ProbesIn(sample.Number, sp.Lines, sp.Circuit.SpreadIn(sample.Number, values, biases, survey.Few))
		frequencies, err := solver.Frequencies(ctx, values, probes)
		if err != nil {
			return rough, err
		}
		for n, frequency := range frequencies {
			if frequency < sample.Band.High+2*judge.Widest*sample.Spread || frequency == slices.Min(frequencies) {
				within = append(within, probes[n])
			}
		}
	}
	fine, err := sp.Circuit.ChooseTruncation(ctx, values, within, sp.Truncation, 2*solver.Tolerance)
	return fine.Join(rough), err
}
