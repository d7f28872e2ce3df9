package formats

import (
	"context"
	"fmt"
	"image"
	"io"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/picture"
	"fluxtrace/internal/spectrum"
)

// openPicture reads a PNG or JPEG as a matrix whose rows run from the bottom up.
func openPicture(ctx context.Context, source *io.SectionReader, request Request) (*File, error) {
	p, err := picture.Decode(source)
	if err != nil {
		return nil, err
	}
	file := &File{Format: "PNG picture", picture: true, pixels: request.Pixels}
	if p.Lossy {
		file.Format = "JPEG picture"
	}
	part, err := file.mapInPicture(p, request)
	if err != nil {
		return nil, &SettingError{"pixels", err}
	}
	reading, err := p.Read(ctx, part)
	if err != nil {
		return nil, err
	}
	if reading.Scale == "" {
		file.remarks.note("the colour scale is learnt from the picture, so the values keep their order but not their proportions")
	} else {
		file.remarks.note(fmt.Sprintf("the colours are read as those of the scale %q", reading.Scale))
	}
	file.remarks.warn(fromPicture, "the map is read from a picture, which keeps neither the signal's size and sign nor what its colour scale "+
		"cut off; the axes are only as exact as their ranges, about a pixel, and no fit's errors include that")
	if p.Lossy && reading.Scale == "" {
		file.remarks.distrust(fromPicture, "JPEG has smeared the colours of a scale that is not a usual one, so lines may be misplaced; use a PNG if there is one")
	}
	const mostOff = 0.25 // labels and fitted curves cover less
	if off := float64(reading.Off) / float64(len(reading.Values)); off > mostOff {
		file.remarks.distrust(fromPicture, "%.0f%% of the pixels lie on no smooth colour scale, and are left out; check that `pixels` holds only the map", 100*off)
	} else if reading.Off > 0 {
		file.remarks.note(fmt.Sprintf("%d pixels are off that scale, as letters and drawn curves are, and are left out", reading.Off))
	}
	signal := array.FromValues("signal", reading.Values, part.Dy(), part.Dx())
	signal.Role, file.Arrays = array.Measured, []*array.Array{signal}
	return file, nil
}

func (f *File) mapInPicture(p *picture.Picture, request Request) (image.Rectangle, error) {
	whole := p.Bounds()
	if given := request.Pixels; given != nil {
		part := image.Rectangle{image.Pt(given[0], given[1]), image.Pt(given[2], given[3])}
		if part.Dx() < 2 || part.Dy() < 2 || !part.In(whole) {
			return part, fmt.Errorf("expected [left, top, right, bottom] within the picture's [0, 0, %d, %d], but found %d", whole.Dx(), whole.Dy(), *given)
		}
		return part, nil
	}
	frame, found := p.Frame()
	if !found {
		return whole, nil
	}
	if !request.Propose {
		f.remarks.distrust(fromPicture, "the picture seems to be a whole figure, but all of it is taken as the map; the map may be `pixels: [%d, %d, %d, %d]`",
			frame.Min.X, frame.Min.Y, frame.Max.X, frame.Max.Y)
		return whole, nil
	}
	f.pixels = &[4]int{frame.Min.X, frame.Min.Y, frame.Max.X, frame.Max.Y}
	f.remarks.warn(fromPicture, "the map is taken to be the pixels %d of the figure; `pixels` can name others", *f.pixels)
	return frame, nil
}

func (f *File) errPictureNeedsAxes() error {
	part := "the picture"
	if p := f.pixels; p != nil {
		part = fmt.Sprintf("`pixels: %d,%d,%d,%d`", p[0], p[1], p[2], p[3])
	}
	return fmt.Errorf("a picture has no axes: give `bias_range` and `frequency_range`, from centre to centre of the outer pixels of %s", part)
}

// mergeRepeatedPixels undoes the enlarging of a map to a block of pixels for each cell. Taken as measurements of
// their own, those would make the noise look smooth, and the errors too small.
func (l *Loaded) mergeRepeatedPixels() {
	m, width := l.Map, len(l.Map.Frequency)
	rows := pixelBlocks(len(m.Bias), width, func(i, j int) float64 { return m.Signal[i*width+j] })
	columns := pixelBlocks(width, len(m.Bias), func(j, i int) float64 { return m.Signal[i*width+j] })
	if len(rows) == len(m.Bias) && len(columns) == width {
		return
	}
	var merged, block []float64
	for _, row := range rows {
		for _, column := range columns {
			block = block[:0]
			for i := row.from; i < row.to; i++ {
				block = append(block, m.Signal[i*width+column.from:i*width+column.to]...)
			}
			merged = append(merged, spectrum.Median(block, block))
		}
	}
	middles := func(axis []float64, blocks []stretch) (values []float64) {
		for _, b := range blocks {
			values = append(values, (axis[b.from]+axis[b.to-1])/2)
		}
		return values
	}
	m.Bias, m.Frequency, m.Signal = middles(m.Bias, rows), middles(m.Frequency, columns), merged
	l.note(fmt.Sprintf("the pixels come in blocks, which are taken as %d x %d cells", len(rows), len(columns)))
}

// pixelBlocks groups some lines of pixels with their like neighbours, if that gives blocks of one size. Otherwise
// each stays alone.
func pixelBlocks(lines, length int, at func(line, k int) float64) []stretch {
	// Within a block, only what was drawn over the map differs. Between two, the noise makes most pixels differ.
	differing := make([]int, lines)
	for line := 1; line < lines; line++ {
		for k := range length {
			differing[line] += point(math.Abs(at(line, k)-at(line-1, k)) > 0)
		}
	}
	const drawnOver = 5 // a fifth as many, at most
	most := slices.Max(differing)
	var blocks, single []stretch
	var sizes []int
	for line := range lines {
		single = append(single, stretch{line, line + 1})
		if line == 0 || drawnOver*differing[line] > most {
			blocks, sizes = append(blocks, stretch{line, line}), append(sizes, 0)
		}
		blocks[len(blocks)-1].to++
		sizes[len(sizes)-1]++
	}
	// The frame may cut and blur the outer blocks, and rounding makes the others differ by one.
	const fewestBlocks = 8
	if len(blocks) < fewestBlocks || slices.Max(sizes) > slices.Min(sizes[2:len(sizes)-2])+1 {
		return single
	}
	return blocks
}
