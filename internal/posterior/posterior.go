// Package posterior samples the parameters of a model that is too costly to call at every step of a sampler.
//
// The sampler runs on a polynomial that stands in for the model's predictions, not for the posterior, which may
// therefore be as curved and lopsided as it likes. The true model is then evaluated at some of the draws. If the two
// disagree, those evaluations make a better polynomial and the sampler runs again.
package posterior

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/nuts"
	"fluxtrace/physics/fit"
)

const (
	// closeEnough is the Result.Error at which no better surrogate is sought. Such an error moves a mean by at most
	// that many standard deviations.
	closeEnough = 0.05
	// fewestChecks is how many draws the true model is evaluated at, at the least.
	fewestChecks = 24
)

// A Problem is a fit that has ended. Each free parameter's prior is flat in its value between its bounds, times its
// Gaussian if it has one.
type Problem struct {
	Parameters []fit.Parameter // at the best fit
	// Reach, where it is not zero, keeps a parameter within that distance of its value, as for one that is periodic.
	Reach []float64
	// NewModel returns the model, for one goroutine. With alone it has the cores to itself.
	NewModel func(alone bool) (fit.Model, error)
	// Observed are independent, with Gaussian errors Sigma. An infinite error leaves one out.
	Observed, Sigma []float64
}

// Settings say how to sample.
type Settings struct {
	nuts.Settings
	// Exact calls the model itself at every step.
	Exact bool
	// Costly spends fewer evaluations of the model on improving the surrogate.
	Costly bool
}

// A Result is the draws, and how far they can be trusted.
type Result struct {
	// Chains hold the values of all the parameters, the fixed ones too.
	Chains []nuts.Chain
	// Unbounded marks the parameters whose draws reach a limit that is only there to keep them finite.
	Unbounded []bool
	// Degree is the surrogate's, and zero if there was none.
	Degree int
	// Checked are the draws at which the true model was evaluated. None of them went into the surrogate.
	Checked []Check
	// Error is the standard deviation of the checks' gaps.
	Error float64
}

// A Check compares the surrogate with the model at one draw.
type Check struct {
	Values    []float64
	Predicted []float64 // by the true model
	Gap       float64   // the true log density minus the surrogate's
}

// Sample draws from the posterior.
func Sample(ctx context.Context, p *Problem, settings Settings) (*Result, error) {
	if fit.Free(p.Parameters) == nil {
		return nil, errors.New("every parameter is fixed, so there is nothing to sample")
	}
	s := newSpace(p)
	model, err := p.NewModel(true)
	if err != nil {
		return nil, err
	}
	best, err := s.evaluate(ctx, model, s.centre)
	if err != nil {
		return nil, fmt.Errorf("at the fitted values: %w", err)
	}
	target := nuts.Target{Low: s.low, High: s.high, Centre: s.centre, Spread: s.spread(best)}
	if settings.Exact {
		return s.sampleExactly(ctx, target, settings.Settings)
	}
	known, err := s.alongAxes(ctx, model, best, target.Spread)
	if err != nil {
		return nil, err
	}
	var closest *Result
	degrees := degreesFor(len(s.free), settings.Costly)
	middle, root := s.centre, target.Spread
	for round, degree := range degrees {
		stand := newSurrogate(middle, root, degree, known)
		target.NewDensity = func() nuts.Density { return s.withPriors(stand.newDensity()) }
		chains, err := nuts.Sample(ctx, target, settings.Settings)
		if err != nil {
			return nil, err
		}
		var draws [][]float64
		for _, chain := range chains {
			draws = append(draws, chain.Draws...)
		}
		result := &Result{Degree: degree}
		checked, err := s.check(ctx, model, stand, spaced(draws, fewestChecks, 0.5), result)
		if err != nil {
			return nil, err
		}
		if s.describe(chains, result); closest == nil || result.Error < closest.Error {
			closest = result
		}
		if result.Error < closeEnough || round == len(degrees)-1 {
			break
		}
		// Each evaluation gives a value and its slopes. Twice as many of those as terms keep the polynomial steady.
		wanted := 2*termCount(len(s.free), degrees[round+1])/(len(s.free)+1) - len(checked)
		more, err := s.check(ctx, model, stand, slices.Concat(extremes(draws), spaced(draws, wanted-2*len(s.free), 0.25)), &Result{})
		if err != nil {
			return nil, err
		}
		if round == 0 {
			// The first points lie on straight lines, perhaps far outside a curved valley.
			known = known[:1]
		}
		known = slices.Concat(known, checked, more)
		middle, root = meanOf(draws), nuts.Reshaped(root, draws)
	}
	return closest, nil
}

func (s *space) sampleExactly(ctx context.Context, target nuts.Target, settings nuts.Settings) (*Result, error) {
	models := make(chan fit.Model, settings.Chains)
	for range settings.Chains {
		model, err := s.NewModel(false)
		if err != nil {
			return nil, err
		}
		models <- model
	}
	target.NewDensity = func() nuts.Density {
		model := <-models
		return s.withPriors(func(x, gradient []float64) float64 {
			at, err := s.evaluate(ctx, model, x)
			if err != nil {
				return math.NaN()
			}
			for k, slopes := range at.slopes {
				gradient[k] = -floats.Dot(slopes, at.misses)
			}
			return at.logLikelihood()
		})
	}
	chains, err := nuts.Sample(ctx, target, settings)
	if err != nil {
		return nil, errors.Join(ctx.Err(), err)
	}
	result := &Result{}
	s.describe(chains, result)
	return result, nil
}

// alongAxes evaluates the model either side of the best fit along each axis of the first guess.
func (s *space) alongAxes(ctx context.Context, model fit.Model, best *evaluation, spread *mat.Dense) ([]*evaluation, error) {
	const reach, tries = 1.5, 8
	known := []*evaluation{best}
	for k := range s.free {
		for _, step := range []float64{-reach, reach} {
			for range tries {
				at, err := s.evaluate(ctx, model, floats.AddScaledTo(make([]float64, len(s.free)), s.centre, step, mat.Col(nil, k, spread)))
				if ctx.Err() != nil {
					return nil, ctx.Err()
				}
				if err == nil {
					known = append(known, at)
					break
				}
				step /= 2
			}
		}
	}
	return known, nil
}

// check evaluates the model at some draws, and records in the result how far the surrogate is off.
func (s *space) check(ctx context.Context, model fit.Model, stand *surrogate, draws [][]float64, r *Result) ([]*evaluation, error) {
	var (
		evaluations []*evaluation
		gaps        []float64
	)
	density, gradient := stand.newDensity(), make([]float64, len(s.free))
	for _, x := range draws {
		at, err := s.evaluate(ctx, model, x)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err == nil {
			evaluations, gaps = append(evaluations, at), append(gaps, at.logLikelihood()-density(x, gradient))
			r.Checked = append(r.Checked, Check{Values: s.values(x), Predicted: at.predicted, Gap: gaps[len(gaps)-1]})
		}
	}
	// A draw at which the model fails should not have been drawn at all.
	if r.Error = math.Inf(1); len(gaps) == len(draws) {
		r.Error = stat.StdDev(gaps, nil)
	}
	return evaluations, nil
}

// spaced picks draws at even steps, each at a share of its step.
func spaced(draws [][]float64, count int, share float64) [][]float64 {
	var picked [][]float64
	for n := range count {
		picked = append(picked, draws[int((float64(n)+share)*float64(len(draws))/float64(count))])
	}
	return picked
}

// extremes picks the draws with the least and the greatest of each coordinate, beyond which a polynomial is not to be trusted.
func extremes(draws [][]float64) [][]float64 {
	var picked [][]float64
	for k := range draws[0] {
		order := func(a, b []float64) int { return cmp.Compare(a[k], b[k]) }
		picked = append(picked, slices.MinFunc(draws, order), slices.MaxFunc(draws, order))
	}
	return picked
}

func meanOf(draws [][]float64) []float64 {
	mean := make([]float64, len(draws[0]))
	for _, draw := range draws {
		floats.AddScaled(mean, 1/float64(len(draws)), draw)
	}
	return mean
}
