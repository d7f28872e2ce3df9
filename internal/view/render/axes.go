package render

var framePen = pen{colour: black, width: 2.0 / 3}

func (p *page) draw(on surface) {
	writeLines(on, p.title, point{p.width / 2, pageMargin}, textStyle{size: titleSize, align: centred})
	for _, c := range p.cells {
		if c.backdrop != nil {
			on.raster(c.area, c.backdrop.paint)
		}
		for _, s := range c.Series {
			c.drawSeries(on, s)
		}
		c.drawAxes(on)
		c.drawTags(on)
		c.drawNotes(on)
		top := c.area.top - gap - float64(len(c.legend))*legendRowHeight
		drawLegend(on, c.legend, point{c.area.left, top})
		titleAt := point{c.area.left + c.area.width()/2, top - linesHeight(c.title, labelSize)}
		writeLines(on, c.title, titleAt, textStyle{size: labelSize, align: centred})
	}
}

// writeLines writes lines downwards from a top edge, or for upward text rightwards from a left edge.
func writeLines(on surface, lines []string, edge point, style textStyle) {
	for i, line := range lines {
		at, depth := edge, style.size*(0.9+float64(i)*lineSpacing)
		if style.upwards {
			at.x += depth
		} else {
			at.y += depth
		}
		on.text(at, line, style)
	}
}

func (t tick) length() float64 {
	if t.number == "" {
		return tickLength / 2
	}
	return tickLength
}

func (c *cell) drawAxes(on surface) {
	a := c.area
	lines := [][]point{a.outline()}
	labelTop := a.bottom + tickLength
	for _, t := range c.x.ticks {
		x := a.left + t.share*a.width()
		lines = append(lines, []point{{x, a.bottom}, {x, a.bottom + t.length()}})
		if !c.X.Bare && t.number != "" {
			on.text(point{x, labelTop + gap + capHeight*numberSize}, t.number, textStyle{size: numberSize, align: centred})
		}
	}
	on.stroke(lines, framePen)
	if !c.X.Bare {
		labelTop += gap + numberSize
	}
	writeLines(on, c.x.label, point{a.left + a.width()/2, labelTop + 1}, textStyle{size: labelSize, align: centred})

	upright := textStyle{size: labelSize, align: centred, upwards: true}
	middle := a.top + a.height()/2
	c.y.drawUpright(on, a, -1, c.Y.Bare)
	writeLines(on, c.y.label, point{a.left - c.numbersBreadth - linesHeight(c.y.label, labelSize), middle}, upright)
	if c.bar != nil {
		bar := c.barBox(a)
		on.raster(bar, c.backdrop.paintBar)
		on.stroke([][]point{bar.outline()}, framePen)
		c.bar.drawUpright(on, bar, 1, false)
		writeLines(on, c.bar.label, point{bar.right + c.bar.breadth(false), middle}, upright)
	}
}

// drawUpright puts ticks and numbers on the left of an area (side -1) or on its right (side 1).
func (r ruler) drawUpright(on surface, area box, side float64, bare bool) {
	x, style := area.right, textStyle{size: numberSize}
	if side < 0 {
		x, style.align = area.left, flushRight
	}
	var lines [][]point
	for _, t := range r.ticks {
		y := area.bottom - t.share*area.height()
		lines = append(lines, []point{{x, y}, {x + side*t.length(), y}})
		if !bare && t.number != "" {
			on.text(point{x + side*(tickLength+gap-1), y + capHeight*numberSize/2}, t.number, style)
		}
	}
	on.stroke(lines, framePen)
}
