package fit

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A position is the model evaluated at one set of values.
type position struct {
	values   []float64  // of all parameters
	residual []float64  // observed minus predicted
	jacobian *mat.Dense // of the prediction, by the free coordinates
}

// An objective is what is minimised: a problem, with the loss and noise that hold for now.
type objective struct {
	*Problem
	free        []int
	axes        []axis
	loss        Loss
	noise       noise
	evaluations int
}

func newObjective(p *Problem) *objective {
	o := &objective{Problem: p, free: Free(p.Parameters), loss: p.Loss}
	for _, i := range o.free {
		o.axes = append(o.axes, newAxis(p.Parameters[i]))
	}
	o.noise = newNoise(p, len(o.free))
	return o
}

var errNotFinite = errors.New("the model gives no finite answer at these values")

func (o *objective) evaluate(ctx context.Context, values []float64) (*position, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	o.evaluations++
	residual, jacobian, err := o.Model(ctx, values, o.free)
	if o.Step != nil {
		o.Step()
	}
	if err != nil {
		return nil, err
	}
	sum := 0.0
	for i, predicted := range residual {
		residual[i] = o.Observed[i] - predicted
		sum += predicted
		for k, a := range o.axes {
			row := jacobian.RawRowView(i)
			row[k] *= a.Stretch(values[o.free[k]])
			sum += row[k]
		}
	}
	if math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil, errNotFinite
	}
	return &position{values: values, residual: residual, jacobian: jacobian}, nil
}

// moved returns the values after a step in the free coordinates.
func (o *objective) moved(values, step []float64) []float64 {
	moved := slices.Clone(values)
	for k, a := range o.axes {
		if i := o.free[k]; step[k] != 0 {
			moved[i] = a.value(a.Coordinate(values[i]) + step[k])
		}
	}
	return moved
}

// cost is minus the log of the posterior: half of chi-squared, where the loss is linear.
func (o *objective) cost(at *position) float64 {
	total := 0.0
	for i, r := range at.residual {
		cost, _ := o.loss.at(r / o.noise.knee(i))
		total += cost * math.Pow(o.noise.knee(i)/o.noise.effective(i), 2)
	}
	for k, a := range o.axes {
		total += math.Pow(a.Pull(at.values[o.free[k]]), 2) / 2
	}
	return total
}

// quadratic returns the Gauss-Newton curvature of the cost, and its downhill direction.
func (o *objective) quadratic(at *position) (curvature *mat.SymDense, downhill []float64) {
	weights := make([]float64, len(at.residual))
	downhill = make([]float64, len(o.axes))
	for i, r := range at.residual {
		_, weight := o.loss.at(r / o.noise.knee(i))
		weights[i] = weight / math.Pow(o.noise.effective(i), 2)
		for k, slope := range at.jacobian.RawRowView(i) {
			downhill[k] += weights[i] * r * slope
		}
	}
	curvature = information(at.jacobian, weights)
	for k, slope := range o.priorSlopes(at) {
		if a := o.axes[k]; slope != 0 {
			curvature.SetSym(k, k, curvature.At(k, k)+slope*slope)
			downhill[k] -= slope * a.Pull(at.values[o.free[k]])
		}
	}
	return curvature, downhill
}

// priorSlopes returns how many prior widths each free parameter moves for a unit of its coordinate.
func (o *objective) priorSlopes(at *position) []float64 {
	slopes := make([]float64, len(o.axes))
	for k, a := range o.axes {
		if a.PriorWidth > 0 {
			slopes[k] = a.Stretch(at.values[o.free[k]]) / a.PriorWidth
		}
	}
	return slopes
}

// information returns JᵀWJ, summed in one order at any number of cores.
func information(jacobian *mat.Dense, weights []float64) *mat.SymDense {
	_, n := jacobian.Dims()
	sum := make([]float64, n*n)
	for i, weight := range weights {
		row := jacobian.RawRowView(i)
		for k, slope := range row {
			// Most of a joint fit's parameters belong to one scan, and have no slope in the others.
			if slope == 0 {
				continue
			}
			for l := k; l < n; l++ {
				sum[k*n+l] += weight * slope * row[l]
			}
		}
	}
	return mat.NewSymDense(n, sum)
}

// offFlatSpots moves each parameter that has no slope, by a share of its span. A model that is even in a
// parameter, as a transmon is in its asymmetry, has none at zero: no step would ever leave that spot, and the
// errors there would ignore the parameter.
func (o *objective) offFlatSpots(ctx context.Context, at *position, share float64) (*position, error) {
	step, flat := make([]float64, len(o.axes)), false
	for k, a := range o.axes {
		if mat.Norm(at.jacobian.ColView(k), math.Inf(1))*a.span > 1e-9*o.noise.typical {
			continue
		}
		step[k], flat = share*a.span, true
		if a.Coordinate(at.values[o.free[k]])+step[k] > a.high {
			step[k] = -step[k]
		}
	}
	if !flat {
		return at, nil
	}
	return o.evaluate(ctx, o.moved(at.values, step))
}
