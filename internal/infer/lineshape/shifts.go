package lineshape

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer/whiten"
	"fluxtrace/physics/fit"
)

// allowForShifts gives each line an error that all its points share, where its skew was fitted or the map shows that
// the shape or the model is incomplete. More points do not average that away.
// It then fits the inliers by plain least squares.
func (s *state) allowForShifts(ctx context.Context, r *Result) error {
	const leftOut = 1e9 // times its error, for an outlier
	n, missed := len(r.Points), s.typicalMiss(r)
	places, frequencies, sigma := make([]Place, n), make([]float64, n), make([]float64, n)
	for k, p := range r.Points {
		if places[k], frequencies[k], sigma[k] = p.Place, p.Frequency, r.Fit.Sigma[k]; !r.Fit.Inlier[k] {
			sigma[k] *= leftOut
		}
	}
	whitening := whiten.Transform{Couplings: r.Couplings}
	for line := range r.Shapes {
		shape, amounts := &r.Shapes[line], make([]float64, n)
		if shape.Width == 0 {
			continue
		}
		shape.Shift = math.Hypot(math.Hypot(shape.Shift, missed), s.skews[line].shift)
		for k, p := range r.Points {
			if p.Line == line {
				amounts[k] = shape.Shift
			}
		}
		whitening.Share(amounts, sigma)
	}
	model := s.Model(places)
	problem := fit.Problem{Parameters: s.Parameters, Model: whitening.Model(model), Observed: whitening.Apply(frequencies, 1), Sigma: sigma,
		Absolute: true, Loss: fit.Linear, Resolution: s.Resolution}
	again, err := fit.Solve(ctx, problem.From(s.tangent.values))
	if err != nil {
		return err
	}
	modelled, _, err := model(ctx, again.Values, nil)
	if err != nil {
		return err
	}
	r.Fit.Values, r.Fit.Errors, r.Settled = again.Values, again.Errors, r.Settled && again.Converged
	r.Residual = floats.SubTo(frequencies, frequencies, modelled)
	r.Fit.Residual = whiten.Transform{Couplings: r.Couplings}.Apply(r.Residual, 1)
	return nil
}

// typicalMiss is the root mean square of the lines' mean residuals, where those are beyond noise and not random.
func (s *state) typicalMiss(r *Result) float64 {
	const fewest = 5 // points, for a line's mean to count
	if r.Scatter == 0 || r.Fit.Overlap <= 1 {
		return 0
	}
	sums, counts := make([]float64, s.Lines), make([]float64, s.Lines)
	for k, p := range r.Points {
		if r.Fit.Inlier[k] {
			sums[p.Line], counts[p.Line] = sums[p.Line]+r.Residual[k], counts[p.Line]+1
		}
	}
	var squares, lines float64
	for line, count := range counts {
		if count >= fewest {
			squares, lines = squares+math.Pow(sums[line]/count, 2), lines+1
		}
	}
	// The fit takes up one line's miss altogether.
	if lines < 2 {
		return 0
	}
	return math.Sqrt(squares / (lines - 1))
}
