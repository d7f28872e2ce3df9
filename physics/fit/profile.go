package fit

import (
	"context"
	"math"
	"slices"
)

// Holding is one step of a profile likelihood. It fits again with one parameter held at another value, and returns the
// values and how much chi-squared rose. Standard errors take a valley of good fits to be straight; this follows it
// where it bends.
func (p *Problem) Holding(ctx context.Context, best *Result, held int, value float64) (values []float64, rise float64, err error) {
	other := p.From(p.alongValley(best, held, value))
	other.Parameters[held].Fixed = true
	// The noise stays as the best fit found it, or a worse fit would excuse itself.
	other.Sigma, other.Absolute, other.Loss, other.Rough = slices.Clone(best.Sigma), true, Linear, true
	other.Overlap, other.Steepness, other.Runs = nil, nil, nil
	for i, inlier := range best.Inlier {
		if !inlier {
			other.Sigma[i] *= 1e6
		}
	}
	result, err := Solve(ctx, other)
	if err != nil {
		return nil, 0, err
	}
	return result.Values, p.Rise(best, result), nil
}

// alongValley returns where the covariance expects the other parameters once one is moved.
func (p *Problem) alongValley(best *Result, moved int, value float64) []float64 {
	values, lead := slices.Clone(best.Values), newAxis(p.Parameters[moved])
	change := (lead.Coordinate(value) - lead.Coordinate(values[moved])) * lead.Stretch(values[moved])
	for _, i := range Free(p.Parameters) {
		a := newAxis(p.Parameters[i])
		step := best.Errors.Covariance(i, moved) / best.Errors.Covariance(moved, moved) * change / a.Stretch(values[i])
		if !math.IsNaN(step) {
			values[i] = a.value(a.Coordinate(values[i]) + max(-a.span, min(a.span, step)))
		}
	}
	values[moved] = value
	return values
}

// Rise returns how much higher another fit's chi-squared is than the best one's, by the best one's inliers and errors.
func (p *Problem) Rise(best, other *Result) float64 {
	rise := 2 * (p.priorCost(other.Values) - p.priorCost(best.Values))
	for i, inlier := range best.Inlier {
		if inlier {
			rise += math.Pow(other.Residual[i]/best.Sigma[i], 2) - math.Pow(best.Residual[i]/best.Sigma[i], 2)
		}
	}
	return rise
}
