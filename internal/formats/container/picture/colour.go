package picture

import (
	"cmp"
	"image"
	"image/color"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// Distances between colours, where black to white is 255.
const (
	// offScale is how far from the scale a pixel may lie. Rounding, a scale's corners and JPEG stay under it, and
	// lines or letters that were drawn over the map mostly do not.
	offScale = 20
	// knotSpacing is the least distance between the knots of a learnt scale.
	knotSpacing = 9
)

// A space places colours by their brightness and two differences of colour, as JPEG stores them.
type space struct {
	chroma float64 // the weight of those differences
	// leeway is how much worse than a learnt scale a usual one may fit, and still be taken.
	leeway float64
}

// exact is for a lossless picture. The usual scales' knots leave them up to about 2 from the true ones.
var exact = space{chroma: 1, leeway: 2}

func spaceFor(lossy bool) space {
	if lossy {
		// JPEG keeps colour far more coarsely than brightness, and smears it over thin lines
		return space{chroma: 0.35, leeway: 4}
	}
	return exact
}

func (s space) place(c color.NRGBA) r3.Vec {
	red, green, blue := float64(c.R), float64(c.G), float64(c.B)
	luma := 0.299*red + 0.587*green + 0.114*blue
	return r3.Vec{X: luma, Y: s.chroma * 0.564 * (blue - luma), Z: s.chroma * 0.713 * (red - luma)}
}

// A shade is the mean of some like pixels.
type shade struct {
	r3.Vec
	pixels float64
}

func (s *shade) add(other shade) {
	s.pixels += other.pixels
	s.Vec = r3.Add(s.Vec, r3.Scale(other.pixels/s.pixels, r3.Sub(other.Vec, s.Vec)))
}

// shadesIn sums up a picture's colours in bins of 4 levels of each primary, commonest first.
func (s space) shadesIn(pixels *image.NRGBA) []shade {
	bins := map[[3]uint8]*shade{}
	var found []*shade
	for pixel := range telling(pixels) {
		key := [3]uint8{pixel.R >> 2, pixel.G >> 2, pixel.B >> 2}
		bin := bins[key]
		if bin == nil {
			bin = &shade{}
			bins[key], found = bin, append(found, bin)
		}
		bin.add(shade{s.place(pixel), 1})
	}
	shades := make([]shade, len(found))
	for i, bin := range found {
		shades[i] = *bin
	}
	slices.SortStableFunc(shades, func(a, b shade) int { return cmp.Compare(b.pixels, a.pixels) })
	const mostShades = 20_000 // a drawn map has far fewer, and this bounds the work on a photograph
	return shades[:min(len(shades), mostShades)]
}

// telling yields the pixels that show the scale. In a map that was enlarged to blocks, those are the ones with a like
// neighbour: the others are where letters and curves blend into the map.
func telling(pixels *image.NRGBA) iter.Seq[color.NRGBA] {
	r := pixels.Rect
	inBlock := func(x, y int) bool {
		own := pixels.NRGBAAt(x, y)
		return own == pixels.NRGBAAt(x+1, y) && own == pixels.NRGBAAt(x+2, y) ||
			own == pixels.NRGBAAt(x, y+1) && own == pixels.NRGBAAt(x, y+2)
	}
	// A flat background has like neighbours too, so only the pixels where the colour changes are asked.
	changes := func(x, y int) bool { return pixels.NRGBAAt(x, y) != pixels.NRGBAAt(x-1, y) }
	enlarged := 2*share(r, func(x, y int) bool { return changes(x, y) && inBlock(x, y) }) > share(r, changes)
	return func(yield func(color.NRGBA) bool) {
		for k := range r.Dx() * r.Dy() {
			x, y := r.Min.X+k%r.Dx(), r.Min.Y+k/r.Dx()
			if pixel := pixels.NRGBAAt(x, y); opaque(pixel) && (!enlarged || inBlock(x, y)) && !yield(pixel) {
				return
			}
		}
	}
}

func distance(a, b r3.Vec) float64 { return math.Sqrt(r3.Norm2(r3.Sub(a, b))) }
