package peaks

import (
	"math"

	"fluxtrace/internal/lines/lorentzian"
)

// split returns the peaks at a proposal, given the best single one or nil. That one may be a blend of two lines. Where
// two lines fill the trace, they pass for its background, and it may be the gap between them.
func (s *scan) split(whole *peak, proposed lorentzian.Shape, floor float64) []*peak {
	var alone []*peak
	shape := proposed
	if whole != nil {
		alone, shape = []*peak{whole}, whole.Shape
	}
	filling := len(s.peaks) == 0 && 4*reach*shape.Width > s.span()
	switch {
	case whole == nil || whole.hidden:
		if !filling {
			return alone
		}
	case whole.surplus < misfitting/2 && whole.misshape < described, whole.snr < floor:
		return alone
	case !filling && (whole.snr < math.Sqrt2*floor || whole.Width < 3*whole.step):
		return alone
	}
	around := shape
	if filling {
		// As much of the trace as needs no binning.
		around.Width = max(shape.Width, (windowSamples-3)/(2.0*reach)*s.stepAt(s.index(shape.Centre)))
	}
	w := s.window(around)
	single, _ := w.fit(shape)
	double := w.bestPair(shape, filling)
	if !w.isPair(&double) {
		return alone
	}
	gain := w.gain(&single, double.Misfit)
	depth, certainty := w.valley(&double)
	if gain > 1.5*insisted {
		if pair := w.pair(&double); resolved(pair, depth, floor) {
			pair[0].parting.keep(whole)
			return pair
		}
	}
	if whole != nil && gain > insisted/2 && certainty > misfitting {
		// Nothing says which of two tops is the line, or whether both are its horns.
		a, b := double.Lines[0].Centre, double.Lines[1].Centre
		whole.sigma = math.Hypot(whole.sigma, min(math.Abs(whole.Centre-a), math.Abs(whole.Centre-b)))
	}
	return alone
}

// bestPair fits two lines in place of a shape, and leaves the window with their kind of profile.
func (w window) bestPair(shape lorentzian.Shape, filling bool) lorentzian.Fit {
	at := func(offset, width float64) lorentzian.Shape {
		return lorentzian.Shape{Centre: shape.Centre + offset*shape.Width, Width: max(w.Narrowest, width*shape.Width)}
	}
	w.Odd, w.Gaussian = false, false
	starts := [][2]lorentzian.Shape{{at(-1.0/3, 1.0/3), at(1.0/3, 1.0/3)}}
	if filling {
		// The last start is a true line on a passband, which the pair must beat.
		w.Order, starts = 2, append(starts, w.tops(), [2]lorentzian.Shape{at(0, 1), at(0, 4)})
	}
	best := lorentzian.Fit{Misfit: math.Inf(1)}
	for _, start := range starts {
		if fit := w.Descend(start[:]...); fit.Misfit < best.Misfit {
			best = fit
		}
	}
	if !w.isPair(&best) || !w.misfits(&best) {
		return best
	}
	w.Gaussian = true
	if other := w.Descend(best.Lines[0].Shape, best.Lines[1].Shape); other.Misfit < best.Misfit {
		return other
	}
	w.Gaussian = false
	return best
}

// tops returns the sample that is farthest from the chord between the window's ends, and the one that rises most
// beyond a valley from there.
func (w window) tops() [2]lorentzian.Shape {
	last := len(w.Value) - 1
	tilt := times(w.Value[last]-w.Value[0], 1/(w.Frequency[last]-w.Frequency[0]))
	rise := func(j int) complex128 { return w.Value[j] - w.Value[0] - times(tilt, w.Frequency[j]-w.Frequency[0]) }
	first := 0
	for j := range w.Value {
		if dot(rise(j), rise(j)) > dot(rise(first), rise(first)) {
			first = j
		}
	}
	second, most := first, 0.0
	for _, direction := range []int{-1, 1} {
		lowest := math.Inf(1)
		for j := first; j >= 0 && j <= last; j += direction {
			height := dot(rise(j), rise(first))
			if lowest = min(lowest, height); height-lowest > most {
				second, most = j, height-lowest
			}
		}
	}
	a, b := w.Frequency[first], w.Frequency[second]
	width := max(w.Narrowest, math.Abs(a-b)/2)
	return [2]lorentzian.Shape{{Centre: a, Width: width}, {Centre: b, Width: width}}
}

// pair describes both lines of a fit, against the noise at their own width. It uses up the window.
func (w window) pair(fit *lorentzian.Fit) []*peak {
	a, b := fit.Lines[0].Shape, fit.Lines[1].Shape
	back := w.white.inverse()
	w.white = w.scan.slice.whitening((a.Width + b.Width) / 2 / w.scan.stepAt(w.scan.index(a.Centre)))
	for j, value := range w.Value {
		w.Value[j] = w.white.of(back.of(value))
	}
	own := w.Solve(a, b)
	first, second := w.peak(&own, 0), w.peak(&own, 1)
	first.parting = &parting{a: a, b: b}
	second.parting = first.parting
	return []*peak{first, second}
}

// isPair reports whether a fit has two lines side by side in the window, which point the same way.
func (w window) isPair(fit *lorentzian.Fit) bool {
	const aligned = 0.8 // the cosine between their heights
	a, b := fit.Lines[0], fit.Lines[1]
	return fit.Count == 2 && w.holds(a.Shape) && w.holds(b.Shape) && max(a.Width, b.Width) <= w.scan.widest &&
		dot(a.Height, b.Height) >= aligned*norm(a.Height)*norm(b.Height) &&
		math.Abs(a.Centre-b.Centre) > (a.Width+b.Width)/4
}

// valley is how far the samples fall between two lines, as a share of the lower one's top and in standard deviations.
// The fit's own curve would not do: it has a valley even where it stands for one flat top.
func (w window) valley(fit *lorentzian.Fit) (depth, certainty float64) {
	a, b := fit.Lines[0], fit.Lines[1]
	direction := times(a.Height+b.Height, 1/norm(a.Height+b.Height))
	blur := max(math.Abs(a.Centre-b.Centre)/8, (w.Frequency[1]-w.Frequency[0])/4)
	level := func(centre float64) (mean, variance float64) {
		total := math.SmallestNonzeroFloat64
		for j, frequency := range w.Frequency {
			if x := (frequency - centre) / blur; math.Abs(x) < 4 {
				share := math.Exp(-x * x / 2)
				mean += share * dot(w.Value[j]-fit.Background(frequency), direction)
				variance, total = variance+share*share/(w.Weight[j]*w.Weight[j]), total+share
			}
		}
		return mean / total, variance / total / total
	}
	first, _ := level(a.Centre)
	second, _ := level(b.Centre)
	between, variance := level((a.Centre*b.Width + b.Centre*a.Width) / (a.Width + b.Width))
	top := min(first, second)
	return 1 - between/top, (top - between) / math.Sqrt(2*variance*w.leastVariance(fit))
}

// resolved reports whether two fitted lines are peaks of their own, given the depth of the valley between them.
func resolved(pair []*peak, depth, floor float64) bool {
	const deep = 0.1
	a, b := pair[0], pair[1]
	return (depth > deep || a.parting.isWide()) &&
		min(a.snr, b.snr) >= floor && min(a.size(), b.size()) >= shoulder*max(a.size(), b.size())
}
