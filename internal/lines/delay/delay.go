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
	for lag := 1; lag == 1 || lag <= n/16; lag *= 4 {
		change, steady := windingRate(m, lag, rate)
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

// windingRate is the median turn of the phase per GHz, beyond a known rate, between samples that are lag apart. It is
// not steady where noise sets the phase.
func windingRate(m *spectrum.Map, lag int, known float64) (rate float64, steady bool) {
	var rates []float64
	var pointing complex128
	for i := 0; i < len(m.Bias); i += 1 + len(m.Bias)/sampledSlices {
		re, im := m.Slice(i), m.ImagSlice(i)
		for j := lag; j < len(re); j += 1 + len(re)/256 {
			apart := m.Frequency[j] - m.Frequency[j-lag]
			z := complex(re[j], im[j]) * complex(re[j-lag], -im[j-lag]) * cmplx.Rect(1, -known*apart)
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
