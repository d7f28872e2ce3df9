package axes

import (
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

// A sweep sees a map as it was measured: one trace after another, stepping along the outer axis.
type sweep struct {
	*spectrum.Map
	outer          string // "biases" or "frequencies"
	traces, points int
	// Point j of trace i is the map's cell first + i*traceStride + j*pointStride.
	first, traceStride, pointStride int
}

func newSweep(m *spectrum.Map, outer *coordinate, isBias bool) sweep {
	s := sweep{Map: m, outer: "biases", traces: len(m.Bias), points: len(m.Frequency), traceStride: len(m.Frequency),
		pointStride: 1}
	if !isBias {
		s = sweep{Map: m, outer: "frequencies", traces: s.points, points: s.traces, traceStride: 1,
			pointStride: s.traceStride}
	}
	if set := pick.Filter(outer.Values[:min(len(outer.Values), 1<<20)], series.Finite); len(set) > 1 &&
		set[0] > set[len(set)-1] {
		s.first, s.traceStride = (s.traces-1)*s.traceStride, -s.traceStride
	}
	return s
}

func (s sweep) cell(i, j int) int { return s.first + i*s.traceStride + j*s.pointStride }

func (s sweep) zero(cell int) bool {
	return s.Signal[cell] == 0 && (s.Imag == nil || s.Imag[cell] == 0)
}
func (s sweep) missing(cell int) bool { return math.IsNaN(s.Signal[cell]) }

// run counts the points of a trace of which something holds, from its start or from its end.
func (s sweep) run(i int, fromEnd bool, holds func(cell int) bool) (n int) {
	for n < s.points && holds(s.cell(i, []int{n, s.points - 1 - n}[pick.Point(fromEnd)])) {
		n++
	}
	return n
}

// lastTraces counts the traces at the sweep's end of whose every point something holds.
func (s sweep) lastTraces(holds func(cell int) bool) (n int) {
	for n < s.traces && s.run(s.traces-1-n, false, holds) == s.points {
		n++
	}
	return n
}

// blankZeros marks as missing the zeros that a stopped sweep leaves in an array that was made in advance. Where
// the measured part has zeros of its own, they cannot be told apart, and it only warns.
func (s sweep) blankZeros(l *Loaded) {
	whole := s.lastTraces(s.zero)
	if whole == s.traces {
		return
	}
	const shortestRun = 4
	last := s.traces - 1 - whole
	fromStart, fromEnd := s.run(last, false, s.zero), s.run(last, true, s.zero)
	partial := max(fromStart, fromEnd)
	if whole == 0 && partial < shortestRun {
		return
	}
	others := -whole*s.points - partial
	for cell := range s.Signal {
		others += pick.Point(s.zero(cell))
	}
	if others > last*s.points/1000 {
		if whole > 0 {
			l.Warn(remark.StoppedSweep, "the last %d of %d %s hold only zeros; if the sweep was stopped there, crop "+
				"them with `clean`", whole, s.traces, s.outer)
		}
		return
	}
	for i := last; i < s.traces; i++ {
		for j := range s.points {
			if cell := s.cell(i, j); s.zero(cell) {
				if s.Signal[cell] = math.NaN(); s.Complex() {
					s.Imag[cell] = math.NaN()
				}
			}
		}
	}
	l.Warn(remark.StoppedSweep, "the sweep ends in %d exact zeros, which are taken as never measured",
		whole*s.points+partial)
}

// trimStopped drops the end of a sweep that was never measured.
func (l *Loaded) trimStopped(r *reading) {
	m := l.Map
	byBias, byFrequency := newSweep(m, r.bias, true), newSweep(m, r.frequency, false)
	if byBias.lastTraces(byBias.zero) == 0 && byFrequency.lastTraces(byFrequency.zero) > 0 {
		byFrequency.blankZeros(l)
	} else {
		byBias.blankZeros(l)
	}
	n := byBias.lastTraces(byBias.missing)
	if n == 0 || n == len(m.Bias) {
		return
	}
	l.Note(fmt.Sprintf("the last %d of %d biases hold no value, as after a sweep that was stopped, and are left out", n,
		len(m.Bias)))
	from, width := n*pick.Point(byBias.traceStride < 0), len(m.Frequency)
	to := from + len(m.Bias) - n
	if m.Bias, m.Signal = m.Bias[from:to], slices.Clip(m.Signal[from*width:to*width]); m.Complex() {
		m.Imag = m.Imag[from*width : to*width]
	}
}
