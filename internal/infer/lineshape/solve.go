package lineshape

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/infer/whiten"
	"fluxtrace/internal/lines/delay"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics/fit"
)

const (
	// The shapes, weights and strays are learnt for a number of rounds, and then held while the model settles.
	// They involve yes-or-no choices, which could otherwise flip for ever.
	heldRounds, mostLearning, mostSettling = 2, 18, 12
	mostPasses                             = 3
	// Steps of the model, in standard errors, and of the shapes, as shares, that count as small.
	learntStep, settledStep, learntShape = 0.5, 0.1, 0.03

	// MaxCells limits the number of lines times the number of biases.
	MaxCells = 2_000_000
)

// ErrNoLines says that the map shows too little on the model's lines.
var ErrNoLines = errors.New("no line shape stands out of the map's noise on the model's lines")

// A Problem is a map, and a model whose lines already lie near those of the map.
type Problem struct {
	Map        *spectrum.Map
	Lines      int // how many
	Parameters []fit.Parameter
	// Model returns the model of the frequencies at some places.
	Model func([]Place) fit.Model
	Seeds []Seed
	// Resolution is the model's own accuracy.
	Resolution float64
	// Round, if not nil, is called each time that the map is read.
	Round func()
}

// A Result is the model fitted to the map.
type Result struct {
	// Fit has an observation for each point. Its residuals, errors and inliers are those after the Couplings.
	Fit       *fit.Result
	Points    []Point // ordered by bias
	Residual  []float64
	Couplings []whiten.Coupling
	Shapes    []Shape // for each line
	Settled   bool
	// Scatter is the typical distance between a line and the model that noise does not explain.
	Scatter float64
	// Strays counts the features beside the lines that were given shapes of their own.
	Strays int
	// Foreign counts the points on untraced stretches that were left out, as another feature.
	Foreign int
}

// A Shape describes one line over all the biases where it shows. It is zero if there is none.
type Shape struct {
	Width, SNR float64 // medians
	Skew       float64
	// Misfit is what the shape leaves of the line beyond noise, as a share of its height.
	Misfit float64
	// Shift is the error that all the line's points share, from its skew's error and because its shape or the model
	// is incomplete.
	Shift float64
}

type state struct {
	*Problem
	slices     []slice
	projectors []projector // one for each worker
	byStrength []int       // the lines, those with most seeds first
	widest     []float64   // that each line may become
	tangent    tangent     // at the present values
	skews      []skew
	scatter    scatter
	// extraTerms raises the degree of every window's background.
	extraTerms   int
	pixelOverlap float64
	foreign      int // points that dropForeign left out
}

func (s *state) cell(at Place) *cell { return &s.slices[at.Bias].cells[at.Line] }

// Solve fits the model to the map, from its parameters' values.
func Solve(ctx context.Context, p *Problem) (*Result, error) {
	biases := len(p.Map.Bias)
	if p.Lines*biases > MaxCells {
		return nil, fmt.Errorf("%d lines at %d biases are past the limit of %d together; crop the map", p.Lines, biases, MaxCells)
	}
	if len(p.Map.Frequency) < 3+spareFreedom {
		return nil, fmt.Errorf("a map of %d frequencies is too coarse for a line shape", len(p.Map.Frequency))
	}
	unwound := *p
	unwound.Map = delay.Unwind(p.Map)
	s := &state{Problem: &unwound, slices: make([]slice, biases), skews: make([]skew, p.Lines), pixelOverlap: 1,
		projectors: make([]projector, parallel.Workers(max(biases, p.Lines)))}
	for i := range s.slices {
		s.slices[i].cells = make([]cell, p.Lines)
	}
	if err := s.placeLines(ctx, fit.Values(p.Parameters)); err != nil {
		return nil, err
	}
	if err := s.start(ctx); err != nil {
		return nil, err
	}
	if err := s.subtractShared(ctx); err != nil {
		return nil, err
	}
	// One foreign stretch pulls the model, and can hide another.
	for pass := 1; ; pass++ {
		if err := s.learn(ctx); err != nil {
			return nil, err
		}
		if pass == mostPasses || !s.dropForeign() {
			break
		}
	}
	for round := 1; ; round++ {
		if err := s.lookAll(ctx, false); err != nil {
			return nil, err
		}
		found := s.positions()
		result, step, err := s.fitTo(ctx, found, false)
		if err != nil {
			return nil, err
		}
		if s.follow(found); step < settledStep || round == mostSettling {
			result.Settled, result.Foreign = step < learntStep && result.Fit.Converged, s.foreign
			if err := s.describe(ctx, result); err != nil {
				return nil, err
			}
			return result, s.allowForShifts(ctx, result)
		}
	}
}

// learn takes turns between the model and all else that the map decides, until both change little.
func (s *state) learn(ctx context.Context) error {
	for round := range mostLearning {
		if err := s.lookAll(ctx, true); err != nil {
			return err
		}
		recast := s.learnNoise(round >= heldRounds)
		if err := parallel.For(ctx, s.Lines, func(_, line int) error { s.weigh(line); return nil }); err != nil {
			return err
		}
		// While the background or the shapes are still wrong, a fit could lose the lines for good.
		found, step := s.positions(), math.Inf(1)
		if round >= heldRounds && !recast {
			var err error
			if _, step, err = s.fitTo(ctx, found, true); err != nil {
				return err
			}
		}
		if len(found.points) > 0 && !recast {
			s.scatter = s.maximumLikelihoodScatter(found.points)
			s.follow(found)
		}
		changes := make([]float64, s.Lines)
		err := parallel.For(ctx, s.Lines, func(_, line int) error {
			// Strays come first: a wider or a skewed shape would half hide one. A complex map's skew hides none.
			if round >= 1 {
				changes[line] = s.learnWidth(line)
			}
			if round >= 2 || s.Map.Complex() {
				changes[line] = max(changes[line], s.learnSkew(line))
			}
			return nil
		})
		if err != nil || round > heldRounds && step < learntStep && slices.Max(changes) < learntShape {
			return err
		}
	}
	return nil
}

func (s *state) lookAll(ctx context.Context, explore bool) error {
	if s.Round != nil {
		s.Round()
	}
	return parallel.For(ctx, len(s.slices), func(worker, bias int) error {
		s.look(&s.projectors[worker], bias, explore, nil)
		return nil
	})
}

// fitTo fits the model to the slices' positions, and also returns how far it moved, in standard errors.
func (s *state) fitTo(ctx context.Context, found positions, rough bool) (*Result, float64, error) {
	if len(found.points) == 0 {
		return nil, 0, ErrNoLines
	}
	n := len(found.points)
	places, frequencies, extra := make([]Place, n), make([]float64, n), make([]float64, n)
	problem := &fit.Problem{Parameters: s.Parameters, Runs: make([][]int, s.Lines), Resolution: s.Resolution, Rough: rough}
	for k, p := range found.points {
		places[k], frequencies[k], extra[k] = p.Place, p.Frequency, s.scatter.variance(s.slope(p.Place))+s.Resolution*s.Resolution
		problem.Runs[p.Line] = append(problem.Runs[p.Line], k)
	}
	result := &Result{Points: found.points}
	result.Couplings, problem.Sigma = found.decorrelate(extra)
	whitening := whiten.Transform{Couplings: result.Couplings}
	problem.Observed = whitening.Apply(frequencies, 1)
	before := s.modelled(places)
	var err error
	if result.Fit, err = s.solveWhitened(ctx, problem, places, whitening); err != nil {
		return nil, 0, err
	}
	after := s.modelled(places)
	result.Residual = floats.SubTo(frequencies, frequencies, after)
	return result, distance(result.Fit, whitening, before, after), nil
}
