package render

import (
	"fmt"
	"image"
	"image/color"
	"io"
	"math"
)

// Write draws the figure as "png", "svg" or "pdf".
func (f *Figure) Write(w io.Writer, format string) error {
	if err := f.check(); err != nil {
		return err
	}
	page := arrange(f)
	var on surface
	switch format {
	case "png":
		on = newPNG(page.width, page.height)
	case "svg":
		on = newSVG(page.width, page.height)
	case "pdf":
		on = newPDF(page.width, page.height)
	default:
		return fmt.Errorf("unknown picture format %q: use png, svg or pdf", format)
	}
	page.draw(on)
	return on.finish(w)
}

func (f *Figure) check() error {
	for _, panel := range f.Panels {
		if panel == nil {
			continue
		}
		for _, s := range panel.Series {
			if len(s.X) != len(s.Y) || len(s.YErr) != 0 && len(s.YErr) != len(s.Y) {
				return fmt.Errorf("series %q has %d x values, %d y values and %d errors", s.Name, len(s.X), len(s.Y), len(s.YErr))
			}
		}
	}
	return nil
}

// A surface takes shapes that are already clipped.
type surface interface {
	stroke(lines [][]point, with pen)
	dots(centres []point, radius float64, colour color.NRGBA)
	fill(area box, colour color.NRGBA)
	// text writes one line, with the anchor on its baseline.
	text(anchor point, text string, style textStyle)
	// raster covers an area with the opaque image that paint makes, at a size that the surface chooses.
	raster(area box, paint func(width, height int) *image.RGBA)
	finish(w io.Writer) error
}

type point struct{ x, y float64 }

type box struct{ left, top, right, bottom float64 }

func (b box) width() float64  { return b.right - b.left }
func (b box) height() float64 { return b.bottom - b.top }

func (b box) grown(by float64) box { return box{b.left - by, b.top - by, b.right + by, b.bottom + by} }

// holds is false for a point with a NaN.
func (b box) holds(p point) bool {
	return p.x >= b.left && p.x <= b.right && p.y >= b.top && p.y <= b.bottom
}

func (b box) overlaps(o box) bool {
	return b.left < o.right && o.left < b.right && b.top < o.bottom && o.top < b.bottom
}

func (b box) outline() []point {
	return []point{{b.left, b.top}, {b.right, b.top}, {b.right, b.bottom}, {b.left, b.bottom}, {b.left, b.top}}
}

// A pen draws with round ends and joins.
type pen struct {
	colour color.NRGBA
	width  float64
	dashed bool
}

const dashLength, dashGap = 4.0, 3.5

// printDots is the resolution of rasters inside vector files, in pixels a point: 300 dots an inch.
const printDots = 300.0 / 72

func printSize(area box) (width, height int) {
	return int(math.Ceil(area.width() * printDots)), int(math.Ceil(area.height() * printDots))
}

func finite(v float64) bool { return v-v == 0 }
