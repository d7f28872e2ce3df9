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

// A state is a circuit with its lines at a view's rows.
type state struct {
	values []float64
	curves
	gradient []float64 // of each row along each axis
}

// A descent improves one circuit. It pairs peaks with lines softly and moves the circuit to close the pairs. Between
// two solves it does so several times on the linearised lines, which costs next to nothing.
type descent struct {
	space *space
	*match
	state
	truncation physics.Truncation
	solver     *physics.Solver
	probes     []physics.Probe
	damping    float64
	radius     float64
	// score is the evidence, up to a constant of the view, and curvature is the log likelihood's along the axes. Both
	// are as of the last ranking.
	score     float64
	curvature *mat.SymDense
}

func (sp *space) descend(ctx context.Context, m *match, values []float64, truncation physics.Truncation) (d *descent, err error) {
	d = &descent{space: sp, match: m, truncation: truncation, probes: m.view.probes(sp.lines), damping: leastDamping, radius: longestStep}
	if d.solver, err = sp.Circuit.NewSolver(truncation); err != nil {
		return nil, err
	}
	d.solver.OneCore, d.solver.RoughSlopes = true, true
	if d.state, err = d.solve(ctx, values); err != nil {
		return nil, err
	}
	return d, d.lookAgain(ctx)
}

// lookAgain finds how well each line can show. That changes slowly, so a descent does not ask at each step.
func (d *descent) lookAgain(ctx context.Context) (err error) {
	if d.levels == 0 {
		d.sights = slices.Repeat([]sight{plainSight}, len(d.frequency))
		return nil
	}
	_, d.sights, err = d.look(ctx, d.solver, d.values, d.view)
	return err
}

func (d *descent) solve(ctx context.Context, values []float64) (state, error) {
	axes := d.space.axes
	wrt := make([]int, len(axes))
	for k, a := range axes {
		wrt[k] = a.index
	}
	frequency, jacobian, err := d.solver.DerivativesAndSlopes(ctx, values, d.probes, wrt)
	if err != nil {
		return state{}, err
	}
	s := state{values, curves{frequency, make([]float64, len(frequency)), d.sights}, make([]float64, len(frequency)*len(axes))}
	for k, a := range axes {
		stretch := a.stretch(values[a.index])
		for row := range frequency {
			s.gradient[row*len(axes)+k] = jacobian.At(row, k) * stretch
		}
	}
	mat.Col(s.slope, len(axes), jacobian)
	return s, nil
}

// follow moves the circuit towards the peaks that another one, outside the bounds, matches.
func (d *descent) follow(ctx context.Context, other []float64) error {
	frequency, err := d.solver.Frequencies(ctx, other, d.probes)
	if err != nil {
		return err
	}
	d.weigh(curves{frequency, d.slope, d.sights}, true)
	// Strong damping spends the step on what moves the lines most.
	if step := d.closePairs(&d.state, d.pairs, 100*leastDamping); longest(step) < longestStep {
		d.state = d.shifted(&d.state, step)
	}
	return nil
}

// run takes up to so many steps, and narrows the kernel by at least a factor at each. A factor of 1 leaves the width
// to the peaks.
func (d *descent) run(ctx context.Context, steps int, narrowing float64) error {
	const smallGain, fastest = 0.1, 3
	coarse := narrowing < 1
	for range steps {
		gain, err := d.step(ctx, coarse)
		if err != nil {
			return err
		}
		before := slices.Clone(d.parts)
		for range 3 {
			for k, s := range d.view.samples {
				p := &d.parts[k]
				p.width = max(s.finest, before[k].width/fastest, min(p.width*max(p.stretch, 0.5), before[k].width*narrowing))
			}
			d.weigh(d.curves, coarse)
		}
		if !coarse {
			d.settle(d.curves)
		}
		steady := true
		for k, p := range d.parts {
			steady = steady && p.width > 0.9*before[k].width
		}
		if gain < smallGain && steady {
			break
		}
	}
	d.rank()
	return nil
}

// step returns the gain that the linearised lines promised.
func (d *descent) step(ctx context.Context, coarse bool) (float64, error) {
	const linearTurns, leastGain = 5, 0.02
	d.weigh(d.curves, coarse)
	before := d.weigh(d.curves, coarse) + d.space.logPrior(d.values)
	ahead := d.on(d.view)
	ahead.pairs = append(ahead.pairs, d.pairs...)
	step, promised := make([]float64, len(d.space.axes)), before
	for range linearTurns {
		step = shortened(d.closePairs(&d.state, ahead.pairs, d.damping), d.radius)
		moved := d.shifted(&d.state, step)
		promised = ahead.weigh(moved.curves, coarse) + d.space.logPrior(moved.values)
	}
	if promised-before < leastGain {
		return 0, nil
	}
	next, err := d.solve(ctx, d.shifted(&d.state, step).values)
	if err != nil {
		return 0, err
	}
	// A straight step leaves a valley that curves. A short one back into it needs no solve of its own.
	length := longest(step)
	if back := d.closePairs(&next, ahead.pairs, max(d.damping, 4/(length*length))); longest(back) < 0.3*length {
		next = d.shifted(&next, back)
	}
	ahead.weigh(next.curves, coarse)
	if after := ahead.weigh(next.curves, coarse) + d.space.logPrior(next.values); after > before {
		d.state, d.match = next, ahead
		d.damping, d.radius = max(leastDamping, d.damping/4), min(longestStep, 1.5*d.radius)
	} else {
		d.damping, d.radius = max(6*d.damping, 2*(promised-before)/(length*length)), length/2
	}
	return promised - before, nil
}

func shortened(step []float64, radius float64) []float64 {
	if length := longest(step); length > radius {
		for k := range step {
			step[k] *= radius / length
		}
	}
	return step
}

// shifted returns a state after a step, to first order.
func (d *descent) shifted(s *state, step []float64) state {
	moved := state{slices.Clone(s.values), curves{slices.Clone(s.frequency), s.slope, s.sights}, s.gradient}
	taken := make([]float64, len(step))
	for k, a := range d.space.axes {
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

// normal returns the normal equations of the pairs, as a matrix' upper half and a vector.
func (d *descent) normal(s *state, pairs []pair) (matrix, pull []float64) {
	n := len(d.space.axes)
	matrix, pull = make([]float64, n*n), make([]float64, n)
	for _, p := range pairs {
		gradient, miss := s.gradient[p.row*n:][:n], p.frequency-s.frequency[p.row]
		for a, g := range gradient {
			pull[a] += p.weight * g * miss
			for b := a; b < n; b++ {
				matrix[a*n+b] += p.weight * g * gradient[b]
			}
		}
	}
	return matrix, pull
}

// closePairs returns the damped least-squares step, with the priors. An axis that it would take out of bounds is held at
// its bound.
func (d *descent) closePairs(s *state, pairs []pair, damping float64) []float64 {
	return d.closeHolding(s, pairs, damping, -1, 0)
}

// closeHolding is closePairs where one axis must take a given step.
func (d *descent) closeHolding(s *state, pairs []pair, damping float64, held int, room float64) []float64 {
	matrix, pull := d.normal(s, pairs)
	n := len(pull)
	if n == 0 {
		return nil
	}
	for k, a := range d.space.axes {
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
		if held, room = d.firstBound(s.values, step.RawVector().Data); held < 0 {
			break
		}
	}
	return step.RawVector().Data
}

// firstBound returns the axis whose bound a step meets first, or -1, and how far that bound is.
func (d *descent) firstBound(values, step []float64) (held int, room float64) {
	held, soonest := -1, 1-1e-6
	for k, a := range d.space.axes {
		length := max(-longestStep, min(step[k], longestStep))
		allowed := a.distance(values[a.index], a.moved(values[a.index], length))
		if math.Abs(allowed-length) > 1e-9 && allowed/length < soonest {
			held, room, soonest = k, allowed, allowed/length
		}
	}
	return held, room
}

// rank sets the score, and returns the match at the widths that it is for.
func (d *descent) rank() *match {
	settled := d.on(d.view)
	likelihood := settled.settle(d.curves)
	d.curvature = d.information(settled.pairs)
	d.score = likelihood + d.space.logPrior(d.values) - occam(d.curvature) - settled.showFees() - d.space.wanderFee(d.view)
	return settled
}

// information is the curvature that some pairs give the log posterior. A flat prior counts as the Gaussian of its own
// volume. It is nil where nothing is free.
func (d *descent) information(pairs []pair) *mat.SymDense {
	matrix, _ := d.normal(&d.state, pairs)
	n := len(d.space.axes)
	if n == 0 {
		return nil
	}
	for k := range n {
		matrix[k*n+k] = matrix[k*n+k]*(1+1e-12) + flatCurvature
	}
	return mat.NewSymDense(n, matrix)
}

// covarianceOf returns nil where the information has no inverse.
func covarianceOf(information *mat.SymDense) *mat.SymDense {
	var covariance mat.SymDense
	var factors mat.Cholesky
	if information == nil || !factors.Factorize(information) || factors.InverseTo(&covariance) != nil {
		return nil
	}
	return &covariance
}

// flatCurvature is that of a Gaussian with the volume of a step of 1.
const flatCurvature = 2 * math.Pi

// occam is minus the logarithm of the Occam factor: how many circuits in the ranges the peaks could tell from the one found.
// The search was free to choose any of them.
func occam(information *mat.SymDense) float64 {
	if information == nil {
		return 0
	}
	var factors mat.Cholesky
	if !factors.Factorize(information) {
		return math.Inf(1)
	}
	return (factors.LogDet() - float64(information.SymmetricDim())*math.Log(flatCurvature)) / 2
}
