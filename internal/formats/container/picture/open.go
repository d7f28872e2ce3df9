package picture

import (
	"context"
	"fmt"
	"image"
	"io"

	"fluxtrace/internal/formats/array"

	"fluxtrace/internal/formats/remark"
)

// A colour scale has 256 steps, and JPEG moves a colour by several.
const pngRounding, jpegRounding = 0.01, 0.08

// Open reads a PNG or JPEG as a matrix whose rows run from the bottom up. pixels is the map's place, if
// that is known. With propose, the map is otherwise looked for in the figure.
func Open(ctx context.Context, source *io.SectionReader, pixels *[4]int, propose bool) (*array.Contents, error) {
	p, err := Decode(source)
	if err != nil {
		return nil, err
	}
	file := &array.Contents{Format: "PNG picture", Picture: true, Pixels: pixels, Rounding: pngRounding}
	if p.Lossy {
		file.Format, file.Rounding = "JPEG picture", jpegRounding
	}
	part, err := mapInPicture(file, p, propose)
	if err != nil {
		return nil, &remark.SettingError{Setting: "pixels", Err: err}
	}
	reading, err := p.Read(ctx, part)
	if err != nil {
		return nil, err
	}
	if reading.Scale == "" {
		file.Remarks.Note("the colour scale is learnt from the picture, so the values keep their order but not their " +
			"proportions")
	} else {
		file.Remarks.Note(fmt.Sprintf("the colours are read as those of the scale %q", reading.Scale))
	}
	file.Remarks.Warn(remark.FromPicture,
		"the map is read from a picture, which keeps neither the signal's size and sign nor what its colour scale "+
			"cut off; the axes are only as exact as their ranges, about a pixel, and no fit's errors include that")
	if p.Lossy && reading.Scale == "" {
		file.Remarks.Distrust(remark.FromPicture, "JPEG has smeared the colours of a scale that is not a usual one, "+
			"so lines may be misplaced; use a PNG if there is one")
	}
	const mostOff = 0.25 // labels and fitted curves cover less
	if off := float64(reading.Off) / float64(len(reading.Values)); off > mostOff {
		file.Remarks.Distrust(remark.FromPicture, "%.0f%% of the pixels lie on no smooth colour scale, and are left "+
			"out; check that `pixels` holds only the map", 100*off)
	} else if reading.Off > 0 {
		file.Remarks.Note(fmt.Sprintf("%d pixels are off that scale, as letters and drawn curves are, and are left out",
			reading.Off))
	}
	signal := array.FromValues("signal", reading.Values, part.Dy(), part.Dx())
	signal.Role, file.Arrays = array.Measured, []*array.Array{signal}
	return file, nil
}

func mapInPicture(f *array.Contents, p *Picture, propose bool) (image.Rectangle, error) {
	whole := p.Bounds()
	if given := f.Pixels; given != nil {
		part := image.Rectangle{image.Pt(given[0], given[1]), image.Pt(given[2], given[3])}
		if part.Dx() < 2 || part.Dy() < 2 || !part.In(whole) {
			return part, fmt.Errorf("expected [left, top, right, bottom] within the picture's [0, 0, %d, %d], but "+
				"found %d", whole.Dx(), whole.Dy(), *given)
		}
		return part, nil
	}
	frame, found := p.Frame()
	if !found {
		return whole, nil
	}
	if !propose {
		f.Remarks.Distrust(remark.FromPicture, "the picture seems to be a whole figure, but all of it is taken as "+
			"the map; the map may be `pixels: [%d, %d, %d, %d]`",
			frame.Min.X, frame.Min.Y, frame.Max.X, frame.Max.Y)
		return whole, nil
	}
	f.Pixels = &[4]int{frame.Min.X, frame.Min.Y, frame.Max.X, frame.Max.Y}
	f.Remarks.Warn(remark.FromPicture, "the map is taken to be the pixels %d of the figure; `pixels` can name others",
		*f.Pixels)
	return frame, nil
}
