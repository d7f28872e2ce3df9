package axes

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/spectrum"
)

// What tells a constant that was filled in between measured windows from a measurement that repeats a value.
const (
	// shortestFill is the fewest equal neighbours that count. At mostRepeats, chance gives so many once in 10⁹ cells.
	shortestFill = 8
	// mostRepeats is the share of the other cells that may equal their neighbour. Above it, the values are quantised
	// or clipped at their noise.
	mostRepeats = 0.05
	// shortestWindow is the least mean length of the measured stretches. Shorter ones are lines over a threshold.
	shortestWindow = 16
	// fewestTurns is the share of the measured cells that must be local extremes. White noise gives 2/3, and a
	// calculated map, whose flat parts are true, gives next to none.
	fewestTurns = 0.2
	// clippedStep is the step from an extreme run to its neighbours, over the step to the trace's median, under
	// which the signal is taken to have run into a limit. A fill is met with a full step.
	clippedStep = 0.5
)

// A stretch is the cells [from, to) of a map, which lie at one bias.
type stretch struct{ from, to int }

// blankFill marks as missing the constant that stands where a map stitched from several scans was not measured.
func (l *Loaded) blankFill() {
	m := l.Map
	runs := constantRuns(m)
	if len(runs) == 0 || !noisyBetween(m, runs) {
		return
	}
	runs = withoutClipped(m, runs)
	if len(runs) == 0 {
		return
	}
	first, cells := m.Signal[runs[0].from], 0
	for _, run := range runs {
		for cell := run.from; cell < run.to; cell++ {
			m.Signal[cell] = math.NaN()
			if m.Complex() {
				m.Imag[cell] = math.NaN()
			}
		}
		cells += run.to - run.from
	}
	l.Note(fmt.Sprintf("%d cells lie in stretches of one value, such as %.6g, amid noise; they are taken as a fill "+
		"that was never measured, unless `keep_fill` is set", cells, first))
}

func sameValue(m *spectrum.Map, a, b int) bool {
	return m.Signal[a] == m.Signal[b] && (m.Imag == nil || m.Imag[a] == m.Imag[b])
}

// constantRuns lists the long stretches of one value, and the short ones of the same value as the first long one.
func constantRuns(m *spectrum.Map) []stretch {
	width, fill := len(m.Frequency), -1
	for run := range equalStretches(m) {
		if run.to-run.from >= shortestFill {
			fill = run.from
			break
		}
	}
	if fill < 0 {
		return nil
	}
	var runs []stretch
	for run := range equalStretches(m) {
		// A cell or two amid the measured ones may have that value by chance.
		apart := run.to-run.from > 2 || run.from%width == 0 || run.to%width == 0
		if run.to-run.from >= shortestFill || sameValue(m, run.from, fill) && apart {
			runs = append(runs, run)
		}
	}
	return runs
}

// equalStretches cuts each bias' values wherever they change.
func equalStretches(m *spectrum.Map) iter.Seq[stretch] {
	return func(yield func(stretch) bool) {
		for start := 0; start < len(m.Signal); start += len(m.Frequency) {
			end := start + len(m.Frequency)
			for from, to := start, start+1; from < end; from, to = to, to+1 {
				for to < end && sameValue(m, from, to) {
					to++
				}
				if !yield(stretch{from, to}) {
					return
				}
			}
		}
	}
}

// noisyBetween reports whether the cells outside the runs are windows of noisy values, which do not repeat.
func noisyBetween(m *spectrum.Map, runs []stretch) bool {
	var cells, windows, repeats, turns float64
	width, length := len(m.Frequency), 0
	for cell := 0; cell < len(m.Signal); cell++ {
		if len(runs) > 0 && cell == runs[0].from {
			cell, runs, length = runs[0].to-1, runs[1:], 0
			continue
		}
		if math.IsNaN(m.Signal[cell]) {
			continue
		}
		if cell%width == 0 {
			length = 0
		}
		length++
		cells++
		windows += float64(pick.Point(length == 1))
		repeats += float64(pick.Point(length > 1 && sameValue(m, cell, cell-1)))
		turns += float64(pick.Point(length > 2 &&
			(m.Signal[cell]-m.Signal[cell-1])*(m.Signal[cell-1]-m.Signal[cell-2]) < 0))
	}
	return cells > 0 && cells >= shortestWindow*windows && repeats <= mostRepeats*cells && turns >= fewestTurns*cells
}

// withoutClipped drops the runs at a trace's highest or lowest value, if the signal climbs to them.
func withoutClipped(m *spectrum.Map, runs []stretch) []stretch {
	width := len(m.Frequency)
	var inner []stretch
	var steps, others []float64
	var low, high, median float64
	scratch := make([]float64, width)
	for k, run := range runs {
		row, value := run.from/width, m.Signal[run.from]
		if k == 0 || runs[k-1].from/width != row {
			others = slices.DeleteFunc(append(others[:0], m.Slice(row)...), func(v float64) bool {
				return v == value || math.IsNaN(v)
			})
			low, high, median = math.Inf(1), math.Inf(-1), math.NaN()
			if len(others) > 0 {
				low, high, median = slices.Min(others), slices.Max(others), spectrum.Median(others, scratch)
			}
		}
		if value > low && value < high || len(others) == 0 {
			inner = append(inner, run)
			continue
		}
		for _, neighbour := range []int{run.from - 1, run.to} {
			if neighbour >= row*width && neighbour < (row+1)*width && !math.IsNaN(m.Signal[neighbour]) {
				steps = append(steps, math.Abs((m.Signal[neighbour]-value)/(median-value)))
			}
		}
	}
	if len(steps) > 0 && spectrum.Median(steps, make([]float64, len(steps))) < clippedStep {
		return inner
	}
	return runs
}
