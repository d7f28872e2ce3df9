package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// sizes knows a rough truncation at a few circuits across the ranges. One that served the whole of them would make
// the easy circuits as slow as the hardest.
type sizes struct {
	space *space
	known []size
}

type size struct {
	values     []float64
	truncation physics.Truncation
}

func (s *searcher) measureSizes(ctx context.Context) error {
	known, failures := make([]size, 3*len(s.space.shape)+1), make([]error, 3*len(s.space.shape)+1)
	err := parallel.For(ctx, len(known), func(_, k int) error {
		values := s.space.draw(k, s.shift)
		var probes []physics.Probe
		for _, share := range []float64{0.03, 0.27, 0.49} {
			bias := s.Slices[0].Bias + share*s.data.span
			if s.space.periodic {
				bias = values[s.space.anchor] + (share-s.space.anchorFlux)*values[s.space.rate]
			}
			for _, line := range s.Lines {
				probes = append(probes, physics.Probe{Bias: bias, Line: line})
			}
		}
		known[k].values = values
		known[k].truncation, failures[k] = s.truncationFor(ctx, values, probes, s.data.spread/150)
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	s.sizes = sizes{space: s.space}
	for k, failure := range failures {
		if failure == nil {
			s.sizes.known = append(s.sizes.known, known[k])
		}
	}
	if s.sizes.known == nil {
		return failures[0]
	}
	return nil
}

// truncationFor converges the probes that fall within the map, and takes care only that the others stay above it.
func (s *searcher) truncationFor(ctx context.Context, values []float64, probes []physics.Probe, tolerance float64) (physics.Truncation, error) {
	top := math.Abs(s.data.band.High)
	rough, err := s.Circuit.ChooseTruncation(ctx, values, probes, s.Truncation, max(top/5, tolerance))
	if err != nil {
		return rough, err
	}
	solver, err := s.Circuit.NewSolver(rough)
	if err != nil {
		return rough, err
	}
	frequencies, err := solver.Frequencies(ctx, values, probes)
	if err != nil {
		return rough, err
	}
	var within []physics.Probe
	for k, frequency := range frequencies {
		if frequency < 1.25*top || frequency == slices.Min(frequencies) {
			within = append(within, probes[k])
		}
	}
	fine, err := s.Circuit.ChooseTruncation(ctx, values, within, s.Truncation, tolerance)
	return larger(rough, fine), err
}

// at returns the larger of the truncations of the two known circuits whose shapes are nearest.
func (s *sizes) at(values []float64) physics.Truncation {
	distance := func(known size) float64 {
		sum := 0.0
		for _, i := range s.space.shape {
			sum += math.Pow(s.space.ranges[i].distance(values[i], known.values[i]), 2)
		}
		return sum
	}
	nearest := slices.SortedStableFunc(slices.Values(s.known), func(a, b size) int { return cmp.Compare(distance(a), distance(b)) })
	return larger(nearest[0].truncation, nearest[min(1, len(nearest)-1)].truncation)
}

func larger(a, b physics.Truncation) physics.Truncation {
	a.Basis, a.QubitLevels, a.Fock = max(a.Basis, b.Basis), max(a.QubitLevels, b.QubitLevels), max(a.Fock, b.Fock)
	a.Charge = slices.Clone(a.Charge)
	for i := range min(len(a.Charge), len(b.Charge)) {
		a.Charge[i] = max(a.Charge[i], b.Charge[i])
	}
	return a
}
