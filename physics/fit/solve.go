package fit

import (
	"context"
	"fmt"
	"math"
)

const (
	startDamping = 1e-4
	// A gain of g in the cost is a step of sqrt(2g) standard errors.
	roughTolerance = 5e-3
	fineTolerance  = 1e-6
	// noiseRounds bounds the turns between fitting and estimating the noise.
	noiseRounds = 6
)

// A Result is the best fit found.
type Result struct {
	Values   []float64 // of all parameters
	Residual []float64 // observed minus predicted
	Inlier   []bool    // within four robust standard deviations
	Weight   []float64 // what the loss leaves of each observation's weight, from 0 to 1
	// Sigma is the error of an independent observation that tells as much as each one did. A Gaussian likelihood
	// of the inliers with these errors, times the priors, has the fit's covariance.
	Sigma []float64
	// Spread is the residuals' robust standard deviation, at an observation of typical error.
	Spread float64
	// Spreads is the same for each of the problem's groups, and infinite for an empty one.
	Spreads []float64
	// Overlap is how many neighbours counted as one, on average.
	Overlap float64
	// Freedom is how many independent observations were left to set the scale of the errors.
	Freedom float64
	// Converged is false where the fit ran out of steps.
	Converged   bool
	Evaluations int
	Errors      *Errors
}

// Solve fits the problem from its parameters' values, and finds the nearest minimum.
func Solve(ctx context.Context, p *Problem) (*Result, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	d := &descent{objective: newObjective(p), damping: startDamping}
	var err error
	if d.at, err = d.evaluate(ctx, Values(p.Parameters)); err != nil {
		return nil, fmt.Errorf("at the start values: %w", err)
	}
	converged := true
	if len(d.free) > 0 {
		if converged, err = d.descend(ctx); err != nil {
			return nil, err
		}
	}
	d.noise.learn(d.at.residual)
	return d.result(ctx, converged)
}

// descend closes in under a convex loss, then takes turns between the noise and the fit under the loss asked for.
func (d *descent) descend(ctx context.Context) (converged bool, err error) {
	if d.at, err = d.offFlatSpots(ctx, d.at, 0.1); err != nil {
		return false, err
	}
	if !d.Near {
		d.loss = d.Loss.convex()
		if _, err = d.minimize(ctx, 10*roughTolerance, true); err != nil {
			return false, err
		}
	}
	d.loss = d.Loss
	tolerance := fineTolerance
	if d.Rough {
		tolerance = roughTolerance
	}
	for range noiseRounds {
		d.shareUnknowns(d.at)
		d.noise.learn(d.at.residual)
		if converged, err = d.minimize(ctx, tolerance, false); err != nil || !converged {
			break
		}
		if math.Abs(math.Log(d.noise.spread(d.at.residual, d.noise.shape)/d.noise.robust)) < 0.05 || d.noise.robust == d.noise.typical {
			break
		}
	}
	return converged, err
}

func (d *descent) result(ctx context.Context, converged bool) (*Result, error) {
	n := len(d.Observed)
	r := &Result{
		Values: d.at.values, Residual: d.at.residual, Inlier: make([]bool, n), Sigma: make([]float64, n), Weight: make([]float64, n),
		Spread: d.noise.spread(d.at.residual, d.noise.shape), Overlap: d.noise.meanOverlap() * d.noise.excess,
		Spreads: d.noise.spreads(d.at.residual), Converged: converged,
	}
	for i, residual := range r.Residual {
		r.Inlier[i] = d.noise.inlier(i, residual)
		_, r.Weight[i] = d.Loss.at(residual / d.noise.knee(i))
	}
	sloped, err := d.offFlatSpots(ctx, d.at, 1e-4)
	if err != nil {
		return nil, err
	}
	// The errors' scale needs the degrees of freedom, which through the priors depend on that scale.
	r.Errors, _ = d.firstErrors(sloped, r.Inlier)
	scaleKnown := d.scaleErrors(r)
	if r.Errors, err = d.errorsAt(ctx, sloped, r.Inlier); err != nil {
		return nil, err
	}
	r.Errors.unknown = !scaleKnown
	for i := range r.Sigma {
		r.Sigma[i] = d.noise.effective(i)
	}
	r.Evaluations = d.evaluations
	return r, nil
}

// scaleErrors sets the final scale of the errors, and reports whether there is one.
func (d *descent) scaleErrors(r *Result) bool {
	independent, squares, counted := 0.0, 0.0, 0.0
	for i, residual := range r.Residual {
		// Least squares lets outliers pull, so its errors must count them.
		if r.Inlier[i] || d.Loss == Linear {
			independent += 1 / (d.noise.overlap(i) * d.noise.excess)
			squares += math.Pow(d.Loss.pull(residual/d.noise.knee(i))*d.noise.robust, 2)
			counted++
		}
	}
	r.Freedom = max(0, independent-r.Errors.measured)
	if d.Absolute {
		return true
	}
	spare := counted - r.Errors.measured
	if spare < 0.5 {
		d.noise.scale = max(d.noise.typical, d.noise.scale)
		return d.Sigma != nil
	}
	// Correlated residuals lose more than one degree of freedom to each parameter. The limit keeps the estimate
	// finite where they are one smooth misfit.
	variance := squares / min(spare, counted*max(r.Freedom/independent, 0.25))
	if d.Loss != Linear {
		variance *= robustVarianceFactor
	}
	d.noise.scale = max(math.Sqrt(variance), d.Resolution, 1e-12*d.noise.typical)
	if r.Freedom < FewestFreedom && d.Sigma != nil {
		d.noise.scale = max(d.noise.scale, d.noise.typical)
	}
	return true
}

// FewestFreedom is the least Result.Freedom at which the residuals are trusted to show that the errors are
// smaller than the observations' own say.
const FewestFreedom = 4
