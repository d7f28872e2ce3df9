package converge

import (
	"context"
	"fmt"
	"maps"
	"math"

	"fluxtrace/physics"
)

// A Subject is the lines whose convergence is in question.
type Subject struct {
	Circuit physics.Circuit
	Values  []float64
	Lines   []physics.Line
	Places  []physics.Place
	// QubitOnly takes any resonator away.
	QubitOnly bool
	// Progress, if set, is called from any goroutine after each solution of the qubit.
	Progress func()

	known map[string][]float64
	// last is the solver that the next one starts from.
	last    *physics.Solver
	oneCore bool
	// tolerance bounds the solvers' own errors, which come to a hundredth of it or less.
	tolerance float64
}

// alone returns a copy for one goroutine among several.
func (s *Subject) alone() *Subject {
	own := *s
	own.known, own.oneCore = maps.Clone(s.known), true
	return &own
}

// probes are in the order of the frequencies: line by line.
func (s *Subject) probes() (probes []physics.Probe) {
	for _, line := range s.Lines {
		for _, at := range s.Places {
			probes = append(probes, physics.Probe{Scan: at.Scan, Bias: at.Bias, Line: line})
		}
	}
	return probes
}

// Holds reports whether the lines can be computed at a truncation.
func (s *Subject) Holds(t physics.Truncation) bool {
	return s.Circuit.Holds(t, physics.Probes(s.Lines, []float64{0}))
}

// solve makes the frequencies at some truncations known. Those with one qubit basis share its solution.
func (s *Subject) solve(ctx context.Context, truncations ...physics.Truncation) error {
	if s.known == nil {
		s.known = map[string][]float64{}
	}
	basisOf := func(t physics.Truncation) string { return fmt.Sprint(t.Charge, t.Basis, t.Modes, t.Grid, t.Arrays) }
	for _, first := range truncations {
		if s.known[first.String()] != nil {
			continue
		}
		var family []physics.Truncation
		widest := first
		for _, t := range truncations {
			if basisOf(t) == basisOf(first) && s.known[t.String()] == nil {
				if family = append(family, t); t.QubitLevels > widest.QubitLevels {
					widest = t
				}
			}
		}
		if err := s.solveFamily(ctx, widest, family); err != nil {
			return fmt.Errorf("at the truncation (%s): %w", widest, err)
		}
		if s.Progress != nil {
			s.Progress()
		}
	}
	return nil
}

func (s *Subject) solveFamily(ctx context.Context, widest physics.Truncation, family []physics.Truncation) error {
	solver, err := s.Circuit.NewSolver(widest)
	if err != nil {
		return err
	}
	solver.StartFrom(s.last)
	s.last, solver.Tolerance = solver, s.tolerance
	if solver.OneCore = s.oneCore; s.QubitOnly {
		frequencies, err := solver.QubitFrequencies(ctx, s.Values, s.probes())
		for _, t := range family {
			s.known[t.String()] = frequencies
		}
		return err
	}
	each, err := solver.NestedFrequencies(ctx, s.Values, s.probes(), family)
	for n, frequencies := range each {
		s.known[family[n].String()] = frequencies
	}
	return err
}

// A Difference compares the lines at two truncations.
type Difference struct {
	// Error is the worst, over bias, of the lines' summed absolute differences.
	Error float64
	// Errors are those sums at each of the Places.
	Errors []float64
	// Ratios are each line's frequency over its reference, at the bias of Error.
	Ratios []float64
	place  int // of Error
}

// compare solves what is not known yet.
func (s *Subject) compare(ctx context.Context, t, reference physics.Truncation) (Difference, error) {
	if err := s.solve(ctx, t, reference); err != nil {
		return Difference{}, err
	}
	own, better := s.known[t.String()], s.known[reference.String()]
	var difference Difference
	for bias := range s.Places {
		sum := 0.0
		for i := bias; i < len(own); i += len(s.Places) {
			sum += math.Abs(own[i] - better[i])
		}
		difference.Errors = append(difference.Errors, sum)
		if sum > difference.Error {
			difference.Error, difference.place = sum, bias
		}
	}
	for i := difference.place; i < len(own); i += len(s.Places) {
		ratio := 1.0 // of a line between degenerate levels
		if better[i] > 0 {
			ratio = own[i] / better[i]
		}
		difference.Ratios = append(difference.Ratios, ratio)
	}
	return difference, nil
}
