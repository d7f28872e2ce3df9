package infer

import (
	"context"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/physics"
)

// FitEnlarging is Fit from a truncation that an earlier fit left, and that cleaner points may find too small. It then
// goes on from where it is at a larger one. For a costly model that is much quicker than choosing one anew.
func FitEnlarging(ctx context.Context, e Experiment, options FitOptions) (*Solution, error) {
	const mostEnlargements = 2
	s, err := Fit(ctx, e, options)
	coarse := func(d doubt.Doubt) bool { return d.Code == codeTruncation && d.Grave }
	for range mostEnlargements {
		if err != nil || !slices.ContainsFunc(s.Doubts, coarse) {
			break
		}
		larger, limit := s.Circuit.Larger(s.Truncation, s.Circuit.Axes())
		if limit != nil {
			break // the doubt stands
		}
		// A lattice's error falls tenfold with each charge, so that one more is a clear step.
		for d, size := range s.Truncation.Charge {
			larger.Charge[d] = size + 1
		}
		e.Setup, options.Truncations = s.Setup, []physics.Truncation{larger}
		s, err = Fit(ctx, e, options)
	}
	return s, err
}
