package render

import (
	"sort"

	"fluxtrace/internal/spectrum"
)

// A Window is a part of an image, for a page that shades it by itself.
type Window struct {
	// XEdges and YEdges bound the blocks of cells, ascending.
	XEdges, YEdges []float64
	// Values[c*rows+r] is that of a block, and NaN for a blank.
	Values []float64
	// Low and High are the range that a figure would shade.
	Low, High float64
}

// Window reduces the cells that reach into two ranges, as a figure would, to at most width by height blocks.
func (im *Image) Window(x, y [2]float64, width, height int) Window {
	var out Window
	var reduced field
	if im.Windows != nil {
		out.XEdges, out.YEdges = stripEdges(im.X, x, width), spectrum.EvenSteps(y[0], y[1], max(height, 1)+1)
		reduced = reduceWindows(im, out.XEdges, out.YEdges)
	} else {
		var columns, rows []span
		columns, out.XEdges = spansWithin(im.X, x, width)
		rows, out.YEdges = spansWithin(im.Y, y, height)
		reduced = reduce(im, columns, rows)
	}
	shades := shadingOf(im, reduced)
	out.Values, out.Low, out.High = reduced.values, shades.low, shades.high
	return out
}

// spansWithin shares out the cells of a range, and one more on each side, among at most n blocks.
func spansWithin(centres []float64, within [2]float64, n int) (blocks []span, edges []float64) {
	from := max(0, sort.SearchFloat64s(centres, within[0])-1)
	to := min(len(centres), max(from, sort.SearchFloat64s(centres, within[1]))+1)
	n = min(max(n, 1), to-from)
	edges = []float64{cellEdge(centres, from)}
	for p := range n {
		block := span{from + p*(to-from)/n, from + (p+1)*(to-from)/n}
		blocks, edges = append(blocks, block), append(edges, cellEdge(centres, block.to))
	}
	return blocks, edges
}

// A Palette is the figures' colours for a page, each as "#rrggbb".
type Palette struct {
	Lines []string `json:"lines"`
	// Owners are the lines that own the first of those colours, as in LineColours.
	Owners  []string `json:"owners"`
	Neutral string   `json:"neutral"`
	Alert   string   `json:"alert"`
	// Colour and Grey are even steps along the two ramps, from low to high.
	Colour []string `json:"colour"`
	Grey   []string `json:"grey"`
}

// PagePalette returns the colours. Those of the lines end where they would repeat.
func PagePalette() Palette {
	// Between stops this close, straight steps cannot be told from the ramp.
	const stride, mostLines = 15, 32
	p := Palette{Owners: commonLines, Neutral: hex(Neutral.value()), Alert: hex(Alert.value())}
	for c := Colour(0); c == 0 || c < mostLines && c.value() != Colour(0).value(); c++ {
		p.Lines = append(p.Lines, hex(c.value()))
	}
	for level := 0; level < len(ramp{}); level += stride {
		p.Colour, p.Grey = append(p.Colour, hex(colourRamp()[level])), append(p.Grey, hex(greyRamp()[level]))
	}
	return p
}
