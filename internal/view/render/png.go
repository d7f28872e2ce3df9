package render

import (
	"image"
	"image/color"
	"image/draw"
	"io"
	"math"

	"golang.org/x/image/font"
	"golang.org/x/image/font/opentype"
	"golang.org/x/image/math/fixed"
	"golang.org/x/image/vector"
)

// pngDots is a PNG's resolution in pixels a point: 216 dots an inch.
const pngDots = 3

// A pngSurface shades each pixel by its distance from a shape. For the thin lines and small dots of a plot, that
// touches far fewer pixels than filling outlines would.
type pngSurface struct {
	image *image.RGBA
	// coverage holds one call's shapes until they are inked together, so that their overlaps do not darken.
	coverage []uint8
	covered  []int32
	faces    map[faceKey]font.Face
	dots     int // the resolution that the file states, in pixels a point
}

func newPNG(width, height float64) *pngSurface {
	im := image.NewRGBA(image.Rect(0, 0, int(width*pngDots), int(height*pngDots)))
	draw.Draw(im, im.Rect, image.White, image.Point{}, draw.Src)
	return &pngSurface{image: im, coverage: make([]uint8, len(im.Pix)/4), faces: map[faceKey]font.Face{}, dots: pngDots}
}

func pixels(area box) image.Rectangle {
	round := func(v float64) int { return int(math.Round(v * pngDots)) }
	return image.Rect(round(area.left), round(area.top), round(area.right), round(area.bottom))
}

// cover marks the pixels within a radius of the segment from a to b.
func (s *pngSurface) cover(a, b point, radius float64) {
	a, b = point{a.x * pngDots, a.y * pngDots}, point{b.x * pngDots, b.y * pngDots}
	reach := radius*pngDots + 0.5
	dx, dy := b.x-a.x, b.y-a.y
	inverse := 1 / max(dx*dx+dy*dy, 1e-12)
	size := s.image.Rect.Max
	for y := max(0, int(min(a.y, b.y)-reach)); y <= min(size.Y-1, int(max(a.y, b.y)+reach)); y++ {
		py := float64(y) + 0.5 - a.y
		// Only the part of the segment near this row can reach it.
		from, to := 0.0, dx
		if math.Abs(dy) > 1 {
			from, to = dx*min(max((py-reach)/dy, 0), 1), dx*min(max((py+reach)/dy, 0), 1)
		}
		for x := max(0, int(a.x+min(from, to)-reach)); x <= min(size.X-1, int(a.x+max(from, to)+reach)); x++ {
			px := float64(x) + 0.5 - a.x
			along := min(max((px*dx+py*dy)*inverse, 0), 1)
			ex, ey := px-along*dx, py-along*dy
			if squared := ex*ex + ey*ey; squared < reach*reach {
				at, amount := y*size.X+x, uint8(255*min(reach-math.Sqrt(squared), 1))
				if s.coverage[at] == 0 && amount > 0 {
					s.covered = append(s.covered, int32(at))
				}
				s.coverage[at] = max(s.coverage[at], amount)
			}
		}
	}
}

func (s *pngSurface) ink(colour color.NRGBA) {
	for _, at := range s.covered {
		blend(s.image.Pix[4*int(at):], colour, s.coverage[at])
		s.coverage[at] = 0
	}
	s.covered = s.covered[:0]
}

func (s *pngSurface) stroke(lines [][]point, with pen) {
	period := with.dash + with.gap()
	for _, line := range lines {
		travelled := 0.0
		for i := 1; i < len(line); i++ {
			a, b := line[i-1], line[i]
			if with.dash == 0 {
				s.cover(a, b, with.width/2)
				continue
			}
			length := distance(a, b)
			for start := -math.Mod(travelled, period); start < length && length > 0; start += period {
				if end := start + with.dash; end > 0 {
					s.cover(between(a, b, max(start, 0)/length), between(a, b, min(end, length)/length), with.width/2)
				}
			}
			travelled += length
		}
	}
	s.ink(with.colour)
}

func (s *pngSurface) discs(centres []point, radius float64, colour color.NRGBA) {
	for _, centre := range centres {
		s.cover(centre, centre, radius)
	}
	s.ink(colour)
}

func (s *pngSurface) fill(area box, colour color.NRGBA) {
	draw.Draw(s.image, pixels(area), image.NewUniform(colour), image.Point{}, draw.Over)
}

func (s *pngSurface) raster(area box, paint func(width, height int) *image.RGBA) {
	to := pixels(area)
	draw.Draw(s.image, to, paint(to.Dx(), to.Dy()), image.Point{}, draw.Src)
}

func (s *pngSurface) polygon(corners []point, colour color.NRGBA) {
	xs, ys := noExtent(), noExtent()
	for _, p := range corners {
		xs.add(p.x)
		ys.add(p.y)
	}
	area := pixels(box{xs.low, ys.low, xs.high, ys.high}).Inset(-1).Intersect(s.image.Rect)
	shape := vector.NewRasterizer(area.Dx(), area.Dy())
	for i, p := range corners {
		x, y := float32(p.x*pngDots)-float32(area.Min.X), float32(p.y*pngDots)-float32(area.Min.Y)
		if i == 0 {
			shape.MoveTo(x, y)
		}
		shape.LineTo(x, y)
	}
	shape.ClosePath()
	shape.Draw(s.image, area, image.NewUniform(colour), image.Point{})
}

type faceKey struct {
	size   float64
	italic bool
}

func (s *pngSurface) face(r run, base float64) font.Face {
	key := faceKey{r.size(base), r.italic}
	if s.faces[key] == nil {
		// NewFace has no way to fail.
		s.faces[key], _ = opentype.NewFace(r.typeface(), &opentype.FaceOptions{Size: key.size, DPI: 72 * pngDots})
	}
	return s.faces[key]
}

func (s *pngSurface) text(anchor point, text string, style textStyle) {
	width, em := textWidth(text, style.size)*pngDots, int(style.size*pngDots)
	start := -style.align * width
	mask := image.NewAlpha(image.Rect(int(start)-em/2, -em-em/4, int(start+width)+em/2, em/2))
	writer := font.Drawer{Dst: mask, Src: image.Opaque, Dot: fixed.Point26_6{X: fixed.Int26_6(64 * start)}}
	for _, r := range runs(text) {
		writer.Face, writer.Dot.Y = s.face(r, style.size), -fixed.I(int(r.rise(style.size)*pngDots))
		writer.DrawString(spelt(r.text))
	}
	origin := pixels(box{anchor.x, anchor.y, anchor.x, anchor.y}).Min
	for i, amount := range mask.Pix {
		if amount == 0 {
			continue
		}
		at := mask.Rect.Min.Add(image.Pt(i%mask.Stride, i/mask.Stride))
		if style.upwards {
			at = image.Pt(at.Y, -at.X)
		}
		if at = at.Add(origin); at.In(s.image.Rect) {
			blend(s.image.Pix[s.image.PixOffset(at.X, at.Y):], style.ink(), amount)
		}
	}
}

func (s *pngSurface) finish(w io.Writer) error {
	_, err := w.Write(encodePNG(s.image, s.dots))
	return err
}
