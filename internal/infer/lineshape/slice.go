package lineshape

import (
	"math"
	"slices"
)

const (
	// Lines closer than coincident widths are one feature: no height could tell them apart.
	coincident = 0.03
	// spareFreedom is the fewest pixels that a window must have beyond its unknowns.
	spareFreedom = 4
)

// A cell is one line at one bias.
type cell struct {
	model   float64    // the model's frequency
	offset  float64    // from there to where the shape is put
	width   float64    // of the shape
	weight  complex128 // the height that the slice and its neighbours support; zero where no line shows
	noise   float64    // the variance of each part of a pixel
	seen    sighting
	foreign bool // what shows here is another feature
}

// A sighting is what one slice says of one line. The evidence on a shape's numbers is for a height of 1.
type sighting struct {
	covered        bool // the line lies among measured pixels; nothing else is set without that
	height         reading
	variance       float64 // of the window's residuals
	freedom        float64
	place          evidence
	width, skew    evidence
	skewWithCentre complex128 // the inner product of those two derivatives
	bend           complex128 // the residual's inner product with the second derivative
}

// Evidence on one number: its derivative's inner products with the residual and with itself.
type evidence struct {
	pull  complex128
	power float64
}

// A group is the lines that share a window at one bias, whose positions' errors are correlated.
type group struct {
	lines       []int
	products    []complex128 // of their derivatives by the centre, line by line
	correlation float64      // between adjacent pixels' residuals
	curvedGain  float64      // what two more terms of background would gain, in variances
}

// A slice is the state of one bias.
type slice struct {
	cells  []cell
	strays []Feature
	spikes []int // pixels that are left out
	groups []group
}

func (s *state) feature(bias, line int) Feature {
	c := &s.slices[bias].cells[line]
	return Feature{Centre: c.model + c.offset, Width: c.width, Skew: s.skews[line].angle}
}

// inView lists the lines that reach the map at a bias. Of two that coincide, it keeps the one more often seen.
func (s *state) inView(bias int) (lines []int, features []Feature) {
	axis := s.Map.Frequency
	for _, line := range s.byStrength {
		f := s.feature(bias, line)
		hidden := slices.ContainsFunc(features, func(other Feature) bool {
			return math.Abs(other.Centre-f.Centre) < coincident*min(f.Width, other.Width)
		})
		if !hidden && f.Centre > axis[0]-2*f.Width && f.Centre < axis[len(axis)-1]+2*f.Width {
			lines, features = append(lines, line), append(features, f)
		}
	}
	return lines, features
}

// look projects each window of a slice, and records what it says of its lines. With explore it also moves, drops
// and finds the features that the model lacks. It shows each solved window to also, if that is not nil.
func (s *state) look(p *projector, bias int, explore bool, also func(*view)) {
	at := &s.slices[bias]
	for line := range at.cells {
		at.cells[line].seen = sighting{height: missing}
	}
	at.groups = at.groups[:0]
	lines, features := s.inView(bias)
	var strays []Feature
	for _, w := range windowsOf(s.Map.Frequency, features) {
		v := view{projector: p, state: s, bias: bias, window: w, lines: lines, features: features}
		for _, stray := range at.strays {
			if stray.Centre >= s.Map.Frequency[w.from] && stray.Centre <= s.Map.Frequency[w.to-1] && v.clearOfLines(stray) {
				v.strays = append(v.strays, stray)
			}
		}
		if !v.project() {
			continue
		}
		if explore && !v.explore() {
			continue
		}
		v.record()
		if also != nil {
			also(&v)
		}
		strays = append(strays, v.strays...)
	}
	at.strays = strays
}

// A view is one window while it is being solved.
type view struct {
	*projector
	state    *state
	bias     int
	window   window
	lines    []int     // all that are in view at this bias
	features []Feature // their shapes
	strays   []Feature // those in this window

	// Where each kind of column begins.
	firstLine, firstStray, firstProbe, firstCurve int
	bends                                         [][]complex128
}

// The columns of a line among the probes, and of a stray in the basis.
const (
	centreProbe, widthProbe, skewProbe, probesPerLine   = 0, 1, 2, 3
	strayHeight, strayCentre, strayWidth, termsPerStray = 0, 1, 2, 3
)

// project solves the window, and reports whether it has enough pixels and any signal.
func (v *view) project() bool {
	v.load(v.state.Map, v.bias, v.window, v.state.slices[v.bias].spikes)
	if len(v.signal) < 2+len(v.window.members)+spareFreedom {
		return false
	}
	terms := v.backgroundTerms(v.features, v.window) + min(v.state.extraTerms, len(v.signal)/10)
	v.firstLine = terms
	v.firstStray = v.firstLine + len(v.window.members)
	v.firstProbe = v.firstStray + termsPerStray*len(v.strays)
	v.firstCurve = v.firstProbe + probesPerLine*len(v.window.members)
	if len(v.signal) < v.firstProbe+spareFreedom {
		return false
	}
	v.addPolynomials(0, terms)
	for range v.firstCurve - terms + len(v.window.members) {
		v.column()
	}
	// The second derivatives meet only the residual, so they stay out of the inner products.
	v.bends = append(v.bends[:0], v.columns[v.firstCurve:]...)
	v.columns = v.columns[:v.firstCurve]
	v.addPolynomials(terms, terms+2)
	for n, k := range v.window.members {
		shape, probes := v.features[k].profile(v.isComplex), v.columns[v.firstProbe+probesPerLine*n:]
		for j, frequency := range v.frequency {
			at := shape.jet(frequency)
			v.columns[v.firstLine+n][j], v.bends[n][j] = at.value, at.bend
			probes[centreProbe][j], probes[widthProbe][j], probes[skewProbe][j] = at.byCentre, at.byWidth, at.bySkew
		}
	}
	for n, stray := range v.strays {
		shape, columns := stray.profile(v.isComplex), v.columns[v.firstStray+termsPerStray*n:]
		for j, frequency := range v.frequency {
			at := shape.jet(frequency)
			columns[strayHeight][j], columns[strayCentre][j], columns[strayWidth][j] = at.value, at.byCentre, at.byWidth
		}
	}
	v.solve(v.firstProbe)
	return v.variance() > 0
}

func (v *view) evidence(probe int) evidence {
	return evidence{v.pull(probe), max(0, real(v.product(probe, probe)))}
}

func (v *view) record() {
	at, variance := &v.state.slices[v.bias], v.variance()
	g := group{correlation: v.neighbourCorrelation()}
	for probe := v.firstCurve; probe < len(v.columns); probe++ {
		if e := v.evidence(probe); e.power > dependent*float64(len(v.signal)) {
			g.curvedGain += squared(e.pull) / e.power / variance / v.parts()
		}
	}
	var probes []int
	for n, k := range v.window.members {
		f, probe := v.features[k], v.firstProbe+probesPerLine*n
		if !v.covers(f) || !v.swept[v.firstLine+n] {
			continue
		}
		seen := sighting{
			covered: true, height: reading{v.coefficient(v.firstLine + n), v.spread(v.firstLine + n)}, variance: variance, freedom: v.freedom(),
			place: v.evidence(probe + centreProbe), width: v.evidence(probe + widthProbe), skew: v.evidence(probe + skewProbe),
			skewWithCentre: v.product(probe+skewProbe, probe+centreProbe), bend: v.dot(v.bends[n], v.residual),
		}
		at.cells[v.lines[k]].seen = seen
		g.lines, probes = append(g.lines, v.lines[k]), append(probes, probe+centreProbe)
	}
	for _, a := range probes {
		for _, b := range probes {
			g.products = append(g.products, v.product(a, b))
		}
	}
	if g.lines != nil {
		at.groups = append(at.groups, g)
	}
}
