package render

import "fmt"

// A legend stands above its panel, where it hides nothing.
const (
	legendRowHeight = numberSize * 1.3
	sampleWidth     = 15.0
	mostEntries     = 30
	// noSample marks the entry that counts those left out.
	noSample Style = -1
)

type legendEntry struct {
	name   string
	style  Style
	colour Colour
}

// legendEntries leaves out what an earlier panel has listed.
func legendEntries(p *Panel, listed map[legendEntry]bool) []legendEntry {
	var entries []legendEntry
	add := func(e legendEntry) {
		if e.name != "" && !listed[e] {
			listed[e] = true
			entries = append(entries, e)
		}
	}
	for _, m := range p.Masks {
		add(legendEntry{m.Name, Bars, m.Colour})
	}
	for _, s := range p.Series {
		if !s.Tagged {
			add(legendEntry{s.Name, s.styleIn(p), s.Colour})
		}
	}
	if extra := len(entries) - mostEntries; extra > 1 {
		entries = append(entries[:mostEntries], legendEntry{name: fmt.Sprintf("and %d more", extra), style: noSample})
	}
	return entries
}

func (e legendEntry) width() float64 { return sampleWidth + gap + textWidth(e.name, numberSize) }

const entryGap = 9.0

func legendRows(entries []legendEntry, room float64) [][]legendEntry {
	var rows [][]legendEntry
	used := 0.0
	for _, e := range entries {
		e.name = shortened(e.name, numberSize, room-sampleWidth-gap)
		if len(rows) == 0 || used+e.width() > room {
			rows, used = append(rows, nil), 0
		}
		rows[len(rows)-1] = append(rows[len(rows)-1], e)
		used += e.width() + entryGap
	}
	return rows
}

func drawLegend(on surface, rows [][]legendEntry, corner point) {
	for i, row := range rows {
		x, y := corner.x, corner.y+(float64(i)+0.5)*legendRowHeight
		for _, e := range row {
			e.drawSample(on, box{x, y - 3.5, x + sampleWidth, y + 3.5})
			on.text(point{x + sampleWidth + gap, y + capHeight*numberSize/2}, e.name, textStyle{size: numberSize})
			x += e.width() + entryGap
		}
	}
}

func (e legendEntry) drawSample(on surface, area box) {
	y := area.top + area.height()/2
	if e.style == Bars {
		on.fill(area, faded(e.colour.value(), 0.75))
	}
	if e.style.hasCurve() {
		on.stroke([][]point{{{area.left, y}, {area.right, y}}}, e.style.pen(e.colour.value(), 1.2))
	}
	if e.style.hasMarks() {
		at := point{area.right - 4, y}
		if e.style == CurveWithDots {
			at.x = area.left + area.width()/2
		}
		if e.style == Rings { // a fine ring alone shows too little of its colour
			on.discs([]point{at}, 2.8, e.colour.value())
			on.discs([]point{at}, 1.5, white)
			return
		}
		drawMarks(on, []point{at}, Series{Style: e.style, Colour: e.colour}, 2.4, false)
	}
}
