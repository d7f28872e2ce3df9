package lineshape

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer/whiten"
	"fluxtrace/physics/fit"
)

// A tangent is the model to first order about some values, for every line at every bias. Most rounds move the model
// so little that a fit to its tangent does as well, and that calls the model once instead of a dozen times.
type tangent struct {
	values, frequencies []float64
	slopes              *mat.Dense // by the free parameters
}

// placeLines evaluates the model everywhere.
func (s *state) placeLines(ctx context.Context, values []float64) error {
	places := make([]Place, 0, s.Lines*len(s.slices))
	for line := range s.Lines {
		for bias := range s.slices {
			places = append(places, Place{line, bias})
		}
	}
	frequencies, slopes, err := s.Model(places)(ctx, values, fit.Free(s.Parameters))
	if err != nil {
		return err
	}
	s.tangent = tangent{slices.Clone(values), frequencies, slopes}
	for k, frequency := range frequencies {
		s.cell(places[k]).model = frequency
	}
	return nil
}

// tangentAt returns the present tangent at some places. It is straight in the logarithms of positive parameters, as
// the valleys of circuit fits nearly are.
func (s *state) tangentAt(places []Place) fit.Model {
	t, free := s.tangent, fit.Free(s.Parameters)
	return func(_ context.Context, values []float64, _ []int) ([]float64, *mat.Dense, error) {
		steps, stretches := make([]float64, len(free)), make([]float64, len(free))
		for k, i := range free {
			if steps[k], stretches[k] = values[i]-t.values[i], 1; s.Parameters[i].Log {
				steps[k], stretches[k] = t.values[i]*math.Log(values[i]/t.values[i]), t.values[i]/values[i]
			}
		}
		frequencies, jacobian := make([]float64, len(places)), mat.NewDense(len(places), len(free), nil)
		for n, at := range places {
			row := at.Line*len(s.slices) + at.Bias
			frequencies[n] = t.frequencies[row] + floats.Dot(t.slopes.RawRowView(row), steps)
			floats.MulTo(jacobian.RawRowView(n), t.slopes.RawRowView(row), stretches)
		}
		return frequencies, jacobian, nil
	}
}

// solveWhitened fits the model to some places' whitened frequencies, and moves the lines there. It tries the tangent first.
func (s *state) solveWhitened(ctx context.Context, problem *fit.Problem, places []Place, whitening whiten.Transform) (*fit.Result, error) {
	// The tangent will do if the model bends away from it by a small share of the step, or of a standard error.
	const slight = 0.1
	start, before := s.tangent.values, s.modelled(places)
	if s.tangent.slopes != nil {
		straight := s.tangentAt(places)
		problem.Model = whitening.Model(straight)
		if solved, err := fit.Solve(ctx, problem.From(start)); err == nil && s.placeLines(ctx, solved.Values) == nil {
			expected, _, _ := straight(ctx, solved.Values, nil)
			if distance(solved, whitening, expected, s.modelled(places)) < slight*max(1, distance(solved, whitening, expected, before)) {
				return solved, nil
			}
		}
	}
	problem.Model = whitening.Model(s.Model(places))
	solved, err := fit.Solve(ctx, problem.From(start))
	if err != nil {
		return nil, err
	}
	return solved, s.placeLines(ctx, solved.Values)
}

func (s *state) modelled(places []Place) []float64 {
	frequencies := make([]float64, len(places))
	for k, at := range places {
		frequencies[k] = s.cell(at).model
	}
	return frequencies
}

// distance is that between two sets of frequencies for a fit's points, in standard errors.
func distance(solved *fit.Result, whitening whiten.Transform, a, b []float64) float64 {
	total := 0.0
	for k, gap := range whitening.Apply(floats.SubTo(make([]float64, len(a)), a, b), 1) {
		if solved.Inlier[k] {
			total = math.Hypot(total, gap/solved.Sigma[k])
		}
	}
	return total
}
