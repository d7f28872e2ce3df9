// Package picture turns the colours of a drawn map back into values.
package picture

import (
	"context"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	_ "image/jpeg" // the two formats that are read
	_ "image/png"
	"io"
	"math"

	"fluxtrace/internal/formats/array"
)

// maxPixels is an A4 page at 800 dots to the inch.
const maxPixels = 1 << 26

// A Picture is a decoded PNG or JPEG.
type Picture struct {
	image.Image
	Lossy bool
}

// Decode reads a picture, after checking that its bytes can hold the size that it claims.
func Decode(source *io.SectionReader) (*Picture, error) {
	config, format, err := image.DecodeConfig(io.NewSectionReader(source, 0, source.Size()))
	if err != nil {
		return nil, fmt.Errorf("the picture is damaged or cut off (%w)", err)
	}
	pixels := array.Count([]int{config.Width, config.Height})
	if pixels > maxPixels {
		return nil, fmt.Errorf("a picture of %d x %d pixels is past the limit of %d", config.Width, config.Height,
			maxPixels)
	}
	if int64(pixels) > 8*array.MaxInflation*source.Size() || pixels == 0 {
		return nil, fmt.Errorf("the picture is damaged or cut off: its %d bytes cannot hold %d x %d pixels",
			source.Size(), config.Width, config.Height)
	}
	decoded, _, err := image.Decode(io.NewSectionReader(source, 0, source.Size()))
	if err != nil {
		return nil, fmt.Errorf("the picture is damaged or cut off (%w)", err)
	}
	return &Picture{upright(decoded, orientationOf(source)), format == "jpeg"}, nil
}

// A Reading is the values in a part of a picture.
type Reading struct {
	// Values has the rows from the bottom up. They run from 0 to 1 along the colour scale, and are NaN off it.
	Values []float64
	Scale  string // its name, or empty for one that was learnt from the colours
	Off    int    // pixels that are transparent or off the scale
}

// Read finds the colour scale of a part of the picture, and each pixel's place on it.
func (p *Picture) Read(ctx context.Context, part image.Rectangle) (*Reading, error) {
	r := &Reading{Values: array.Allocate(part.Dx() * part.Dy())}
	if deep, ok := p.Image.(*image.Gray16); ok {
		for k := range r.Values {
			r.Values[k] = float64(deep.Gray16At(part.Min.X+k%part.Dx(), part.Max.Y-1-k/part.Dx()).Y) / math.MaxUint16
		}
		r.Scale = "gray"
		return r, nil
	}
	pixels := image.NewNRGBA(part)
	draw.Draw(pixels, part, p.Image, part.Min, draw.Src)
	space := spaceFor(p.Lossy)
	shades := space.shadesIn(pixels)
	if len(shades) < 2 {
		return nil, errors.New("the picture has only one colour there")
	}
	scale := space.chooseScale(shades)
	r.Scale = scale.name
	known := map[color.NRGBA]float64{}
	for k := range r.Values {
		if k%part.Dx() == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		pixel := pixels.NRGBAAt(part.Min.X+k%part.Dx(), part.Max.Y-1-k/part.Dx())
		value, seen := known[pixel]
		if !seen {
			var distance float64
			if value, distance = scale.nearest(space.place(pixel)); distance > offScale || !opaque(pixel) {
				value = math.NaN()
			}
			known[pixel] = value
		}
		if r.Values[k] = value; math.IsNaN(value) {
			r.Off++
		}
	}
	return r, nil
}

func opaque(pixel color.NRGBA) bool { return pixel.A >= 128 }
