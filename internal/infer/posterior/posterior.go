// Package posterior samples the parameters of a model that is too costly to call at every step of a sampler.
//
// The sampler runs on a polynomial that stands in for the model's predictions, not for the posterior, which may
// therefore be as curved and lopsided as it likes. Short pilot runs show where the polynomial has to hold, and the
// model is evaluated there until the two agree. The draws of the real run are checked against the model once more.
package posterior

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer/nuts"
	"fluxtrace/physics/fit"
)

const (
	// finalChecks is how many of the draws the true model is evaluated at.
	finalChecks = 24
	// failed is a Result.Error at which the draws have little to do with the posterior.
	failed = 3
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
	// Checks is at how many draws the true model was evaluated. None of them went into the surrogate.
	Checks int
	// Error is the standard deviation, over those, of the true log density minus the surrogate's.
	Error float64
	// Extremes are the draws with the least and the greatest of each free parameter.
	Extremes [][]float64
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
	if settings.Progress != nil {
		model, settings.Progress = shareProgress(model, settings.Progress)
	}
	best, err := s.evaluate(ctx, model, s.centre)
	if err != nil {
		return nil, fmt.Errorf("at the fitted values: %w", err)
	}
	u := s.newSurvey(model, best)
	c, err := u.bestChart(ctx, settings.Seed, settings.Costly)
	if err != nil {
		return nil, err
	}
	// Long paths on a surrogate that has failed would only take longer to say so.
	settings.Brief = !settings.Exact && c.error > failed
	likelihood := c.stand.newDensity
	if settings.Exact {
		if likelihood, err = s.exactLikelihood(ctx, c, settings.Chains); err != nil {
			return nil, err
		}
	}
	chains, err := s.run(ctx, c, likelihood, settings.Settings)
	if err != nil {
		return nil, errors.Join(ctx.Err(), err)
	}
	result := &Result{}
	if !settings.Exact {
		result.Degree = c.degree
		if result.Checks, result.Error, err = u.check(ctx, c, spaced(drawsOf(chains), finalChecks, 0.5)); err != nil {
			return nil, err
		}
	}
	s.describe(chains, result)
	result.Extremes = extremes(drawsOf(result.Chains), s.free)
	return result, nil
}

// shareProgress gives half of a progress bar to the model's evaluations, whose number is not known beforehand, and
// half to the sampler.
func shareProgress(model fit.Model, report func(done, total int)) (fit.Model, func(done, total int)) {
	const half, usual = 500, 40
	calls := 0
	var drawn atomic.Int64
	update := func() { report(half*calls/(calls+usual)+int(drawn.Load()), 2*half) }
	counted := func(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
		calls++
		update()
		return model(ctx, values, wrt)
	}
	return counted, func(done, total int) {
		drawn.Store(int64(half * done / total))
		update()
	}
}

// run samples the priors times a likelihood of the chart's straightened coordinates, and returns plain ones.
func (s *space) run(ctx context.Context, c *chart, newLikelihood func() nuts.Density, settings nuts.Settings) ([]nuts.Chain, error) {
	target := nuts.Target{Low: slices.Clone(s.low), High: slices.Clone(s.high), Centre: c.centre, Spread: c.spread}
	for _, k := range c.stiff {
		target.Low[k], target.High[k] = math.Inf(-1), math.Inf(1)
	}
	target.NewDensity = func() nuts.Density {
		likelihood, h, x, pull := newLikelihood(), c.newShear(), make([]float64, len(s.free)), make([]float64, len(s.free))
		return func(straight, gradient []float64) float64 {
			copy(x, straight)
			h.addFloor(x, 1)
			for _, k := range c.stiff {
				if x[k] < s.low[k] || x[k] > s.high[k] {
					return math.Inf(-1)
				}
			}
			total := s.logPrior(x, pull) + likelihood(straight, gradient)
			h.straightenGradient(pull)
			floats.Add(gradient, pull)
			return total
		}
	}
	chains, err := nuts.Sample(ctx, target, settings)
	h := c.newShear()
	for _, draw := range drawsOf(chains) {
		h.addFloor(draw, 1)
	}
	return chains, err
}

// exactLikelihood gives each of so many chains a model of its own.
func (s *space) exactLikelihood(ctx context.Context, c *chart, chains int) (func() nuts.Density, error) {
	models := make(chan fit.Model, chains)
	for range chains {
		model, err := s.NewModel(false)
		if err != nil {
			return nil, err
		}
		models <- model
	}
	return func() nuts.Density {
		model, h := <-models, c.newShear()
		return func(straight, gradient []float64) float64 {
			x := slices.Clone(straight)
			h.addFloor(x, 1)
			at, err := s.evaluate(ctx, model, x)
			if err != nil {
				return math.NaN()
			}
			for k, slopes := range at.slopes {
				gradient[k] = -floats.Dot(slopes, at.outputs)
			}
			h.straightenGradient(gradient)
			return logLikelihood(at)
		}
	}, nil
}
