// Package nuts draws from a density with the No-U-Turn sampler, and judges the draws.
//
// The sampler is Hoffman and Gelman's (JMLR 15, 2014), with the multinomial choice along each path that Betancourt
// describes (arXiv:1701.02434). Paths bounce off the bounds, so that no change of variables bends a narrow valley.
package nuts

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/parallel"
)

// A Density returns the logarithm of a density at x, up to a constant, and fills in its gradient. It returns minus
// infinity outside a wall, where a path simply ends, and NaN where it fails, which counts as a divergence.
type Density func(x, gradient []float64) float64

// A Target is what to draw from.
type Target struct {
	// NewDensity returns the density for one chain, which calls it from one goroutine.
	NewDensity func() Density
	Low, High  []float64 // infinite where there is no bound
	// Centre and Spread are a first guess: Centre + Spread·z, for standard normal z, is about as the target is.
	Centre []float64
	Spread *mat.Dense
}

// Settings size a run.
type Settings struct {
	Chains, Warmup, Draws int // the last two for each chain
	Seed                  uint64
	// Brief cuts paths at an eighth of their longest, for a run that need not mix well.
	Brief bool
	// Progress, if not nil, is called now and then from any goroutine.
	Progress func(done, total int)
}

// A Chain is the draws that follow one start and its warm-up.
type Chain struct {
	Draws [][]float64
	// Divergent marks the draws whose path was given up because its energy ran away.
	Divergent []bool
}

// Sample runs the chains side by side. Each has its own stream of random numbers, so the draws do not depend on the
// number of cores.
func Sample(ctx context.Context, target Target, settings Settings) ([]Chain, error) {
	const reportEvery = 50
	var done atomic.Int64
	chains := make([]Chain, settings.Chains)
	return chains, parallel.For(ctx, len(chains), func(_, number int) error {
		s := newSampler(target, rand.New(rand.NewPCG(settings.Seed, uint64(number))))
		if settings.Brief {
			s.deepest -= 3
		}
		if err := s.start(); err != nil {
			return err
		}
		tuning, chain := newTuner(settings.Warmup, s.step), &chains[number]
		for n := range settings.Warmup + settings.Draws {
			report := s.transition()
			if err := ctx.Err(); err != nil {
				return err
			}
			if n < settings.Warmup {
				tuning.learn(s, n, report.acceptance())
			} else {
				chain.Draws, chain.Divergent = append(chain.Draws, slices.Clone(s.at.x)), append(chain.Divergent, report.divergent)
			}
			if count := int(done.Add(1)); count%reportEvery == 0 && settings.Progress != nil {
				settings.Progress(count, settings.Chains*(settings.Warmup+settings.Draws))
			}
		}
		return nil
	})
}

// start goes to a point that is further out than a typical draw, so that chains which agree have forgotten their
// starts. Where the guess is so poor that the density there is hopeless, it comes closer to the centre.
func (s *sampler) start() error {
	const tries, hopeless = 200, 100
	copy(s.at.x, s.Centre)
	s.evaluate(s.at)
	peak, reach := s.at.logDensity, 2.0
	if math.IsInf(peak, 0) {
		return errors.New("the density is not finite where the sampler starts")
	}
	for range tries {
		copy(s.at.x, s.Centre)
		s.kick(s.at)
		if s.drift(s.at, reach) {
			if s.evaluate(s.at); s.at.logDensity > peak-hopeless-4*float64(len(s.Centre)) {
				return nil
			}
		}
		reach *= 0.8
	}
	return errors.New("the density is not finite near where the sampler starts")
}
