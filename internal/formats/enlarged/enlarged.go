// Package enlarged finds the measured cells of a map that was enlarged before it was saved or drawn, by repeating its
// cells or by straight lines between them. Taken as measurements of their own, the added cells would make the noise
// look smooth, and the errors too small.
package enlarged

import (
	"math"

	"fluxtrace/internal/spectrum"
)

// Undo returns the map with one cell for each measurement, or the map itself if it was not enlarged. Values that differ
// by less than rounding may be the same one.
func Undo(m *spectrum.Map, rounding float64) *spectrum.Map {
	biases, frequencies := len(m.Bias), len(m.Frequency)
	rows := axis{m.Signal, biases, frequencies, frequencies, 1, rounding}.blocks()
	columns := axis{m.Signal, frequencies, 1, biases, frequencies, rounding}.blocks()
	if len(rows) == biases && len(columns) == frequencies {
		return m
	}
	out := &spectrum.Map{Bias: middles(m.Bias, rows), Frequency: middles(m.Frequency, columns), Labels: m.Labels}
	out.Signal = medians(m.Signal, frequencies, rows, columns)
	if m.Complex() {
		out.Imag = medians(m.Imag, frequencies, rows, columns)
	}
	return out
}

// A block is the lines of cells that stand for one measurement.
type block struct{ from, to int }

func middles(values []float64, blocks []block) (merged []float64) {
	for _, b := range blocks {
		merged = append(merged, (values[b.from]+values[b.to-1])/2)
	}
	return merged
}

// medians are not moved by what was drawn over a part of a block.
func medians(values []float64, width int, rows, columns []block) (merged []float64) {
	var cells []float64
	for _, row := range rows {
		for _, column := range columns {
			cells = cells[:0]
			for i := row.from; i < row.to; i++ {
				cells = append(cells, values[i*width+column.from:i*width+column.to]...)
			}
			merged = append(merged, spectrum.Median(cells, cells))
		}
	}
	return merged
}

// An axis is a map seen as lines of cells, of which several in a row may be one measurement.
type axis struct {
	values           []float64
	lines, lineStep  int
	length, cellStep int // of each line
	rounding         float64
}

// A stencil is a difference between lines that vanishes where one way of enlarging has filled them in.
type stencil []float64

var (
	repeated     = stencil{1, -1}
	interpolated = stencil{1, -2, 1}
)

// blocks groups the lines, or leaves each alone.
func (a axis) blocks() (blocks []block) {
	if l, found := a.lattice(repeated); found {
		return l.between(a.lines)
	}
	if l, found := a.lattice(interpolated); found {
		return l.knots(a.lines)
	}
	for line := range a.lines {
		blocks = append(blocks, block{line, line + 1})
	}
	return blocks
}

// A tally counts the cells at which a stencil was tried, and those at which it did not vanish.
type tally struct{ tried, differing float64 }

func (t tally) share() float64 { return t.differing / max(t.tried, 1) }

// try applies a stencil to the lines that start at first and are stride apart.
func (a axis) try(t *tally, s stencil, first, stride int) {
	const sampledCells = 64
	if first < 0 || first+(len(s)-1)*stride >= a.lines {
		return
	}
	for cell := 0; cell < a.length; cell += 1 + a.length/sampledCells {
		sum := 0.0
		for k, weight := range s {
			sum += weight * a.values[(first+k*stride)*a.lineStep+cell*a.cellStep]
		}
		// Each cell counts once at most, so that the noise decides and not the lines.
		if differs := sum * sum / (sum*sum + a.rounding*a.rounding); !math.IsNaN(differs) {
			t.tried, t.differing = t.tried+1, t.differing+differs
		}
	}
}
