package render

import (
	"context"
	"image"
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/parallel"

	"fluxtrace/internal/spectrum"
)

// A span is the cells [from, to) that one pixel shows.
type span struct{ from, to int }

// spans gives each of n pixels the cells whose centres it holds, or else the one cell that it lies in. So every
// cell in view counts towards some pixel, however uneven the grid.
func spans(centres []float64, s scale, n int) []span {
	out := make([]span, n)
	for p := range out {
		from := sort.SearchFloat64s(centres, s.value(float64(p)/float64(n)))
		to := sort.SearchFloat64s(centres, s.value(float64(p+1)/float64(n)))
		if from >= to {
			middle := s.value((float64(p) + 0.5) / float64(n))
			to = sort.Search(len(centres)+1, func(i int) bool { return cellEdge(centres, i) > middle })
			if to == 0 || to > len(centres) {
				continue
			}
			from = to - 1
		}
		out[p] = span{from, to}
	}
	return out
}

// distinct drops repeats, and says where each of the spans went.
func distinct(all []span) (kept []span, index []int) {
	index = make([]int, len(all))
	for p, s := range all {
		if p == 0 || s != all[p-1] {
			kept = append(kept, s)
		}
		index[p] = len(kept) - 1
	}
	return kept, index
}

// A field is an image reduced to blocks of cells.
type field struct {
	columns, rows []span
	values        []float64 // values[c*len(rows)+r]
}

// A block gathers the cells that one pixel shows.
type block struct{ sum, count, low, high float64 }

func emptyBlock() block { return block{low: math.Inf(1), high: math.Inf(-1)} }

func (b *block) add(v float64) {
	if !finite(v) {
		return
	}
	b.sum += v
	b.count++
	if v < b.low {
		b.low = v
	}
	if v > b.high {
		b.high = v
	}
}

// value is the mean, which averages noise away and brings faint lines out. Where one cell stands out from that by
// more than noise explains, it is that cell's value, so thin lines survive too.
func (b block) value(standsOut float64) float64 {
	mean := b.sum / b.count
	switch up, down := b.high-mean, mean-b.low; {
	case up >= down && up > standsOut:
		return b.high
	case down > standsOut:
		return b.low
	}
	return mean
}

// reduce gives each block of cells its value.
func reduce(im *Image, columns, rows []span) field {
	f := field{columns, rows, make([]float64, len(columns)*len(rows))}
	standsOut := 5 * noiseOf(im)
	scratch := make([][]block, parallel.Workers(len(columns)))
	// Nothing here fails, and even the largest map takes under a second.
	_ = parallel.For(context.Background(), len(columns), func(worker, c int) error {
		blocks := slices.Grow(scratch[worker][:0], len(rows))[:len(rows)]
		scratch[worker] = blocks
		for r := range blocks {
			blocks[r] = emptyBlock()
		}
		for i := columns[c].from; i < columns[c].to; i++ {
			for r, row := range rows {
				b := blocks[r]
				for j := row.from; j < row.to; j++ {
					b.add(im.At(i, j))
				}
				blocks[r] = b
			}
		}
		for r, b := range blocks {
			f.values[c*len(rows)+r] = b.value(standsOut)
		}
		return nil
	})
	return f
}

// noiseOf estimates the noise's standard deviation from the steps between neighbouring cells, on a coarse lattice.
func noiseOf(im *Image) float64 {
	var steps []float64
	between := func(i, j, before int) {
		if step := math.Abs(im.At(i, j) - im.At(i, before)); finite(step) {
			steps = append(steps, step)
		}
	}
	for i := 0; i < len(im.X); i += len(im.X)/48 + 1 {
		if im.Windows == nil {
			for j := 1; j < len(im.Y); j += len(im.Y)/48 + 1 {
				between(i, j, j-1)
			}
			continue
		}
		for _, w := range im.Windows[i] {
			for k := 1; k < len(w.Columns); k += len(w.Columns)/48 + 1 {
				between(i, w.Columns[k], w.Columns[k-1])
			}
		}
	}
	const medianStep = 0.954 // of Gaussian noise with unit deviation
	return spectrum.Quantile(steps, 0.5) / medianStep
}

// A backdrop is a panel's image, reduced once for every format, so that all three show the same.
type backdrop struct {
	field
	shading
	masks []Mask
	// column and row say which block each step along an axis lies in.
	column, row []int
}

func newBackdrop(p *Panel, x, y scale, width, height int) *backdrop {
	b := &backdrop{masks: p.Masks}
	columns, rows := spans(p.Image.X, x, width), spans(p.Image.Y, y, height)
	if p.Image.Windows != nil {
		b.column, b.row = eachAlone(width), eachAlone(height)
		b.field = field{columns, rows, reduceWindows(p.Image, pixelEdges(x, width), pixelEdges(y, height)).values}
	} else {
		columns, b.column = distinct(columns)
		rows, b.row = distinct(rows)
		b.field = reduce(p.Image, columns, rows)
	}
	b.shading = shadingOf(p.Image, b.field)
	return b
}

const maskOpacity = 0.65

// colours gives the pixel of each block, with its masks, row by row.
func (b *backdrop) colours() [][4]uint8 {
	out := make([][4]uint8, len(b.values))
	_ = parallel.For(context.Background(), len(b.columns), func(_, c int) error {
		for r, row := range b.rows {
			colour := white
			if v := b.values[c*len(b.rows)+r]; finite(v) {
				colour = b.ramp[b.level(v)]
			}
			pixel := &out[r*len(b.columns)+c]
			*pixel = [4]uint8{colour.R, colour.G, colour.B, 255}
			for _, mask := range b.masks {
				if mask.touches(b.columns[c], row) {
					blend(pixel[:], faded(mask.Colour.value(), maskOpacity), 255)
				}
			}
		}
		return nil
	})
	return out
}

func (m Mask) touches(column, row span) bool {
	for i := column.from; i < column.to && m.At != nil; i++ {
		for j := row.from; j < row.to; j++ {
			if m.At(i, j) {
				return true
			}
		}
	}
	return false
}

func (b *backdrop) paint(width, height int) *image.RGBA {
	out := image.NewRGBA(image.Rect(0, 0, width, height))
	colours := b.colours()
	columnAt := make([]int, width)
	for x := range columnAt {
		columnAt[x] = b.column[(2*x+1)*len(b.column)/(2*width)]
	}
	for y := range height {
		r := b.row[(2*(height-1-y)+1)*len(b.row)/(2*height)]
		from, to := colours[r*len(b.columns):], out.Pix[y*out.Stride:]
		for x, c := range columnAt {
			*(*[4]uint8)(to[4*x:]) = from[c]
		}
	}
	return out
}

func (s shading) paintBar(width, height int) *image.RGBA {
	out := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		c := s.ramp[(height-1-y)*len(s.ramp)/height]
		for x := range width {
			copy(out.Pix[out.PixOffset(x, y):], []uint8{c.R, c.G, c.B, 255})
		}
	}
	return out
}
