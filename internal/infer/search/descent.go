package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/physics"
)

const (
	// leastDamping keeps a step from running along a direction that the peaks do not care about.
	leastDamping = 4
	longestStep  = 0.3
)

// A state is a circuit with its lines at a view's biases.
type state struct {
	values    []float64
	frequency []float64
	slope     []float64 // by bias
	gradient  []float64 // of each row along each axis
}

// A descent improves one circuit. It pairs peaks with lines softly and moves the circuit to close the pairs. Between
// two solves it does so several times on the linearised lines, which costs next to nothing.
type descent struct {
	*match
	state
	truncation physics.Truncation
	solver     *physics.Solver
	damping    float64
	radius     float64
	score      float64
	curvature  *mat.SymDense // of the log likelihood along the axes, as of the last ranking
}

func (m *match) descend(ctx context.Context, values []float64, truncation physics.Truncation) (d *descent, err error) {
	d = &descent{match: m, truncation: truncation, damping: leastDamping, radius: longestStep}
	if d.solver, err = m.Circuit.NewSolver(truncation); err != nil {
		return nil, err
	}
	d.solver.OneCore = true
	d.state, err = d.solve(ctx, values)
	return d, err
}

func (d *descent) solve(ctx context.Context, values []float64) (state, error) {
	axes := d.space.axes
	var wrt []int
	for _, a := range axes {
		wrt = append(wrt, a.index)
	}
	if !slices.Contains(wrt, d.space.anchor) {
		wrt = append(wrt, d.space.anchor)
	}
	frequency, jacobian, err := d.solver.Derivatives(ctx, values, d.view.probes, wrt)
	if err != nil {
		return state{}, err
	}
	s := state{values, frequency, make([]float64, len(frequency)), make([]float64, len(frequency)*len(axes))}
	anchor := slices.Index(wrt, d.space.anchor)
	for row := range frequency {
		derivatives := jacobian.RawRowView(row)
		s.slope[row] = -derivatives[anchor]
		for k := range axes {
			s.gradient[row*len(axes)+k] = derivatives[k] * axes[k].stretch(values[axes[k].index])
		}
	}
	return s, nil
}

// follow moves the circuit towards the peaks that another one, outside the bounds, matches.
func (d *descent) follow(ctx context.Context, other []float64) error {
	frequency, err := d.solver.Frequencies(ctx, other, d.view.probes)
	if err != nil {
		return err
	}
	d.weigh(frequency, d.slope, d.data.rung(d.width))
	// Strong damping spends the step on what moves the lines most.
	if step := d.closePairs(&d.state, d.pairs, 100*leastDamping); longest(step) < longestStep {
		d.state = d.shifted(&d.state, step)
	}
	return nil
}

// run takes up to so many steps, and narrows the loss by at least a factor at each. A factor of 1 leaves the width
// to the peaks.
func (d *descent) run(ctx context.Context, steps int, narrowing float64) error {
	for range steps {
		rung := d.data.rung(d.width)
		if narrowing == 1 {
			rung = rungs - 1
		}
		gain, err := d.step(ctx, rung)
		if err != nil {
			return err
		}
		before := d.width
		for range 3 {
			d.width = max(d.data.finest, before/3, min(d.width*max(d.scatter, 0.5), before*narrowing))
			d.weigh(d.frequency, d.slope, rung)
		}
		if narrowing == 1 {
			d.settle(d.frequency, d.slope)
		}
		if gain < 0.1 && d.width > 0.9*before {
			break
		}
	}
	d.rank()
	return nil
}

// step returns the gain that the linearised lines promised.
func (d *descent) step(ctx context.Context, rung int) (float64, error) {
	d.weigh(d.frequency, d.slope, rung)
	before := d.weigh(d.frequency, d.slope, rung) + d.logPrior(d.values)
	ahead := d.copyFor(d.view)
	ahead.pairs = append(ahead.pairs, d.pairs...)
	step, promised := make([]float64, len(d.space.axes)), before
	for range 5 {
		step = d.closePairs(&d.state, ahead.pairs, d.damping)
		if length := longest(step); length > d.radius {
			for k := range step {
				step[k] *= d.radius / length
			}
		}
		moved := d.shifted(&d.state, step)
		promised = ahead.weigh(moved.frequency, moved.slope, rung) + d.logPrior(moved.values)
	}
	if promised-before < 0.02 {
		return 0, nil
	}
	values := d.shifted(&d.state, step).values
	next, err := d.solve(ctx, values)
	if err != nil {
		return 0, err
	}
	// A straight step leaves a valley that curves. A short one back into it needs no solve of its own.
	length := longest(step)
	if back := d.closePairs(&next, ahead.pairs, max(d.damping, 4/(length*length))); longest(back) < 0.3*length {
		next = d.shifted(&next, back)
	}
	ahead.weigh(next.frequency, next.slope, rung)
	if after := ahead.weigh(next.frequency, next.slope, rung) + d.logPrior(next.values); after > before {
		d.state, d.match = next, ahead
		d.damping, d.radius = max(leastDamping, d.damping/4), min(longestStep, 1.5*d.radius)
	} else {
		d.damping, d.radius = max(6*d.damping, 2*(promised-before)/(length*length)), length/2
	}
	return promised - before, nil
}

// shifted returns a state after a step, to first order.
func (d *descent) shifted(s *state, step []float64) state {
	moved := state{slices.Clone(s.values), slices.Clone(s.frequency), s.slope, s.gradient}
	taken := make([]float64, len(step))
	for k := range step {
		a := &d.space.axes[k]
		moved.values[a.index] = a.moved(s.values[a.index], step[k])
		taken[k] = a.distance(s.values[a.index], moved.values[a.index])
	}
	for row := range moved.frequency {
		for k, g := range s.gradient[row*len(step):][:len(step)] {
			moved.frequency[row] += g * taken[k]
		}
	}
	return moved
}

// normal returns the normal equations of the pairs and the priors.
func (d *descent) normal(s *state, pairs []pair) (curvature *mat.SymDense, pull []float64) {
	n := len(d.space.axes)
	matrix, pull := make([]float64, n*n), make([]float64, n)
	for _, p := range pairs {
		gradient, miss := s.gradient[p.row*n:][:n], d.view.points[p.point].Frequency-s.frequency[p.row]
		for a, g := range gradient {
			pull[a] += p.weight * g * miss
			for b := a; b < n; b++ {
				matrix[a*n+b] += p.weight * g * gradient[b]
			}
		}
	}
	for k := range d.space.axes {
		if a := &d.space.axes[k]; a.PriorWidth > 0 {
			g := a.stretch(s.values[a.index]) / a.PriorWidth
			matrix[k*n+k] += d.overlap * g * g
			pull[k] += d.overlap * g * (a.PriorMean - s.values[a.index]) / a.PriorWidth
		}
	}
	return mat.NewSymDense(n, matrix), pull
}

// logPrior is in the units of the peaks' log likelihood, which counts overlapping peaks in full.
func (d *descent) logPrior(values []float64) float64 {
	sum := 0.0
	for k := range d.space.axes {
		if a := &d.space.axes[k]; a.PriorWidth > 0 {
			sum -= math.Pow((values[a.index]-a.PriorMean)/a.PriorWidth, 2) / 2
		}
	}
	return sum * d.overlap
}

// closePairs returns the damped least-squares step. An axis that it would take out of bounds is held at its bound.
func (d *descent) closePairs(s *state, pairs []pair, damping float64) []float64 {
	curvature, pull := d.normal(s, pairs)
	n := len(pull)
	for k := range n {
		curvature.SetSym(k, k, curvature.At(k, k)*(1+1e-12)+damping)
	}
	step := mat.NewVecDense(n, nil)
	for range n {
		var factors mat.Cholesky
		if !factors.Factorize(curvature) {
			return make([]float64, n)
		}
		// A warning about the condition number does not matter: the step is checked against the true lines.
		_ = factors.SolveVecTo(step, mat.NewVecDense(n, pull))
		held, room := d.firstBound(s.values, step.RawVector().Data)
		if held < 0 {
			break
		}
		for k := range n {
			pull[k] -= curvature.At(k, held) * room
			curvature.SetSym(k, held, 0)
		}
		curvature.SetSym(held, held, 1)
		pull[held] = room
		step.SetVec(held, room)
	}
	return step.RawVector().Data
}

// firstBound returns the axis whose bound a step meets first, or -1, and how far that bound is.
func (d *descent) firstBound(values, step []float64) (held int, room float64) {
	held, soonest := -1, 1-1e-6
	for k := range step {
		a, length := &d.space.axes[k], max(-longestStep, min(step[k], longestStep))
		allowed := a.distance(values[a.index], a.moved(values[a.index], length))
		if math.Abs(allowed-length) > 1e-9 && allowed/length < soonest {
			held, room, soonest = k, allowed, allowed/length
		}
	}
	return held, room
}

// rank sets the score, and returns the match at the width that it is for.
func (d *descent) rank() *match {
	settled := d.copyFor(d.view)
	ratio := settled.settle(d.frequency, d.slope)
	d.curvature, _ = d.normal(&d.state, settled.pairs)
	d.curvature.ScaleSym(1/d.overlap, d.curvature)
	d.score = (ratio+d.logPrior(d.values))/d.overlap - freedomFee(d.curvature) - settled.rarityFee()
	return settled
}

// freedomFee is the logarithm of how many circuits in the ranges the peaks could tell from the one found. The search was
// free to choose any of them.
func freedomFee(curvature *mat.SymDense) float64 {
	n := curvature.SymmetricDim()
	counts := mat.NewSymDense(n, nil)
	counts.ScaleSym(1/(2*math.Pi), curvature)
	for k := range n {
		counts.SetSym(k, k, counts.At(k, k)*(1+1e-12)+1)
	}
	var factors mat.Cholesky
	if !factors.Factorize(counts) {
		return math.Inf(1)
	}
	return factors.LogDet() / 2
}
