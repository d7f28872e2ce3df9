package infer

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// FitParities is Fit. Where the scans show both charge parities and no point says which it is on, each point is put on
// the nearer of its line and that line's twin, anew after each fit, until none changes sides.
func FitParities(ctx context.Context, e Experiment, options FitOptions) (*Solution, error) {
	// Each round lowers the misfit, and only points near a crossing of the twins still move after the first few.
	const mostRounds = 8
	if !e.Circuit.Ties().BothParities {
		return Fit(ctx, e, options)
	}
	assigned := slices.DeleteFunc(slices.Clone(e.Points), func(p spectrum.Point) bool { return p.Line == "" })
	probes, err := e.probes(assigned)
	if err != nil || slices.ContainsFunc(probes, func(p physics.Probe) bool { return p.Line.Odd }) {
		return Fit(ctx, e, options)
	}
	var solution *Solution
	for range mostRounds {
		sorted, err := e.onNearerParity(ctx, probes)
		if err != nil {
			return nil, err
		}
		if solution != nil && slices.Equal(sorted, e.Points) {
			break
		}
		e.Points = sorted
		if solution, err = Fit(ctx, e, options); err != nil {
			return nil, err
		}
		e.Setup = solution.Setup
	}
	return solution, nil
}

// onNearerParity returns the points, each on the nearer of its line and the twin. Those with a line have a probe.
func (e *Experiment) onNearerParity(ctx context.Context, probes []physics.Probe) ([]spectrum.Point, error) {
	both := slices.Clone(probes)
	for _, probe := range probes {
		probe.Line = probe.Line.Twin()
		both = append(both, probe)
	}
	t, err := e.Circuit.ChooseTruncation(ctx, e.Values, both, e.Truncation, LineTolerance)
	if err != nil {
		return nil, err
	}
	solver, err := e.Circuit.NewSolver(t)
	if err != nil {
		return nil, err
	}
	frequencies, err := solver.Frequencies(ctx, e.Values, both)
	if err != nil {
		return nil, err
	}
	points, k := slices.Clone(e.Points), 0
	for i, p := range points {
		if p.Line == "" {
			continue
		}
		nearer, twin := k, len(probes)+k
		if math.Abs(frequencies[twin]-p.Frequency) < math.Abs(frequencies[k]-p.Frequency) {
			nearer = twin
		}
		points[i].Line = both[nearer].Line.String()
		k++
	}
	return points, nil
}
