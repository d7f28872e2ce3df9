package render

import (
	"cmp"
	"image/color"
	"math"
	"slices"
)

// Sizes in points. What lies over an image is finer, so that the data show beside it.
const (
	curveWidth, curveWidthOverImage = 1.1, 0.7
	dashWidths                      = 4.5 // a dash's length, in widths of its curve
	ringWidth, leastRing            = 0.7, 1.9
)

func (c *cell) place(x, y float64) point {
	return point{c.area.left + c.x.share(x)*c.area.width(), c.area.bottom - c.y.share(y)*c.area.height()}
}

func (c *cell) places(s Series) []point {
	points := make([]point, len(s.X))
	for i := range points {
		points[i] = c.place(s.X[i], s.Y[i])
	}
	return points
}

// styleIn returns how a series is drawn in a panel.
func (s Series) styleIn(p *Panel) Style {
	if s.Style == Dots && p.hasImage() {
		return Rings
	}
	return s.Style
}

func (s Style) hasCurve() bool { return s == Curve || s == Dashed || s == CurveWithDots }
func (s Style) hasMarks() bool { return s == Dots || s == Crosses || s == CurveWithDots || s == Rings }

func (s Style) pen(colour color.NRGBA, width float64) pen {
	if s == Dashed {
		return pen{colour, width, dashWidths * width}
	}
	return pen{colour: colour, width: width}
}

func (c *cell) drawSeries(on surface, s Series) {
	points := c.places(s)
	if s.Style = s.styleIn(c.Panel); s.Style == Bars {
		c.drawBars(on, s)
	}
	if s.Style.hasMarks() || s.Style == Bars {
		c.drawErrorBars(on, s, points)
	} else {
		c.drawBand(on, s)
	}
	// A pale rim sets a series off from an image of any colour. A print's colours were chosen together.
	rim := c.backdrop != nil && !c.Image.Grey && !c.print
	if s.Style.hasCurve() {
		width := curveWidth
		if c.backdrop != nil {
			width = curveWidthOverImage
		}
		lines, with := clipped(points, c.area), s.Style.pen(s.Colour.value(), cmp.Or(s.Width, width))
		if rim {
			on.stroke(lines, pen{colour: faded(white, 0.7), width: with.width + 0.9})
		}
		on.stroke(lines, with)
	}
	if s.Style.hasMarks() {
		inView := c.area.grown(0.01)
		points = slices.DeleteFunc(points, func(p point) bool { return !inView.holds(p) })
		radius := c.markRadius()
		if s.Style == Rings && c.backdrop == nil {
			radius *= 1.6 // to go round a dot
		}
		drawMarks(on, thinned(points), s, radius, rim || c.backdrop != nil && s.Style == Crosses)
	}
}

// drawBand shades a curve's errors, in as many pieces as it has.
func (c *cell) drawBand(on surface, s Series) {
	var upper, lower []point
	within := func(p point) point { return point{p.x, min(max(p.y, c.area.top), c.area.bottom)} }
	for i := 0; i <= len(s.YErr); i++ {
		if i < len(s.YErr) {
			top, bottom := c.place(s.X[i], s.Y[i]+s.YErr[i]), c.place(s.X[i], s.Y[i]-s.YErr[i])
			if finite(top.y) && finite(bottom.y) && c.area.grown(0.01).holds(within(top)) {
				upper, lower = append(upper, within(top)), append(lower, within(bottom))
				continue
			}
		}
		if slices.Reverse(lower); len(upper) > 1 {
			on.polygon(append(upper, lower...), faded(s.Colour.value(), 0.3))
		}
		upper, lower = nil, nil
	}
}

func (c *cell) drawErrorBars(on surface, s Series, points []point) {
	var errorBars [][]point
	for i, e := range s.YErr {
		if e > 0 && finite(e) && c.area.holds(points[i]) {
			top, bottom := c.place(s.X[i], s.Y[i]+e), c.place(s.X[i], s.Y[i]-e)
			if !finite(bottom.y) { // below zero on a log axis
				bottom.y = c.area.bottom
			}
			errorBars = append(errorBars, []point{{top.x, max(top.y, c.area.top)}, {top.x, min(bottom.y, c.area.bottom)}})
		}
	}
	on.stroke(errorBars, pen{colour: faded(s.Colour.value(), 0.6), width: 0.6})
}

// markRadius shrinks as a panel fills, and is the same for all its series.
func (c *cell) markRadius() float64 {
	count := 1
	for _, s := range c.Series {
		if s.Style.hasMarks() {
			count += len(s.X)
		}
	}
	return min(2.2, max(0.6, 0.075*c.area.width()/math.Sqrt(float64(count))))
}

// thinned drops marks that would fall on an earlier one, which bounds the size of a vector file.
func thinned(points []point) []point {
	const spotsPerPoint = 3
	taken := make(map[[2]int32]bool)
	return slices.DeleteFunc(points, func(p point) bool {
		spot := [2]int32{int32(p.x * spotsPerPoint), int32(p.y * spotsPerPoint)}
		seen := taken[spot]
		taken[spot] = true
		return seen
	})
}

func drawMarks(on surface, points []point, s Series, radius float64, rim bool) {
	if s.Style == Rings {
		drawRings(on, points, max(radius, leastRing), s.Colour.value(), rim)
		return
	}
	if s.Style != Crosses {
		if rim {
			on.discs(points, radius+0.4, white)
		}
		on.discs(points, radius, s.Colour.value())
		return
	}
	arm := max(radius, 1.5)
	var lines [][]point
	for _, p := range points {
		lines = append(lines,
			[]point{{p.x - arm, p.y - arm}, {p.x + arm, p.y + arm}}, []point{{p.x - arm, p.y + arm}, {p.x + arm, p.y - arm}})
	}
	if rim {
		on.stroke(lines, pen{colour: white, width: 1.5})
	}
	on.stroke(lines, pen{colour: s.Colour.value(), width: 0.8})
}

// drawRings leaves out a ring whose centre an earlier one nearly touches: crowded rings would fill each other in.
func drawRings(on surface, centres []point, radius float64, colour color.NRGBA, rim bool) {
	const sides, leastRadii = 14, 1.8
	spacing := leastRadii * radius
	var rings [][]point
	drawn := map[[2]int][]point{}
	for _, centre := range centres {
		column, row, crowded := int(centre.x/spacing), int(centre.y/spacing), false
		for k := range 9 {
			crowded = crowded || slices.ContainsFunc(drawn[[2]int{column + k/3 - 1, row + k%3 - 1}], func(p point) bool { return distance(p, centre) < spacing })
		}
		if crowded {
			continue
		}
		drawn[[2]int{column, row}] = append(drawn[[2]int{column, row}], centre)
		ring := make([]point, sides+1)
		for k := range ring {
			sin, cos := math.Sincos(2 * math.Pi * float64(k) / sides)
			ring[k] = point{centre.x + radius*cos, centre.y + radius*sin}
		}
		rings = append(rings, ring)
	}
	if rim {
		on.stroke(rings, pen{colour: faded(white, 0.7), width: 2 * ringWidth})
	}
	on.stroke(rings, pen{colour: colour, width: ringWidth})
}

func (c *cell) drawBars(on surface, s Series) {
	half, floor := barWidth(s.X)/2, c.area.bottom
	if !c.y.log {
		floor = c.place(0, 0).y
	}
	for i, x := range s.X {
		from, to := c.place(x-half, s.Y[i]), c.place(x+half, s.Y[i])
		bar := box{
			max(from.x, c.area.left), max(min(from.y, floor), c.area.top),
			min(to.x, c.area.right), min(max(from.y, floor), c.area.bottom),
		}
		if bar.width() > 0 && bar.height() > 0 {
			on.fill(bar, faded(s.Colour.value(), 0.75))
		}
	}
}

// clipped cuts a curve to an area, and breaks it at points that have no place.
func clipped(points []point, area box) [][]point {
	const finest = 0.1 // a shorter step, in points, cannot be seen
	var lines [][]point
	joined := false
	for i := 1; i < len(points); i++ {
		from, to, ok := clipSegment(points[i-1], points[i], area)
		if !ok {
			joined = false
			continue
		}
		if !joined || from != points[i-1] {
			lines = append(lines, []point{from, to})
		} else if line := &lines[len(lines)-1]; distance((*line)[len(*line)-1], to) > finest {
			*line = append(*line, to)
		}
		joined = to == points[i]
	}
	return lines
}

func distance(a, b point) float64 { return math.Hypot(b.x-a.x, b.y-a.y) }

func between(a, b point, share float64) point {
	return point{a.x + share*(b.x-a.x), a.y + share*(b.y-a.y)}
}

// clipSegment is Liang and Barsky's method.
func clipSegment(a, b point, area box) (from, to point, ok bool) {
	if area.holds(a) && area.holds(b) {
		return a, b, true
	}
	dx, dy := b.x-a.x, b.y-a.y
	if !finite(dx) || !finite(dy) {
		return a, b, false
	}
	enter, leave := 0.0, 1.0
	for _, side := range [4][2]float64{
		{-dx, a.x - area.left}, {dx, area.right - a.x}, {-dy, a.y - area.top}, {dy, area.bottom - a.y},
	} {
		switch towards, room := side[0], side[1]; {
		case towards < 0:
			enter = max(enter, room/towards)
		case towards > 0:
			leave = min(leave, room/towards)
		case room < 0:
			return a, b, false
		}
	}
	from, to = between(a, b, enter), between(a, b, leave)
	if leave == 1 {
		to = b
	}
	// Rounding can throw the ends of a vast segment far off.
	near := area.grown(1)
	return from, to, enter <= leave && near.holds(from) && near.holds(to)
}

// drawNotes sets each note on a pale patch beside its place. One that finds no free spot is left out.
func (c *cell) drawNotes(on surface) {
	const height, padding = noteSize * 1.15, 1.5
	var taken []box
	for _, note := range c.Notes {
		at := c.place(note.X, note.Y)
		if !c.area.grown(1).holds(at) || note.Text == "" {
			continue
		}
		text := shortened(note.Text, noteSize, c.area.width()-4*padding)
		width := textWidth(text, noteSize) + 2*padding
		shifts := []point{{0, -0.8}, {0, 0.8}, {0.7, 0}, {-0.7, 0}, {1, -1}, {-1, -1}, {1, 1}, {-1, 1}, {0, -1.9},
			{0, 1.9}}
		if note.Centred {
			shifts = []point{{0, 0}}
		}
		for _, shift := range shifts {
			left := min(max(at.x+(shift.x-0.5)*width, c.area.left+1), c.area.right-1-width)
			top := min(max(at.y+(shift.y-0.5)*height, c.area.top+1), c.area.bottom-1-height)
			patch := box{left, top, left + width, top + height}
			if !slices.ContainsFunc(taken, patch.overlaps) {
				taken = append(taken, patch)
				on.fill(patch, faded(white, 0.85))
				on.text(point{left + width/2, top + (height+capHeight*noteSize)/2}, text, textStyle{size: noteSize, align: centred})
				break
			}
		}
	}
}
