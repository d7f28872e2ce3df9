package search

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// narrowing is the least factor by which each step of a coarse descent narrows the kernel.
const narrowing = 0.75

// A descent improves one circuit. It pairs peaks with lines softly and moves the circuit to close the pairs. Between
// two solves it does so several times on the linearised lines, which costs next to nothing.
type descent struct {
	*judge.Match
	state
	truncation      physics.Truncation
	solver          *physics.Solver
	probes          []physics.Probe
	damping, radius float64
}

func (sp *space) descend(ctx context.Context, m *judge.Match, values []float64,
	t physics.Truncation) (d *descent, err error) {
	d = &descent{Match: m, truncation: t, probes: m.View.Probes(sp.Lines), damping: leastDamping, radius: longestStep}
	if d.solver, err = sp.newSolver(t); err != nil {
		return nil, err
	}
	d.space = sp
	if d.state, err = d.solve(ctx, values); err != nil {
		return nil, err
	}
	return d, d.lookAgain(ctx)
}

func (sp *space) descendRoughly(ctx context.Context, m *judge.Match, values []float64) (*descent, error) {
	truncation, err := sp.roughTruncation(values)
	if err != nil {
		return nil, err
	}
	return sp.descend(ctx, m, values, truncation)
}

// lookAgain finds how well each line can show. That changes slowly, so a descent does not ask at each step.
func (d *descent) lookAgain(ctx context.Context) (err error) {
	if d.Levels == 0 {
		d.Sights = judge.PlainSights(len(d.Frequency))
		return nil
	}
	d.space.budget.charge(d.truncation, len(d.View.Places))
	_, d.Sights, err = d.Look(ctx, d.solver, d.values, d.View)
	return err
}

func (d *descent) solve(ctx context.Context, values []float64) (state, error) {
	axes := d.space.axes
	wrt := make([]int, len(axes))
	for k, a := range axes {
		wrt[k] = a.index
	}
	d.solver.Tolerance = toleranceOf(d.Match)
	d.space.budget.charge(d.truncation, len(d.View.Places))
	frequency, jacobian, err := d.solver.DerivativesAndSlopes(ctx, values, d.probes, wrt)
	if err != nil {
		return state{}, err
	}
	curves := judge.Curves{Frequency: frequency, Slope: mat.Col(nil, len(axes), jacobian), Sights: d.Sights}
	s := state{d.space, values, curves, make([]float64, len(frequency)*len(axes))}
	for k, a := range axes {
		stretch := a.stretch(values[a.index])
		for row := range frequency {
			s.gradient[row*len(axes)+k] = jacobian.At(row, k) * stretch
		}
	}
	return s, nil
}

// toleranceOf is the error of the lines that a match will not notice.
func toleranceOf(m *judge.Match) float64 {
	tolerance := math.Inf(1)
	for k, sample := range m.View.Samples {
		tolerance = min(tolerance, max(m.Parts[k].Width/survey.Many, sample.Finest))
	}
	return tolerance
}

// follow moves the circuit towards the peaks that another one, outside the bounds, matches.
func (d *descent) follow(ctx context.Context, other []float64) error {
	frequency, err := d.solver.Frequencies(ctx, other, d.probes)
	if err != nil {
		return err
	}
	d.Weigh(judge.Curves{Frequency: frequency, Slope: d.Slope, Sights: d.Sights}, true)
	// Strong damping spends the step on what moves the lines most.
	if step := d.closePairs(d.Pairs, stiff*leastDamping); longest(step) < longestStep {
		d.state = d.shifted(step)
	}
	return nil
}

// run takes up to so many steps, and narrows the kernel by at least a factor at each. A factor of 1 leaves the width
// to the peaks.
func (d *descent) run(ctx context.Context, steps int, factor float64) error {
	coarse := factor < 1
	for range steps {
		gain, err := d.step(ctx, coarse)
		if err != nil {
			return err
		}
		before := slices.Clone(d.Parts)
		for range survey.Few {
			for k, s := range d.View.Samples {
				p := &d.Parts[k]
				likeliest := min(p.Width*max(p.Stretch, 0.5), before[k].Width*factor)
				p.Width = max(s.Finest, before[k].Width/survey.Sigmas, likeliest)
			}
			d.Weigh(d.Curves, coarse)
		}
		if !coarse {
			d.Settle(d.Curves)
		}
		// The descent is over when neither the circuit nor what the peaks say of the width moves any more.
		steady := true
		for k, p := range d.Parts {
			steady = steady && (p.Stretch > 1 || p.Width > (1-judge.Little)*before[k].Width)
		}
		if gain < 0.5 && steady && (coarse || gain == 0 || d.radius == longestStep) {
			break
		}
	}
	return nil
}

// step is one of Levenberg and Marquardt's. It returns the gain that the linearised lines promised.
func (d *descent) step(ctx context.Context, coarse bool) (float64, error) {
	const dampingFactor = 5
	d.Weigh(d.Curves, coarse)
	before := d.Weigh(d.Curves, coarse) + d.space.logPrior(d.values)
	ahead := d.On(d.View)
	ahead.Pairs = append(ahead.Pairs, d.Pairs...)
	var step []float64
	promised := before
	for range survey.Few + 1 {
		step = shortened(d.closePairs(ahead.Pairs, d.damping), d.radius)
		moved := d.shifted(step)
		promised = ahead.Weigh(moved.Curves, coarse) + d.space.logPrior(moved.values)
	}
	if promised-before < judge.Little {
		return 0, nil
	}
	next, err := d.solve(ctx, d.shifted(step).values)
	if err != nil {
		return 0, err
	}
	// A straight step leaves a valley that curves. A short one back into it needs no solve of its own.
	length := longest(step)
	back := next.closePairs(ahead.Pairs, max(d.damping, leastDamping/(length*length)))
	if longest(back) < length/survey.Sigmas {
		next = next.shifted(back)
	}
	ahead.Weigh(next.Curves, coarse)
	if ahead.Weigh(next.Curves, coarse)+d.space.logPrior(next.values) > before {
		d.state, d.Match = next, ahead
		d.damping, d.radius = max(leastDamping, d.damping/dampingFactor), min(longestStep, math.Sqrt2*d.radius)
	} else {
		d.damping, d.radius = max(dampingFactor*d.damping, 2*(promised-before)/(length*length)), length/2
	}
	return promised - before, nil
}

// promise stands in for the evidence, up to a constant of the view, where descents are too many and too rough to be
// judged. It also returns the curvature along the axes.
func (d *descent) promise() (float64, *mat.SymDense) {
	settled := d.On(d.View)
	likelihood := settled.Settle(d.Curves)
	information := d.information(settled.Pairs)
	return likelihood + d.space.logPrior(d.values) - judge.Occam(information) + settled.LinePrior(), information
}

// closeHeld follows a start's held pairs on the true lines, which are far from linear over so long a step. It returns
// nil if they stay open.
func (sp *space) closeHeld(ctx context.Context, from start) ([]float64, error) {
	d, err := sp.descendRoughly(ctx, from.match, from.values)
	if err != nil {
		return nil, err
	}
	for range survey.Turns {
		step := shortened(d.closePairs(from.held, leastDamping), 2*longestStep)
		if longest(step) < sameCircuit {
			d.state = d.shifted(step)
			break
		}
		if d.state, err = d.solve(ctx, d.shifted(step).values); err != nil {
			return nil, err
		}
	}
	if d.opened(d.state, from.held) {
		return nil, nil
	}
	return d.values, nil
}
