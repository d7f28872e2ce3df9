package search

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer/judge"
)

const (
	// leastDamping keeps a step from running along a direction that the peaks do not care about.
	leastDamping = 4
	longestStep  = 0.3
	// stiff is the factor on a weight, or on the damping, by which it overrules the others.
	stiff = 100
)

// A state is a circuit with its lines at a view's rows, and so a linear model of them.
type state struct {
	space  *space
	values []float64
	judge.Curves
	gradient []float64 // of each row along each axis
}

func longest(step []float64) float64 { return floats.Norm(step, math.Inf(1)) }

func shortened(step []float64, radius float64) []float64 {
	if length := longest(step); length > radius {
		floats.Scale(radius/length, step)
	}
	return step
}

// shifted returns the state after a step, to first order.
func (s *state) shifted(step []float64) state {
	moved := *s
	moved.values, moved.Frequency = slices.Clone(s.values), slices.Clone(s.Frequency)
	taken := make([]float64, len(step))
	for k, a := range s.space.axes {
		moved.values[a.index] = a.moved(s.values[a.index], step[k])
		taken[k] = a.distance(s.values[a.index], moved.values[a.index])
	}
	for row := range moved.Frequency {
		for k, g := range s.gradient[row*len(step):][:len(step)] {
			moved.Frequency[row] += g * taken[k]
		}
	}
	return moved
}

// normal returns the normal equations of the pairs, as a matrix' upper half and a vector.
func (s *state) normal(pairs []judge.Pair) (matrix, pull []float64) {
	n := len(s.space.axes)
	matrix, pull = make([]float64, n*n), make([]float64, n)
	for _, p := range pairs {
		gradient, miss := s.gradient[p.Row*n:][:n], p.Frequency-s.Frequency[p.Row]
		for a, g := range gradient {
			if g == 0 {
				continue
			}
			pull[a] += p.Weight * g * miss
			for b := a; b < n; b++ {
				matrix[a*n+b] += p.Weight * g * gradient[b]
			}
		}
	}
	return matrix, pull
}

// information is the curvature that some pairs give the log posterior. It is nil where nothing is free.
func (s *state) information(pairs []judge.Pair) *mat.SymDense {
	matrix, _ := s.normal(pairs)
	return judge.WithPrior(len(s.space.axes), matrix)
}

// misfit is half the weighted sum of the pairs' squared distances after a step, to first order.
func (s *state) misfit(pairs []judge.Pair, step []float64) (sum float64) {
	for _, p := range pairs {
		miss := p.Frequency - s.Frequency[p.Row] - floats.Dot(s.gradient[p.Row*len(step):][:len(step)], step)
		sum += p.Weight * miss * miss / 2
	}
	return sum
}

// closePairs returns the damped least-squares step, with the priors. An axis that it would take out of bounds is held
// at its bound.
func (s *state) closePairs(pairs []judge.Pair, damping float64) []float64 {
	return s.closeHolding(pairs, damping, -1, 0)
}

// closeHolding is closePairs where one axis must take a given step.
func (s *state) closeHolding(pairs []judge.Pair, damping float64, held int, room float64) []float64 {
	matrix, pull := s.normal(pairs)
	n := len(pull)
	if n == 0 {
		return nil
	}
	for k, a := range s.space.axes {
		widths, slope := a.pull(s.values[a.index])
		matrix[k*n+k] = matrix[k*n+k]*(1+1e-12) + slope*slope + damping
		pull[k] -= widths * slope
	}
	curvature, step := mat.NewSymDense(n, matrix), mat.NewVecDense(n, nil)
	for range n + 1 {
		if held >= 0 {
			for k := range n {
				pull[k] -= curvature.At(k, held) * room
				curvature.SetSym(k, held, 0)
			}
			curvature.SetSym(held, held, 1)
			pull[held] = room
		}
		var factors mat.Cholesky
		if !factors.Factorize(curvature) {
			return make([]float64, n)
		}
		// A warning about the condition number does not matter: the step is checked against the true lines.
		_ = factors.SolveVecTo(step, mat.NewVecDense(n, pull))
		if held, room = s.firstBound(step.RawVector().Data); held < 0 {
			break
		}
	}
	return step.RawVector().Data
}

// firstBound returns the axis whose bound a step meets first, or -1, and how far that bound is.
func (s *state) firstBound(step []float64) (held int, room float64) {
	held, soonest := -1, 1-1e-6
	for k, a := range s.space.axes {
		value, length := s.values[a.index], max(-longestStep, min(step[k], longestStep))
		allowed := a.distance(value, a.moved(value, length))
		if math.Abs(allowed-length) > 1e-9 && allowed/length < soonest {
			held, room, soonest = k, allowed, allowed/length
		}
	}
	return held, room
}
