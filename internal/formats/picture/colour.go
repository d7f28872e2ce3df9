package picture

import (
	"cmp"
	"image"
	"image/color"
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
type space struct{ chroma float64 } // the weight of those differences

func spaceFor(lossy bool) space {
	if lossy {
		return space{0.35} // JPEG keeps them far more coarsely than the brightness, and smears them over thin lines
	}
	return space{1}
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
	for raw := range slices.Chunk(pixels.Pix, 4) {
		pixel := color.NRGBA{raw[0], raw[1], raw[2], raw[3]}
		if !opaque(pixel) {
			continue
		}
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

func distance(a, b r3.Vec) float64 { return math.Sqrt(r3.Norm2(r3.Sub(a, b))) }
