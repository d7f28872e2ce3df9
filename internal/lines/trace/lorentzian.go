package trace

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// refit moves each crest of one line to the centre of a Lorentzian fitted to its slice, and drops those whose
// slice shows no such line inside the area.
func (f *Filtered) refit(ctx context.Context, crests []crest, area Area, height float64) ([]crest, error) {
	var widths []float64
	for _, c := range crests {
		width := c.Width
		if width == 0 {
			width = FWHMPerScale * c.scale.Frequency * c.step
		}
		widths = append(widths, width)
	}
	var fitted []crest
	// One faint slice says little about its width. The second round knows the whole line's, and keeps near it.
	for _, leeway := range []float64{1, 0.4} {
		usual := median(widths)
		fitted = make([]crest, len(crests))
		err := eachBand(ctx, len(crests), func(band span) {
			for k := band.From; k < band.To; k++ {
				fitted[k] = f.fitSlice(crests[k], area, height, usual, leeway)
			}
		})
		fitted = slices.DeleteFunc(fitted, func(c crest) bool { return c.Sigma == 0 })
		if err != nil || len(fitted) == 0 {
			return nil, err
		}
		widths = widths[:0]
		for _, c := range fitted {
			widths = append(widths, c.Width)
		}
	}
	return fitted, nil
}

// The parameters of a lorentzianFit, whose lengths are in the usual half width.
const (
	pOffset = iota
	pSlope
	pHeight
	pCentre
	pLogWidth
	parameters
)

// A lorentzianFit is a Lorentzian on a straight background, against samples whose noise is 1.
type lorentzianFit struct {
	x, y   []float64
	leeway float64 // Gaussian width of the prior on pLogWidth
}

// fitSlice returns the zero crest if it fails.
func (f *Filtered) fitSlice(c crest, area Area, height, usualWidth, leeway float64) crest {
	const leastSignificance = 2.5
	i, unit := c.row, max(usualWidth, c.step)/2
	noise := f.sliceNoise(i, c.column)
	if f.deviation {
		noise *= deviationNoise
	}
	problem, row := lorentzianFit{leeway: leeway}, f.row(i)
	window := f.window(c, max(5, round(6*unit/c.step)), height)
	for j := window.From; j < window.To; j++ {
		if f.stateAt(i, j) == measured {
			problem.x = append(problem.x, (f.frequency[j]-c.Frequency)/unit)
			problem.y = append(problem.y, float64(row[j]-row[c.column])/noise)
		}
	}
	if len(problem.x) <= parameters {
		return crest{}
	}
	p, errors, ok := problem.solve()
	centre := c.Frequency + unit*p[pCentre]
	j, _ := slices.BinarySearch(f.frequency, centre)
	if !ok || math.Copysign(1, c.SNR)*p[pHeight] < leastSignificance*errors[pHeight] || errors[pCentre] > 2 ||
		j <= window.From || j >= window.To || !area.Has(i, j) && !area.Has(i, j-1) {
		return crest{}
	}
	c.Frequency, c.Sigma = centre, unit*errors[pCentre]
	c.Width, c.SNR = 2*unit*math.Exp(p[pLogWidth]), p[pHeight]
	return c
}

// window returns the columns within radius of a crest, but no further than halfway to another line.
func (f *Filtered) window(c crest, radius int, height float64) span {
	columns := holding(f.columns, c.column)
	room := func(direction int) int {
		for d := max(2, round(2*c.scale.Frequency)); d <= 2*radius; d++ {
			j := c.column + direction*d
			if _, _, top := f.vertex(c.row, j); top && f.strengthAt(c.row, j) > height*f.peak && f.snr(c.row, j) > 4 {
				return max(3, d/2)
			}
		}
		return radius
	}
	return span{max(columns.From, c.column-room(-1)), min(columns.To, c.column+room(1)+1)}
}

// linearise returns the cost at p, with the normal equations of a Gauss-Newton step.
func (l *lorentzianFit) linearise(p [parameters]float64) (cost float64, normal *mat.SymDense, gradient *mat.VecDense) {
	var a [parameters * parameters]float64
	var g [parameters]float64
	width := math.Exp(p[pLogWidth])
	for k, x := range l.x {
		u := (x - p[pCentre]) / width
		shape := 1 / (1 + u*u)
		flank := 2 * p[pHeight] * u * shape * shape
		residual := l.y[k] - p[pOffset] - p[pSlope]*x - p[pHeight]*shape
		derivatives := [parameters]float64{1, x, shape, flank / width, flank * u}
		cost += residual * residual
		for r, d := range derivatives {
			g[r] += d * residual
			for c := r; c < parameters; c++ {
				a[r*parameters+c] += d * derivatives[c]
			}
		}
	}
	stiffness := 1 / (l.leeway * l.leeway)
	a[len(a)-1] += stiffness
	g[pLogWidth] -= stiffness * p[pLogWidth]
	return cost + stiffness*p[pLogWidth]*p[pLogWidth], mat.NewSymDense(parameters, a[:]), mat.NewVecDense(parameters, g[:])
}

// solve runs Levenberg-Marquardt, and returns the parameters with their standard errors.
func (l *lorentzianFit) solve() (p, errors [parameters]float64, ok bool) {
	const maxSteps = 60
	var (
		factors mat.Cholesky
		step    mat.VecDense
		damped  = mat.NewSymDense(parameters, nil)
	)
	cost, normal, gradient := l.linearise(p)
	// The height starts at zero, so the first step solves for the three linear parameters alone.
	for n, damping := 0, 1e-4; n < maxSteps && !ok; n++ {
		damped.CopySym(normal)
		for k := range parameters {
			damped.SetSym(k, k, normal.At(k, k)*(1+damping)+1e-3)
		}
		if !factors.Factorize(damped) {
			return p, errors, false
		}
		_ = factors.SolveVecTo(&step, gradient) // a poor step is caught by its cost
		trial := p
		for k := range trial {
			trial[k] += step.AtVec(k)
		}
		trialCost, trialNormal, trialGradient := l.linearise(trial)
		ok = n > 0 && damping < 1 && math.Abs(cost-trialCost) < 1e-4+1e-7*cost
		if trialCost <= cost {
			p, cost, normal, gradient, damping = trial, trialCost, trialNormal, trialGradient, damping/5
		} else {
			damping = max(8*damping, 1e-3)
		}
	}
	var covariance mat.SymDense
	if !ok || !factors.Factorize(normal) || factors.InverseTo(&covariance) != nil {
		return p, errors, false
	}
	// A line of another shape leaves residuals above the noise, and its centre is that much less sure.
	scale := max(1, cost/float64(len(l.x)-parameters+1))
	for k := range errors {
		errors[k] = math.Sqrt(covariance.At(k, k) * scale)
	}
	return p, errors, true
}
