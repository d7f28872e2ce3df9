// Package delay takes the delay of the cables out of a complex map.
package delay

import (
	"math"
	"math/cmplx"

	"fluxtrace/internal/spectrum"
)

// leastWinding is the turn of the phase across a map, in radians, that a smooth background no longer follows.
const leastWinding = 1

// sampledSlices bounds the slices that tell the delay.
const sampledSlices = 32

// Unwind returns a complex map without the steady turn that the delay of its cables gives the phase, or the map
// itself if it has none.
func Unwind(m *spectrum.Map) *spectrum.Map {
	if !m.Complex() {
		return m
	}
	// Neighbouring samples tell the turn without ambiguity, and distant ones tell it exactly.
	n, rate := len(m.Frequency), 0.0
	traces, longest := tracesOf(m)
	for lag := 1; lag == 1 || lag <= longest; lag *= 4 {
		change, steady := windingRate(traces, lag, rate)
		if !steady {
			break
		}
		rate += change
	}
	if math.Abs(rate)*(m.Frequency[n-1]-m.Frequency[0]) < leastWinding {
		return m
	}
	out := &spectrum.Map{Bias: m.Bias, Frequency: m.Frequency, Signal: make([]float64, len(m.Signal)), Imag: make([]float64, len(m.Signal))}
	for j, frequency := range m.Frequency {
		back := cmplx.Rect(1, -rate*(frequency-m.Frequency[0]))
		for k := j; k < len(m.Signal); k += n {
			z := complex(m.Signal[k], m.Imag[k]) * back
			out.Signal[k], out.Imag[k] = real(z), imag(z)
		}
	}
	return out
}

type trace struct{ frequency, re, im []float64 }

// tracesOf returns some of a map's slices, or of its windows, and the longest lag that they serve.
func tracesOf(m *spectrum.Map) (traces []trace, longest int) {
	sparse := m.Sparse()
	for i := 0; i < len(m.Bias); i += 1 + len(m.Bias)/sampledSlices {
		if !sparse {
			traces, longest = append(traces, trace{m.Frequency, m.Slice(i), m.ImagSlice(i)}), len(m.Frequency)/16
			continue
		}
		for _, w := range m.Windows(i) {
			t := trace{frequency: w.Frequency}
			for _, j := range w.Columns {
				t.re, t.im = append(t.re, m.Slice(i)[j]), append(t.im, m.ImagSlice(i)[j])
			}
			traces, longest = append(traces, t), max(longest, len(w.Columns)/4)
		}
	}
	return traces, longest
}

// windingRate is the median turn of the phase per GHz, beyond a known rate, between samples that are lag apart. It is
// not steady where noise sets the phase.
func windingRate(traces []trace, lag int, known float64) (rate float64, steady bool) {
	var rates []float64
	var pointing complex128
	for _, t := range traces {
		for j := lag; j < len(t.re); j += 1 + len(t.re)/256 {
			apart := t.frequency[j] - t.frequency[j-lag]
			z := complex(t.re[j], t.im[j]) * complex(t.re[j-lag], -t.im[j-lag]) * cmplx.Rect(1, -known*apart)
			if size := cmplx.Abs(z); size > 0 && !math.IsInf(size, 0) {
				rates, pointing = append(rates, cmplx.Phase(z)/apart), pointing+complex(real(z)/size, imag(z)/size)
			}
		}
	}
	if !(cmplx.Abs(pointing) > 0.6*float64(len(rates))) {
		return 0, false
	}
	return spectrum.Median(rates, rates), true
}
