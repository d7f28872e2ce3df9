package posterior

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer/nuts"
	"fluxtrace/physics/fit"
)

// A posterior that nothing bounds cannot be sampled, so each open side gets a fence, far beyond any useful error.
const (
	fenceFactor = 10 // above a positive parameter's value
	// floorFactor is below it. A prior that is flat in the value has next to nothing there.
	floorFactor = 1e4
	fenceSpans  = 10 // from any other parameter's value
	fenceWidths = 8  // from a prior's mean
	// Draws count as reaching a fence where fenceShare of them lie over half way to it.
	fenceShare = 0.005
)

// A space is the coordinates that the sampler moves in: the free parameters, the positive ones by their logarithms.
type space struct {
	*Problem
	free              []int
	centre, low, high []float64
	fenced            [][2]bool // whether low and high are fences, not bounds
}

func newSpace(p *Problem) *space {
	s := &space{Problem: p, free: fit.Free(p.Parameters)}
	for _, i := range s.free {
		q := p.Parameters[i]
		span := q.Span
		if span == 0 {
			span = 1
		}
		low, high := q.Value-fenceSpans*max(span, math.Abs(q.Value)), q.Value+fenceSpans*max(span, math.Abs(q.Value))
		if q.Log {
			low, high = q.Value/floorFactor, q.Value*fenceFactor
		}
		if p.Reach != nil && p.Reach[i] > 0 {
			low, high = q.Value-p.Reach[i], q.Value+p.Reach[i]
		}
		if q.PriorWidth > 0 {
			if high = max(high, q.PriorMean+fenceWidths*q.PriorWidth); !q.Log {
				low = min(low, q.PriorMean-fenceWidths*q.PriorWidth)
			}
		}
		fenced := [2]bool{math.IsInf(q.Min, 0) || q.Log && q.Min <= 0, math.IsInf(q.Max, 0)}
		if !fenced[0] {
			low = q.Min
		}
		if !fenced[1] {
			high = q.Max
		}
		fenced[0] = fenced[0] && !q.Log // the floor stands in for the bound at zero
		s.centre, s.fenced = append(s.centre, q.Coordinate(q.Value)), append(s.fenced, fenced)
		s.low, s.high = append(s.low, q.Coordinate(low)), append(s.high, q.Coordinate(high))
	}
	return s
}

// value returns a free parameter's value at a coordinate, and its derivative.
func (s *space) value(k int, x float64) (value, stretch float64) {
	q := &s.Parameters[s.free[k]]
	value = q.At(x)
	return value, q.Stretch(value)
}

func (s *space) values(x []float64) []float64 {
	values := fit.Values(s.Parameters)
	for k, i := range s.free {
		values[i], _ = s.value(k, x[k])
	}
	return values
}

// logPrior returns that of the coordinates, and fills in its gradient.
func (s *space) logPrior(x, gradient []float64) float64 {
	total := 0.0
	for k, i := range s.free {
		q := &s.Parameters[i]
		if gradient[k] = 0; q.Log {
			total, gradient[k] = total+x[k], 1
		}
		if q.PriorWidth > 0 {
			value, stretch := s.value(k, x[k])
			z := q.Pull(value)
			total, gradient[k] = total-z*z/2, gradient[k]-z*stretch/q.PriorWidth
		}
	}
	return total
}

func logLikelihood(misses knot) float64 { return -floats.Dot(misses.outputs, misses.outputs) / 2 }

// evaluate returns the true model's misses: predicted minus observed, in errors.
func (s *space) evaluate(ctx context.Context, model fit.Model, x []float64) (knot, error) {
	if err := ctx.Err(); err != nil {
		return knot{}, err
	}
	misses, jacobian, err := model(ctx, s.values(x), s.free)
	if err != nil {
		return knot{}, err
	}
	floats.Sub(misses, s.Observed)
	floats.Div(misses, s.Sigma)
	at, sum := knot{x: slices.Clone(x), outputs: misses}, floats.Sum(misses)
	for k := range s.free {
		_, stretch := s.value(k, x[k])
		slopes := mat.Col(nil, k, jacobian)
		floats.Div(slopes, s.Sigma)
		floats.Scale(stretch, slopes)
		at.slopes, sum = append(at.slopes, slopes), sum+floats.Sum(slopes)
	}
	if math.IsNaN(sum) || math.IsInf(sum, 0) {
		return knot{}, errors.New("the model gives no finite answer")
	}
	return at, nil
}

// room is a large change of a coordinate.
func (s *space) room(k int) float64 {
	q, room := s.Parameters[s.free[k]], s.high[k]-s.low[k]
	if q.Log {
		return min(room, 1)
	}
	return min(room, cmp.Or(q.Span, max(math.Abs(q.Value), 1)))
}

// quadratic returns the log posterior's gradient at an evaluation, and Gauss and Newton's curvature. That is raised
// along whatever is loose, to hold it within a modest share of its room.
func (s *space) quadratic(at knot) (curvature *mat.SymDense, uphill []float64) {
	const modest = 0.2
	curvature, uphill = mat.NewSymDense(len(s.free), nil), make([]float64, len(s.free))
	s.logPrior(at.x, uphill)
	for k, i := range s.free {
		uphill[k] -= floats.Dot(at.slopes[k], at.outputs)
		own := floats.Dot(at.slopes[k], at.slopes[k])*(1+1e-13) + 1/math.Pow(modest*s.room(k), 2)
		if _, stretch := s.value(k, at.x[k]); s.Parameters[i].PriorWidth > 0 {
			own += math.Pow(stretch/s.Parameters[i].PriorWidth, 2)
		}
		curvature.SetSym(k, k, own)
		for l := range k {
			curvature.SetSym(l, k, floats.Dot(at.slopes[k], at.slopes[l]))
		}
	}
	return curvature, uphill
}

// spread is a square root of the covariance that quadratic implies.
func (s *space) spread(best knot) *mat.Dense {
	n := len(s.free)
	curvature, _ := s.quadratic(best)
	scale := make([]float64, n)
	for k := range n {
		scale[k] = 1 / math.Sqrt(curvature.At(k, k))
		for l := range k + 1 {
			curvature.SetSym(l, k, curvature.At(l, k)*scale[k]*scale[l])
		}
	}
	var (
		axes mat.EigenSym
		root mat.Dense
	)
	if !axes.Factorize(curvature, true) {
		return mat.DenseCopyOf(mat.NewDiagDense(n, scale))
	}
	axes.VectorsTo(&root)
	values := axes.Values(nil)
	root.Apply(func(k, axis int, v float64) float64 { return v * scale[k] / math.Sqrt(max(values[axis], 1e-14)) }, &root)
	return &root
}

// describe turns the chains' coordinates into values for the result, and finds the parameters that reach a fence.
func (s *space) describe(chains []nuts.Chain, r *Result) {
	far, total := make([]float64, len(s.free)), 0.0
	for _, chain := range chains {
		values := make([][]float64, len(chain.Draws))
		for d, x := range chain.Draws {
			for k := range x {
				if s.fenced[k][0] && x[k] < (s.centre[k]+s.low[k])/2 || s.fenced[k][1] && x[k] > (s.centre[k]+s.high[k])/2 {
					far[k]++
				}
			}
			values[d], total = s.values(x), total+1
			for _, i := range s.free {
				values[d][i] = max(s.Parameters[i].Min, min(s.Parameters[i].Max, values[d][i]))
			}
		}
		chain.Draws = values
		r.Chains = append(r.Chains, chain)
	}
	r.Unbounded = make([]bool, len(s.Parameters))
	for k, i := range s.free {
		r.Unbounded[i] = far[k] > fenceShare*total && s.Parameters[i].PriorWidth == 0
	}
}
