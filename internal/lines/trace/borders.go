package trace

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/lines/noise"
)

// edgeCells is how many cells next to a border or a hole stand for the background there.
const edgeCells = 8

// medianOf returns the median of count cells from values[at], stride apart. It passes over NaN.
func medianOf(values []float32, at, stride, count int) float64 {
	var cells [edgeCells]float64
	for k := range count {
		cells[k] = float64(values[at+k*stride])
	}
	return median(cells[:count])
}

// inwardSlope is the background's rise for each cell, going from values[at] by stride through room cells.
func inwardSlope(values []float32, at, stride, room int) float64 {
	count := min(edgeCells, room/4)
	if count == 0 {
		return 0
	}
	return (medianOf(values, at+count*stride, stride, count) - medianOf(values, at, stride, count)) / float64(count)
}

// A border continues a stretch beyond its ends by mirroring. A plain mirror would fold a sloping background into a
// crease, which the filter takes for a line, so a slope that runs all along an end is carried on.
type border struct {
	span
	before, after float32 // slopes
}

// newBorder measures the slopes at the ends of s. Cells lie stride apart along it, and there are count such
// lines of cells, pitch apart. A slope under least counts as none.
func newBorder(values []float32, s span, stride, pitch, count int, least float64) border {
	inward := func(end, step int) float32 {
		var outer, inner []float64
		room := s.size()
		skip := min(edgeCells, room/4)
		for _, k := range noise.Spaced(count, 512) {
			outer = append(outer, inwardSlope(values, k*pitch+end*stride, step, room))
			inner = append(inner, inwardSlope(values, k*pitch+end*stride+skip*step, step, room))
		}
		// A line that runs beside the end makes a slope too, but not one that goes on further in.
		if slope := clearMedian(outer); math.Abs(slope) > least && clearMedian(inner)/slope > 0.25 {
			return float32(slope)
		}
		return 0
	}
	return border{s, inward(s.From, stride), -inward(s.To-1, -stride)}
}

// source returns the cell that stands for k, and what to add to its value.
func (b border) source(k int) (int, float32) {
	inside := b.fold(k)
	if k < b.From {
		return inside, b.before * float32(k-inside)
	}
	return inside, b.after * float32(k-inside)
}

// extend fills to with the cells of row from column first on.
func (b border) extend(to, row []float32, first int) {
	for k := 0; k < len(to); k++ {
		if j := first + k; j >= b.From && j < b.To {
			k += copy(to[k:], row[j:b.To]) - 1
		} else {
			inside, rise := b.source(j)
			to[k] = row[inside] + rise
		}
	}
}

func (f *field) columnBorder(s span, least float64) border {
	return newBorder(f.values, s, 1, len(f.frequency), len(f.bias), least)
}

func (f *field) rowBorder(s span, least float64) border {
	return newBorder(f.values, s, len(f.frequency), 1, len(f.frequency), least)
}

// harmlessSlopes returns, for each axis, the slope whose crease is lost in the noise, or beside the lines, at every
// scale. Up to there the filter mirrors plainly, as the published one does.
func (f *field) harmlessSlopes(scales []Scale) (alongBias, alongFrequency float64) {
	// A crease answers with 0.8 of its rise over one scale, and white noise with 0.24 over the scales' mean.
	const crease, whiteNoise = 0.8, 0.24
	alongBias, alongFrequency = math.Inf(1), math.Inf(1)
	level := median(slices.Clone(f.level))
	for _, s := range scales {
		rise := max(2*whiteNoise*level/math.Sqrt(s.Bias*s.Frequency), f.lineResponse/8) / crease
		alongBias, alongFrequency = min(alongBias, rise/s.Bias), min(alongFrequency, rise/s.Frequency)
	}
	return alongBias, alongFrequency
}

func isHole(v float32) bool { return v != v }

// eachHole calls do for each run of NaN in row.
func eachHole(row []float32, do func(hole span)) {
	for j := 0; j < len(row); j++ {
		if from := j; isHole(row[j]) {
			for j < len(row) && isHole(row[j]) {
				j++
			}
			do(span{from, j})
		}
	}
}

// fillHoles replaces NaN. Small holes are bridged from their neighbours, and large ones take the background.
func (f *field) fillHoles(ctx context.Context) error {
	nb, nf := len(f.bias), len(f.frequency)
	f.state = make([]uint8, nb*nf)
	err := eachBand(ctx, nb, func(band span) {
		for i := band.From; i < band.To; i++ {
			f.bridgeAlongFrequency(i)
		}
	})
	if err != nil {
		return err
	}
	f.bridgeAlongBias()
	slope := f.slopeBesideHoles()
	empty := make([]bool, nb)
	err = eachBand(ctx, nb, func(band span) {
		for i := band.From; i < band.To; i++ {
			empty[i] = !f.fillWithBackground(i, slope)
		}
	})
	f.fillEmptyRows(empty)
	return err
}

func (f *field) bridgeAlongFrequency(i int) {
	row := f.row(i)
	var inner []span
	missing := 0
	eachHole(row, func(hole span) {
		missing += hole.size()
		if hole.From > 0 && hole.To < len(row) {
			inner = append(inner, hole)
		}
	})
	// Where most measured cells have a hole beside them, the row is merely on a coarser grid than the map.
	longest := 3
	if len(inner) > 4 && 2*len(inner) > len(row)-missing {
		sizes := make([]float64, len(inner))
		for k, hole := range inner {
			sizes[k] = float64(hole.size())
		}
		longest = max(longest, int(3*median(sizes)))
	}
	for _, hole := range inner {
		if hole.size() <= longest {
			f.bridge(i*len(row)+hole.From-1, 1, hole.size())
		}
	}
}

// bridge interpolates the count cells that follow values[at], stride apart.
func (f *field) bridge(at, stride, count int) {
	first, last := f.values[at], f.values[at+(count+1)*stride]
	for k := 1; k <= count; k++ {
		f.values[at+k*stride] = first + (last-first)*float32(k)/float32(count+1)
		f.state[at+k*stride] = bridged
	}
}

func (f *field) bridgeAlongBias() {
	const longest = 2
	nf := len(f.frequency)
	for at := nf; at < len(f.values); at++ {
		if !isHole(f.values[at]) || isHole(f.values[at-nf]) {
			continue
		}
		for count := 1; count <= longest && at+count*nf < len(f.values); count++ {
			if !isHole(f.values[at+count*nf]) {
				f.bridge(at-nf, nf, count)
				break
			}
		}
	}
}

// slopeBesideHoles is the background's slope along frequency next to the large holes, if they share one.
func (f *field) slopeBesideHoles() float64 {
	var slopes []float64
	add := func(slope float64) {
		if !math.IsNaN(slope) {
			slopes = append(slopes, slope)
		}
	}
	for _, i := range noise.Spaced(len(f.bias), 512) {
		row := f.row(i)
		eachHole(row, func(hole span) {
			add(-inwardSlope(row, hole.From-1, -1, hole.From))
			add(inwardSlope(row, hole.To, 1, len(row)-hole.To))
		})
	}
	return clearMedian(slopes)
}

// fillWithBackground fills a row's holes with straight lines, and reports whether the row had anything to go by.
func (f *field) fillWithBackground(i int, slope float64) bool {
	row, anchored := f.row(i), true
	eachHole(row, func(hole span) {
		left, right := min(edgeCells, hole.From), min(edgeCells, len(row)-hole.To)
		leftAt, leftValue := float64(hole.From)-float64(left+1)/2, medianOf(row, hole.From-1, -1, left)
		rightAt, rightValue := float64(hole.To)+float64(right-1)/2, medianOf(row, hole.To, 1, right)
		at, value, rise := leftAt, leftValue, slope
		switch {
		case left == 0 && right == 0:
			anchored, value, rise = false, 0, 0
		case left == 0:
			at, value = rightAt, rightValue
		case right > 0:
			rise = (rightValue - leftValue) / (rightAt - leftAt)
		}
		for j := hole.From; j < hole.To; j++ {
			row[j], f.state[i*len(row)+j] = float32(value+rise*(float64(j)-at)), blank
		}
	})
	return anchored
}

// fillEmptyRows interpolates rows without a measured cell between the nearest rows that have one.
func (f *field) fillEmptyRows(empty []bool) {
	for i := 0; i < len(empty); i++ {
		if !empty[i] {
			continue
		}
		gap := span{i, i}
		for i < len(empty) && empty[i] {
			i++
		}
		gap.To = i
		before, after := gap.From-1, gap.To
		if before < 0 {
			before = after
		} else if after == len(empty) {
			after = before
		}
		for k := gap.From; k < gap.To; k++ {
			share, row, last := float32(k-gap.From+1)/float32(gap.size()+1), f.row(k), f.row(after)
			for j, first := range f.row(before) {
				row[j] = first + share*(last[j]-first)
			}
		}
	}
}
