package peaks

import (
	"math"
	"sort"

	"fluxtrace/internal/spectrum"
)

const (
	shortestTrace = 8
	// gapSteps is how many times wider than the steps beside it a step must be to count as a hole.
	gapSteps = 8
)

// A trace is a run of measured values at one bias, with no wide hole in it. A real signal has no imaginary part.
type trace struct {
	column    []int // where each sample is on the map's frequency axis
	frequency []float64
	value     []complex128
	weight    []float64 // one over each sample's noise, in one quadrature
	complex   bool
}

// tracesOf cuts slice i at its holes, and bridges the narrow ones.
func tracesOf(m *spectrum.Map, i int) []trace {
	n := len(m.Frequency)
	column, frequency, value := make([]int, 0, n), make([]float64, 0, n), make([]complex128, 0, n)
	for j, re := range m.Slice(i) {
		im := 0.0
		if m.Complex() {
			im = m.ImagSlice(i)[j]
		}
		if sum := re + im; !math.IsNaN(sum) && !math.IsInf(sum, 0) {
			column, frequency, value = append(column, j), append(frequency, m.Frequency[j]), append(value, complex(re, im))
		}
	}
	var traces []trace
	start := 0
	for end := 1; end <= len(column); end++ {
		if end < len(column) && !isGap(frequency, end) {
			continue
		}
		if end-start >= shortestTrace {
			traces = append(traces, trace{
				column: column[start:end], frequency: frequency[start:end], value: value[start:end], complex: m.Complex(),
			})
		}
		start = end
	}
	return traces
}

// isGap reports whether the step that ends at sample j is a hole. The mean over a few steps on either side keeps
// two interleaved sweeps, whose steps alternate, in one piece.
func isGap(frequency []float64, j int) bool {
	low, high := max(0, j-4), min(len(frequency)-1, j+3)
	before := (frequency[j-1] - frequency[low]) / float64(max(1, j-1-low))
	after := (frequency[high] - frequency[j]) / float64(max(1, high-j))
	return frequency[j]-frequency[j-1] > gapSteps*max(before, after)
}

// index returns the first sample at or above a frequency, or the last sample.
func (t *trace) index(frequency float64) int {
	return min(sort.SearchFloat64s(t.frequency, frequency), len(t.frequency)-1)
}

// step is the mean distance between the samples near sample j.
func (t *trace) step(j int) float64 {
	low, high := max(0, j-2), min(len(t.frequency)-1, j+2)
	return (t.frequency[high] - t.frequency[low]) / float64(high-low)
}

// roughness is how far sample j lies from the mean of its neighbours, scaled to have the spread of white noise.
func (t *trace) roughness(j int) complex128 {
	return times(t.value[j]-times(t.value[j-1]+t.value[j+1], 0.5), math.Sqrt(2.0/3))
}

func times(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }

func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

func norm(z complex128) float64 { return math.Sqrt(dot(z, z)) }

// burst is how many times noisier than expected the trace is around sample j, where that is beyond doubt.
func (t *trace) burst(j int) float64 {
	const half = 16
	var room [2*half + 1]float64
	sizes := room[:0]
	for k := max(1, j-half); k <= min(len(t.value)-2, j+half); k++ {
		sizes = append(sizes, norm(t.roughness(k))*t.weight[k])
	}
	if ratio := spectrum.Median(sizes, sizes) / whiteMedian(t.complex); ratio > 1.6 {
		return ratio
	}
	return 1
}

// whiteMedian is the median size of noise whose quadratures have unit spread.
func whiteMedian(complexSignal bool) float64 {
	if complexSignal {
		return math.Sqrt(2 * math.Ln2)
	}
	return 1 / spectrum.MADToSigma
}
