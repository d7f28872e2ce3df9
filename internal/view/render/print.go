package render

import (
	"errors"
	"image"
	"image/color"
	"io"
	"math"
)

// A Print is a page of an exact size, for a figure of one panel that goes into a paper.
type Print struct {
	Width, Height float64 // in millimetres
	TypeSize      float64 // of the labels, in points; strokes and gaps go with it
}

const (
	pointsPerMillimetre = 72 / 25.4
	// printMagnification takes a PNG to 648 dots an inch, where journals ask for 600.
	printMagnification = 3
	// printMargin only keeps the outer letters whole: the journal adds its own.
	printMargin = 1.5
	// leastPanel is the side, in layout points, below which axes cannot hold two numbers.
	leastPanel = 40
)

// ErrNoRoom says that a print's text leaves no room for its panel.
var ErrNoRoom = errors.New("the labels leave no room for the map")

// scale is the size on paper of one point of the layout, which is made for type of labelSize.
func (p *Print) scale() float64 { return p.TypeSize / labelSize }

// Layout converts a width on paper, in points, for a Series.
func (p *Print) Layout(points float64) float64 { return points / p.scale() }

// arrangePrint finds the panel's size at which the page has the print's. The ticks and the legend change with that
// size, and the margins with them, so it takes a few rounds.
func arrangePrint(f *Figure) (*page, error) {
	const rounds = 4
	width, height := f.Print.Width*pointsPerMillimetre/f.Print.scale(), f.Print.Height*pointsPerMillimetre/f.Print.scale()
	panelWidth, panelHeight := 0.75*width, 0.75*height
	var c *cell
	var m box
	for range rounds {
		if min(panelWidth, panelHeight) < leastPanel {
			return nil, ErrNoRoom
		}
		c = f.newCell(0, 1, panelWidth, panelHeight)
		c.legend = legendRows(legendEntries(f.Panels[0], map[legendEntry]bool{}), panelWidth)
		c.numbersBreadth = c.y.breadth(false)
		m = c.margins(panelWidth)
		m.top = max(m.top, capHeight*numberSize/2) // for a number at the very top
		panelWidth, panelHeight = width-m.left-m.right-2*printMargin, height-m.top-m.bottom-2*printMargin
	}
	c.area = box{printMargin + m.left, printMargin + m.top, width - printMargin - m.right, height - printMargin - m.bottom}
	return &page{width: width, height: height, cells: []*cell{c}}, nil
}

func (f *Figure) writePrint(w io.Writer, format string) error {
	page, err := arrangePrint(f)
	if err != nil {
		return err
	}
	scaled := scaledSurface{factor: f.Print.scale(), dots: f.imageDots()}
	if format == "png" {
		scaled.factor, scaled.dots = scaled.factor*printMagnification, 0
	}
	if scaled.on, err = newSurface(format, page.width*scaled.factor, page.height*scaled.factor); err != nil {
		return err
	}
	if png, isPNG := scaled.on.(*pngSurface); isPNG {
		png.dots *= printMagnification
	}
	page.draw(scaled)
	return scaled.finish(w)
}

// imageDots is how many blocks of an image's cells there are to a point of the layout.
func (f *Figure) imageDots() float64 {
	if f.Print != nil {
		return pngDots * printMagnification * f.Print.scale()
	}
	return pngDots
}

// A scaledSurface draws on another, larger by a factor.
type scaledSurface struct {
	on     surface
	factor float64
	// dots, if set, is the resolution of rasters in pixels a layout point, in place of the surface's own.
	dots float64
}

func (s scaledSurface) point(p point) point { return point{p.x * s.factor, p.y * s.factor} }

func (s scaledSurface) points(points []point) []point {
	scaled := make([]point, len(points))
	for i, p := range points {
		scaled[i] = s.point(p)
	}
	return scaled
}

func (s scaledSurface) box(b box) box {
	return box{b.left * s.factor, b.top * s.factor, b.right * s.factor, b.bottom * s.factor}
}

func (s scaledSurface) stroke(lines [][]point, with pen) {
	scaled := make([][]point, len(lines))
	for i, line := range lines {
		scaled[i] = s.points(line)
	}
	s.on.stroke(scaled, pen{with.colour, with.width * s.factor, with.dash * s.factor})
}

func (s scaledSurface) discs(centres []point, radius float64, colour color.NRGBA) {
	s.on.discs(s.points(centres), radius*s.factor, colour)
}

func (s scaledSurface) fill(area box, colour color.NRGBA) { s.on.fill(s.box(area), colour) }

func (s scaledSurface) polygon(corners []point, colour color.NRGBA) {
	s.on.polygon(s.points(corners), colour)
}

func (s scaledSurface) text(anchor point, text string, style textStyle) {
	style.size *= s.factor
	s.on.text(s.point(anchor), text, style)
}

func (s scaledSurface) raster(area box, paint func(width, height int) *image.RGBA) {
	s.on.raster(s.box(area), func(width, height int) *image.RGBA {
		if s.dots > 0 {
			width, height = int(math.Ceil(area.width()*s.dots)), int(math.Ceil(area.height()*s.dots))
		}
		return paint(width, height)
	})
}

func (s scaledSurface) finish(w io.Writer) error { return s.on.finish(w) }
