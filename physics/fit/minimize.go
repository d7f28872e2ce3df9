package fit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	defaultEvaluations = 600
	leastDamping       = 1e-13
	mostDamping        = 1e12
	// A fit that gains less than crawlGain over crawlSteps steps is creeping along a valley that the data leave
	// open. Following it further would change the cost by nothing that matters.
	crawlSteps = 8
	crawlGain  = 5e-3
)

// A descent is Levenberg-Marquardt's state, kept from one call of minimize to the next.
type descent struct {
	*objective
	at      *position
	damping float64
}

// minimize goes downhill until a full Gauss-Newton step would gain less than tolerance, and reports whether it
// got there. With rescale, the noise is estimated anew after each step.
func (d *descent) minimize(ctx context.Context, tolerance float64, rescale bool) (bool, error) {
	var gains []float64
	for {
		if rescale {
			d.noise.rescale(d.at.residual)
		}
		curvature, downhill := d.quadratic(d.at)
		if step := d.boundedStep(curvature, downhill, leastDamping); step != nil {
			if promised := promisedGain(curvature, downhill, step); promised >= 0 && promised < tolerance {
				return true, nil
			}
		}
		gain, err := d.stepDown(ctx, curvature, downhill, tolerance)
		if err != nil || d.exhausted() {
			return false, err
		}
		gains = append(gains, gain)
		if gain == 0 || len(gains) >= crawlSteps && floats.Sum(gains[len(gains)-crawlSteps:]) < max(crawlGain, tolerance) {
			return true, nil
		}
	}
}

// stepDown takes one step that lowers the cost and returns the gain, or zero where no step does.
func (d *descent) stepDown(ctx context.Context, curvature *mat.SymDense, downhill []float64, tolerance float64) (float64, error) {
	cost, growth := d.cost(d.at), 4.0
	for d.damping < mostDamping && !d.exhausted() {
		step := d.boundedStep(curvature, downhill, d.damping)
		if step == nil || d.tooLong(step) {
			d.damping *= 2
			continue
		}
		promised := promisedGain(curvature, downhill, step)
		if promised > 0 {
			// A model may fail at values far from the answer. That only means that the step was too long.
			trial, err := d.evaluate(ctx, d.moved(d.at.values, step))
			if ctx.Err() != nil {
				return 0, ctx.Err()
			}
			if err == nil {
				if gain := cost - d.cost(trial); gain > 0 {
					d.at = trial
					d.damping = max(leastDamping, d.damping*max(0.1, 1-math.Pow(2*gain/promised-1, 3)))
					return gain, nil
				}
			}
			if promised < tolerance {
				break
			}
		}
		d.damping *= growth
		growth *= 2
	}
	d.damping = startDamping
	return 0, nil
}

func (d *descent) exhausted() bool {
	return d.evaluations >= cmp.Or(d.MaxEvaluations, defaultEvaluations)
}

func (d *descent) tooLong(step []float64) bool {
	for k, a := range d.axes {
		if !(math.Abs(step[k]) <= a.span) {
			return true
		}
	}
	return false
}

func promisedGain(curvature *mat.SymDense, downhill, step []float64) float64 {
	v := mat.NewVecDense(len(step), step)
	return floats.Dot(downhill, step) - mat.Inner(v, curvature, v)/2
}

// boundedStep solves the damped equations. A parameter that would cross a bound is held short of it, and the rest
// are solved for again. It returns nil where the equations are singular.
func (d *descent) boundedStep(curvature *mat.SymDense, downhill []float64, damping float64) []float64 {
	step := make([]float64, len(d.axes))
	moving := make([]int, len(d.axes))
	for k := range moving {
		moving[k] = k
	}
	for len(moving) > 0 {
		if !d.solveFor(moving, step, curvature, downhill, damping) {
			return nil
		}
		first, firstRoom, reach := -1, 0.0, 1.0
		for _, k := range moving {
			a := d.axes[k]
			room := a.high - a.Coordinate(d.at.values[d.free[k]])
			if step[k] < 0 {
				room = a.low - a.Coordinate(d.at.values[d.free[k]])
			}
			if step[k] != 0 && room/step[k] < reach {
				first, firstRoom, reach = k, room, room/step[k]
			}
		}
		if first < 0 {
			break
		}
		// A bound is often a flat spot, from which there is no way back: close in on it over several steps.
		if step[first] = firstRoom; math.Abs(firstRoom) > 0.01*d.axes[first].span {
			step[first] *= 0.8
		}
		moving = slices.DeleteFunc(moving, func(k int) bool { return k == first })
	}
	return step
}

// solveFor fills in the moving entries of step, given the others.
func (d *descent) solveFor(moving []int, step []float64, curvature *mat.SymDense, downhill []float64, damping float64) bool {
	n := len(moving)
	scale := make([]float64, n)
	for i, k := range moving {
		step[k] = 0
		// The span's term keeps a parameter with next to no slope from taking a huge step.
		scale[i] = 1 / math.Sqrt(curvature.At(k, k)+1/(d.axes[k].span*d.axes[k].span))
	}
	system, right := make([]float64, n*n), make([]float64, n)
	for i, k := range moving {
		right[i] = downhill[k] * scale[i]
		row := curvature.RawSymmetric().Data[k*len(step):]
		for j := i; j < n; j++ {
			system[i*n+j] = row[moving[j]] * scale[i] * scale[j]
		}
		system[i*n+i] += damping
	}
	for l, held := range step {
		if held == 0 {
			continue
		}
		for i, k := range moving {
			right[i] -= curvature.At(k, l) * held * scale[i]
		}
	}
	factor, definite := factorise(mat.NewSymDense(n, system))
	if !definite {
		return false
	}
	factor.solve(right)
	for i, k := range moving {
		step[k] = right[i] * scale[i]
	}
	return true
}
