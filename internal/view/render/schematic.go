package render

import (
	"cmp"
	"io"
	"math"
	"slices"
)

// A Schematic is a circuit diagram. Each node is a level wire, and each part stands in a column of its own between two
// of them, which suits any topology. Wires meet only at dots.
type Schematic struct {
	Title string
	Nodes []string // from the bottom up
	// Grounded says that the first node is the ground.
	Grounded bool
	Parts    []Part
	Notes    []string // beneath the diagram
}

// A Part is one element between two of a Schematic's nodes.
type Part struct {
	Symbol   Symbol
	From, To int
	Labels   []string
	Flux     string // what threads it, if anything
}

// A Symbol is how a part is drawn.
type Symbol int

// The symbols.
const (
	Capacitor Symbol = iota
	Inductor
	Junction
)

// Sizes in points.
const (
	schematicMargin = 18.0
	railSpacing     = 62.0
	symbolReach     = 8.0 // half the width of a symbol
	labelGap        = 5.0
	noteSpacing     = 1.4 * noteSize
)

var (
	wire       = pen{colour: black, width: 1.1}
	fluxColour = rgb(0x0072b2)
)

// Write draws the diagram as "png", "svg" or "pdf".
func (s *Schematic) Write(w io.Writer, format string) error {
	const leastWidth = 380
	// In this order a chain of qubits has no crossing wires.
	parts := slices.SortedStableFunc(slices.Values(s.Parts), func(a, b Part) int {
		return cmp.Or(max(a.From, a.To)-max(b.From, b.To), min(b.From, b.To)-min(a.From, a.To))
	})
	x := schematicMargin + symbolReach
	for _, name := range s.Nodes {
		x = max(x, schematicMargin+textWidth(name, labelSize)+2*labelGap)
	}
	var columns []float64
	for _, part := range parts {
		columns = append(columns, x)
		x += part.labelWidth() + 2*symbolReach + 3*labelGap
	}
	width := max(x+labelGap, leastWidth)
	var notes []string
	for _, note := range s.Notes {
		notes = append(notes, wrapped(note, noteSize, width-2*schematicMargin)...)
	}
	bottom := 2*schematicMargin + titleSize + railSpacing*float64(len(s.Nodes)-1)
	on, err := newSurface(format, width, bottom+2.5*schematicMargin+noteSpacing*float64(len(notes)))
	if err != nil {
		return err
	}
	level := func(node int) float64 { return bottom - railSpacing*float64(node) }
	on.text(point{width / 2, schematicMargin + capHeight*titleSize/2}, shortened(oneLine(s.Title), titleSize, width), textStyle{size: titleSize, align: centred})
	for node, name := range s.Nodes {
		var joints []point
		for i, part := range parts {
			if part.From == node || part.To == node {
				joints = append(joints, point{columns[i], level(node)})
			}
		}
		if joints != nil {
			drawRail(on, joints, name, node == 0 && s.Grounded)
		}
	}
	for i, part := range parts {
		part.draw(on, columns[i], level(max(part.From, part.To)), level(min(part.From, part.To)))
	}
	for i, note := range notes {
		on.text(point{schematicMargin, bottom + 2*schematicMargin + noteSpacing*float64(i)}, note, textStyle{size: noteSize})
	}
	return on.finish(w)
}

func drawRail(on surface, joints []point, name string, grounded bool) {
	const dot = 2.2
	first := joints[0]
	on.stroke([][]point{{first, joints[len(joints)-1]}}, wire)
	on.discs(joints, dot, black)
	on.text(point{first.x - labelGap, first.y + capHeight*labelSize/2}, name, textStyle{size: labelSize, align: flushRight})
	if !grounded {
		return
	}
	bars := [][]point{{first, {first.x, first.y + symbolReach}}}
	for step := 0.0; step < 3; step++ {
		y, reach := first.y+symbolReach+3*step, symbolReach*(1-step/3)
		bars = append(bars, []point{{first.x - reach, y}, {first.x + reach, y}})
	}
	on.stroke(bars, wire)
}

func (p Part) labelWidth() float64 {
	width := textWidth(p.Flux, noteSize)
	for _, label := range p.Labels {
		width = max(width, textWidth(label, noteSize))
	}
	return width
}

// draw puts the symbol just below the upper node.
func (p Part) draw(on surface, x, top, bottom float64) {
	y := top + railSpacing/2
	shape, half := p.Symbol.shape(point{x, y})
	on.stroke(append(shape, []point{{x, top}, {x, y - half}}, []point{{x, y + half}, {x, bottom}}), wire)
	lines := len(p.Labels)
	if p.Flux != "" {
		lines++
	}
	at := point{x + symbolReach + labelGap, y - noteSpacing*float64(lines-1)/2 + capHeight*noteSize/2}
	for _, label := range p.Labels {
		on.text(at, label, textStyle{size: noteSize})
		at.y += noteSpacing
	}
	if p.Flux == "" {
		return
	}
	on.text(at, p.Flux, textStyle{size: noteSize, colour: fluxColour})
	// The arrow points from From to To, the sense in which the flux counts.
	const arrow = 3.5
	tip, back := top+railSpacing/8-arrow/2, top+railSpacing/8+1.5*arrow
	if p.To < p.From {
		tip, back = back, tip
	}
	on.polygon([]point{{x, tip}, {x - arrow, back}, {x + arrow, back}}, fluxColour)
}

// shape returns a symbol's lines about a centre, and half its height.
func (s Symbol) shape(c point) (lines [][]point, half float64) {
	const r = symbolReach
	switch s {
	case Capacitor:
		half = r / 3
		return [][]point{{{c.x - r, c.y - half}, {c.x + r, c.y - half}}, {{c.x - r, c.y + half}, {c.x + r, c.y + half}}}, half
	case Junction:
		frame := box{c.x - r, c.y - r, c.x + r, c.y + r}
		return [][]point{frame.outline(), {{frame.left, frame.top}, {frame.right, frame.bottom}}, {{frame.left, frame.bottom}, {frame.right, frame.top}}}, r
	}
	const turns, steps, radius = 4, 10, 0.45 * r
	half = turns * radius
	var coil []point
	for turn := range turns {
		for step := range steps + 1 {
			sin, cos := math.Sincos(math.Pi * float64(step) / steps)
			coil = append(coil, point{c.x + 1.5*radius*sin, c.y - half + radius*(float64(2*turn+1)-cos)})
		}
	}
	return [][]point{coil}, half
}
