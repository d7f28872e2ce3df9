package render

import (
	"math"
	"slices"
)

// Distances, in points.
const (
	pageMargin  = 6.0
	tickLength  = 3.5
	gap         = 3.0
	lineSpacing = 1.25 // as a share of the type size
	barGap      = 8.0  // from a panel to its colour bar
	barBreadth  = 10.0
)

// A page is a figure with everything in its place. The panels' sizes are chosen first and the page grows around
// them, so the axes of a column always line up, whatever stands beside them.
type page struct {
	width, height float64
	title         []string
	cells         []*cell
}

// A cell is a panel in its place.
type cell struct {
	*Panel
	row, column int
	area        box
	x, y        ruler
	backdrop    *backdrop
	bar         *ruler
	title       []string
	legend      [][]legendEntry
	print       bool
	// numbersBreadth is the widest y ruler's in the column, so that the upright labels line up.
	numbersBreadth float64
}

func arrange(f *Figure) *page {
	columns := max(1, f.Columns)
	rows := max(1, (len(f.Panels)+columns-1)/columns)
	width, heights := f.panelSizes(rows, columns)
	p := &page{}
	listed := map[legendEntry]bool{}
	for i, panel := range f.Panels {
		if panel != nil {
			c := f.newCell(i, columns, width, heights[i/columns])
			c.legend = legendRows(legendEntries(panel, listed), width)
			p.cells = append(p.cells, c)
		}
	}

	breadths := make([]float64, columns)
	for _, c := range p.cells {
		breadths[c.column] = max(breadths[c.column], c.y.breadth(c.Y.Bare))
	}
	left, right := make([]float64, columns), make([]float64, columns)
	above, below := make([]float64, rows), make([]float64, rows)
	for _, c := range p.cells {
		c.numbersBreadth = breadths[c.column]
		m := c.margins(width)
		left[c.column], right[c.column] = max(left[c.column], m.left), max(right[c.column], m.right)
		above[c.row], below[c.row] = max(above[c.row], m.top), max(below[c.row], m.bottom)
	}
	xs, ys := make([]float64, columns), make([]float64, rows)
	p.width = pageMargin
	for i := range xs {
		xs[i] = math.Ceil(p.width + left[i])
		p.width = xs[i] + width + right[i] + gap
	}
	p.width = math.Ceil(p.width + pageMargin - gap)
	p.title = wrapped(f.Title, titleSize, p.width-2*pageMargin)
	p.height = pageMargin + linesHeight(p.title, titleSize)
	for i := range ys {
		ys[i] = math.Ceil(p.height + above[i])
		p.height = ys[i] + heights[i] + below[i] + gap
	}
	p.height = math.Ceil(p.height + pageMargin - gap)
	for _, c := range p.cells {
		c.area = box{xs[c.column], ys[c.row], xs[c.column] + width, ys[c.row] + heights[c.row]}
	}
	return p
}

// panelSizes are whole points, so that rasters meet their frames exactly.
func (f *Figure) panelSizes(rows, columns int) (width float64, heights []float64) {
	weights := make([]float64, rows)
	total := 0.0
	for i := range weights {
		weights[i] = 1
		if i < len(f.RowWeights) && f.RowWeights[i] > 0 && finite(f.RowWeights[i]) {
			weights[i] = f.RowWeights[i]
		}
		total += weights[i]
	}
	heaviest := slices.Max(weights)
	width = max(84, min(320, 460/float64(columns)))
	height := 0.72 * width
	if columns > 2 {
		height = width
	} else if total > 1.7*heaviest {
		height = min(height, 150)
	}
	if f.PanelWidth > 0 {
		width = f.PanelWidth
	}
	if f.PanelHeight > 0 {
		height = f.PanelHeight
	}
	for _, weight := range weights {
		heights = append(heights, math.Round(max(30, height*weight/heaviest)))
	}
	return math.Round(max(30, width)), heights
}

func (f *Figure) newCell(index, columns int, width, height float64) *cell {
	panel := *f.Panels[index]
	c := &cell{Panel: &panel, row: index / columns, column: index % columns}
	xReach, yReach := newReach(panel.X.Log), newReach(panel.Y.Log)
	for i := c.column; i < len(f.Panels); i += columns {
		if other := f.Panels[i]; other != nil && (i == index || f.ShareX) {
			xReach.addX(other)
			if i > index {
				panel.X.Bare, panel.X.Label, panel.X.Unit = true, "", ""
			} else if i < index && panel.X.Label == "" && panel.X.Unit == "" {
				panel.X.Label, panel.X.Unit = other.X.Label, other.X.Unit
			}
		}
	}
	yReach.addY(&panel)
	c.x = newRuler(panel.X, xReach.scale(), width, true)
	c.y = newRuler(panel.Y, yReach.scale(), height, false)
	c.print = f.Print != nil
	c.title = wrapped(panel.Title, labelSize, width)
	if panel.hasImage() {
		c.backdrop = newBackdrop(&panel, c.x.scale, c.y.scale, int(width*f.imageDots()), int(height*f.imageDots()))
		if im := panel.Image; im.Label != "" {
			bar := newRuler(Axis{Label: im.Label, Unit: im.Unit}, scale{extent: c.backdrop.extent}, height, false)
			c.bar = &bar
		}
	}
	return c
}

func linesHeight(lines []string, size float64) float64 {
	return float64(len(lines)) * size * lineSpacing
}

// breadth is the room that an upright ruler's ticks and numbers take.
func (r ruler) breadth(bare bool) float64 {
	if bare {
		return tickLength
	}
	return tickLength + 2*gap + widest(r.ticks)
}

// barBox is the colour bar beside a panel's area. A print has no width to spare.
func (c *cell) barBox(area box) box {
	const printShare = 0.6
	share := 1.0
	if c.print {
		share = printShare
	}
	return box{area.right + share*barGap, area.top, area.right + share*(barGap+barBreadth), area.bottom}
}

// margins says how far the cell's text reaches beyond each side of its axes.
func (c *cell) margins(width float64) box {
	m := box{
		left:   c.numbersBreadth + linesHeight(c.y.label, labelSize),
		top:    gap + linesHeight(c.title, labelSize) + float64(len(c.legend))*legendRowHeight,
		right:  gap,
		bottom: tickLength + linesHeight(c.x.label, labelSize),
	}
	if !c.X.Bare {
		m.bottom += gap + numberSize
		for _, t := range c.x.ticks {
			half := textWidth(t.number, numberSize) / 2
			m.left, m.right = max(m.left, half-t.share*width+gap), max(m.right, half-(1-t.share)*width+gap)
		}
	}
	if c.bar != nil {
		m.right = c.barBox(box{}).right + c.bar.breadth(false) + linesHeight(c.bar.label, labelSize)
	}
	return m
}
