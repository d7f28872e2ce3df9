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
	if f.Print != nil {
		return f.writePrint(w, format)
	}
	page := arrange(f)
	on, err := newSurface(format, page.width, page.height)
	if err != nil {
		return err
	}
	page.draw(on)
	return on.finish(w)
}

func newSurface(format string, width, height float64) (surface, error) {
	switch format {
	case "png":
		return newPNG(width, height), nil
	case "svg":
		return newSVG(width, height), nil
	case "pdf":
		return newPDF(width, height), nil
	}
	return nil, fmt.Errorf("unknown picture format %q: use png, svg or pdf", format)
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
	discs(centres []point, radius float64, colour color.NRGBA)
	fill(area box, colour color.NRGBA)
	polygon(corners []point, colour color.NRGBA)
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
	dash   float64 // the length of a dash, or zero for a solid line
}

// gap is the distance between dashes.
func (p pen) gap() float64 { return 0.6*p.dash + p.width }

// printDots is the resolution of rasters inside vector files, in pixels a point: 300 dots an inch.
const printDots = 300.0 / 72

func printSize(area box) (width, height int) {
	return int(math.Ceil(area.width() * printDots)), int(math.Ceil(area.height() * printDots))
}

func finite(v float64) bool { return v-v == 0 }
