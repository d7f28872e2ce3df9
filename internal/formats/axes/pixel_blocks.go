package axes

import (
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/spectrum"
)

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
	l.Note(fmt.Sprintf("the pixels come in blocks, which are taken as %d x %d cells", len(rows), len(columns)))
}

// pixelBlocks groups some lines of pixels with their like neighbours, if that gives blocks of one size. Otherwise
// each stays alone.
func pixelBlocks(lines, length int, at func(line, k int) float64) []stretch {
	// Within a block, only what was drawn over the map differs. Between two, the noise makes most pixels differ.
	differing := make([]int, lines)
	for line := 1; line < lines; line++ {
		for k := range length {
			differing[line] += pick.Point(math.Abs(at(line, k)-at(line-1, k)) > 0)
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

func (f *File) errPictureNeedsAxes() error {
	part := "the picture"
	if p := f.Pixels; p != nil {
		part = fmt.Sprintf("`pixels: %d,%d,%d,%d`", p[0], p[1], p[2], p[3])
	}
	return fmt.Errorf("a picture has no axes: give `bias_range` and `frequency_range`, from centre to centre of the "+
		"outer pixels of %s", part)
}
