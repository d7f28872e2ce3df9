package render

import (
	"math"

	"fluxtrace/internal/spectrum"
)

// An extent is a range of values. It is empty while low > high.
type extent struct{ low, high float64 }

func noExtent() extent { return extent{math.Inf(1), math.Inf(-1)} }

func (e *extent) add(v float64) {
	if finite(v) {
		e.low, e.high = min(e.low, v), max(e.high, v)
	}
}

func (e extent) empty() bool { return e.low > e.high }

// hugest keeps the width of any range finite.
const hugest = 1e300

// opened gives a width to a range that has none, or too little for rounding to leave ticks apart.
func (e extent) opened() extent {
	if e.empty() {
		return extent{0, 1}
	}
	e = extent{min(max(e.low, -hugest), hugest), min(max(e.high, -hugest), hugest)}
	size := max(math.Abs(e.low), math.Abs(e.high))
	switch {
	case size < 1/hugest:
		return extent{-1, 1}
	case e.high-e.low < 1e-13*size:
		return extent{e.low - size/20, e.high + size/20}
	}
	return e
}

// A scale places values along an axis.
type scale struct {
	extent // of the logarithms on a log axis
	log    bool
}

// share is 0 at the axis's start and 1 at its end. It is not finite for a value that has no place.
func (s scale) share(v float64) float64 {
	if s.log {
		v = math.Log10(v)
	}
	return (v - s.low) / (s.high - s.low)
}

// value undoes share.
func (s scale) value(share float64) float64 {
	v := s.low + share*(s.high-s.low)
	if s.log {
		return math.Pow(10, v)
	}
	return v
}

// A reach gathers what one axis must show.
type reach struct {
	log                 bool
	given, image, drawn extent
	fromZero            bool
}

func newReach(log bool) *reach {
	return &reach{log: log, given: noExtent(), image: noExtent(), drawn: noExtent()}
}

func (r *reach) add(to *extent, v float64) {
	if r.log {
		v = math.Log10(v)
	}
	to.add(v)
}

func (r *reach) addAxis(axis Axis, cells []float64) {
	if axis.Min < axis.Max && (!r.log || axis.Min > 0) {
		r.add(&r.given, axis.Min)
		r.add(&r.given, axis.Max)
	}
	if n := len(cells); n > 0 {
		for _, v := range []float64{cellEdge(cells, 0), cells[0], cellEdge(cells, n)} {
			r.add(&r.image, v)
		}
	}
}

func (r *reach) addX(p *Panel) {
	var cells []float64
	if p.hasImage() {
		cells = p.Image.X
	}
	r.addAxis(p.X, cells)
	for _, s := range p.Series {
		half := 0.0
		if s.Style == Bars {
			half = barWidth(s.X) / 2
		}
		for _, x := range s.X {
			r.add(&r.drawn, x-half)
			r.add(&r.drawn, x+half)
		}
	}
}

func (r *reach) addY(p *Panel) {
	var cells []float64
	if p.hasImage() {
		cells = p.Image.Y
	}
	r.addAxis(p.Y, cells)
	values, bars := noExtent(), noExtent()
	for _, s := range p.Series {
		if s.Style == Bars && !r.log {
			r.fromZero = true
			values.add(0)
		}
		for i, y := range s.Y {
			r.add(&values, y)
			if len(s.YErr) > 0 {
				r.add(&bars, y-s.YErr[i])
				r.add(&bars, y+s.YErr[i])
			}
		}
	}
	r.drawn.add(values.low)
	r.drawn.add(values.high)
	if !bars.empty() {
		// One huge error bar must not flatten all the points, so it may run off the panel.
		room := max(2*(values.high-values.low), 2*typicalError(p.Series))
		if r.log {
			room = 1
		}
		r.drawn.add(max(bars.low, values.low-room))
		r.drawn.add(min(bars.high, values.high+room))
	}
}

func typicalError(series []Series) float64 {
	var errors []float64
	for _, s := range series {
		for _, e := range s.YErr {
			if finite(e) {
				errors = append(errors, math.Abs(e))
			}
		}
	}
	return spectrum.Quantile(errors, 0.5)
}

func (r *reach) scale() scale {
	switch {
	case !r.given.empty():
		return scale{r.given.opened(), r.log}
	case !r.image.empty():
		return scale{r.image.opened(), r.log}
	}
	e := r.drawn.opened()
	if r.log && r.drawn.low == r.drawn.high {
		e = extent{r.drawn.low - 0.5, r.drawn.high + 0.5}
	}
	margin := 0.04 * (e.high - e.low)
	if !r.fromZero || e.low != 0 {
		e.low -= margin
	}
	e.high += margin
	return scale{e, r.log}
}

func (p *Panel) hasImage() bool {
	return p.Image != nil && p.Image.At != nil && len(p.Image.X) > 0 && len(p.Image.Y) > 0
}

// cellEdge is where cell i begins: halfway from the centre before it.
func cellEdge(centres []float64, i int) float64 {
	n := len(centres)
	switch {
	case n == 1 && i == 0:
		return extent{centres[0], centres[0]}.opened().low
	case n == 1:
		return extent{centres[0], centres[0]}.opened().high
	case i == 0:
		return centres[0] - (centres[1]-centres[0])/2
	case i == n:
		return centres[n-1] + (centres[n-1]-centres[n-2])/2
	}
	return (centres[i-1] + centres[i]) / 2
}

// barWidth is the least distance between neighbouring bars.
func barWidth(xs []float64) float64 {
	width := math.Inf(1)
	for i := 1; i < len(xs); i++ {
		if gap := math.Abs(xs[i] - xs[i-1]); gap > 0 {
			width = min(width, gap)
		}
	}
	if !finite(width) {
		return 1
	}
	return width
}
