package converge

import (
	"context"

	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// proves reports whether a costly model's reference has converged along some axes. Those hardly affect one another,
// so each is held against a clearly larger size with the others as used, and only where the truncation used errs most.
// That costs a tenth of choosing a reference afresh.
func (s *Study) proves(ctx context.Context, reference physics.Truncation, axes []physics.Axis) bool {
	circuit := s.Subject.Circuit
	if circuit.Model.Traits().Cost < physics.CostHigh || !s.Subject.Holds(reference) {
		return false
	}
	beyond, err := circuit.Larger(reference, axes)
	if err != nil {
		return false
	}
	used, err := s.Subject.compare(ctx, s.Used, reference)
	if err != nil {
		return false
	}
	errs := make([]float64, len(axes))
	err = parallel.For(ctx, len(axes), func(_, i int) error {
		i = len(axes) - 1 - i // the dearest come last
		there := s.Subject.alone()
		there.Places, there.known = s.Subject.Places[used.place:used.place+1], nil
		own, larger := axes[i].With(s.Used, axes[i].Size(reference)), axes[i].With(s.Used, axes[i].Size(beyond))
		difference, err := there.compare(ctx, own, larger)
		errs[i] = difference.Error
		return err
	})
	total := 0.0
	for _, e := range errs {
		total += e
	}
	return err == nil && total <= s.Tolerance/referenceMargin
}
