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
	jacobian sparseRows // of the prediction, by the free coordinates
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
	stretches := make([]float64, len(o.axes))
	for k, a := range o.axes {
		stretches[k] = a.Stretch(values[o.free[k]])
	}
	slopes, sum := stretched(jacobian, len(residual), stretches), 0.0
	for i, predicted := range residual {
		residual[i] = o.Observed[i] - predicted
		sum += predicted
		for _, slope := range slopes.rows[i] {
			sum += slope.value
		}
	}
	if math.IsNaN(sum) || math.IsInf(sum, 0) {
		return nil, errNotFinite
	}
	return &position{values: values, residual: residual, jacobian: slopes}, nil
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
		total += cost * square(o.noise.knee(i)/o.noise.effective(i))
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
		weights[i] = weight / square(o.noise.effective(i))
		for _, slope := range at.jacobian.rows[i] {
			downhill[slope.at] += weights[i] * r * slope.value
		}
	}
	curvature = at.jacobian.information(weights)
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

// offFlatSpots moves each parameter that has no slope, by a share of its span. A model that is even in a
// parameter, as a transmon is in its asymmetry, has none at zero: no step would ever leave that spot, and the
// errors there would ignore the parameter.
func (o *objective) offFlatSpots(ctx context.Context, at *position, share float64) (*position, error) {
	step, flat := make([]float64, len(o.axes)), false
	steepest := at.jacobian.largest()
	for k, a := range o.axes {
		if steepest[k]*a.span > 1e-9*o.noise.typical {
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
