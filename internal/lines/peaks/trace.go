package peaks

import (
	"context"
	"math"
	"math/cmplx"
	"slices"
	"sort"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

const (
	shortestTrace = 8
	// sampledSlices bounds the slices that set what all slices share.
	sampledSlices = 128
)

// A slice is what was measured at one bias.
type slice struct {
	index  int
	traces []trace
	// facing turns the slice's mean onto the real axis, so that a line's height keeps its direction from one bias to
	// the next even where the phase of the whole trace does not.
	facing complex128
	best   float64 // the highest SNR met
	sliceNoise
}

// A trace is a run of measured values at one bias, with no wide hole or seam in it. A real signal has no imaginary part.
type trace struct {
	column    []int // where each sample is on the map's frequency axis
	frequency []float64
	value     []complex128 // less the peaks
	weight    []float64    // one over each sample's white noise
	peaks     []*peak
}

// cutSlices cuts each slice at its holes and at the map's seams, and bridges narrow holes.
func (f *finder) cutSlices(ctx context.Context) error {
	f.slices = make([]slice, len(f.m.Bias))
	seams, everyColumn := findSeams(f.m), make([]int, len(f.m.Frequency))
	for j := range everyColumn {
		everyColumn[j] = j
	}
	return parallel.For(ctx, len(f.slices), func(_, i int) error {
		whole := measuredAt(f.m, i, everyColumn)
		f.slices[i] = slice{index: i, traces: whole.cut(seams), facing: 1}
		if f.m.Complex() {
			f.slices[i].facing = facing(whole.value)
		}
		f.slices[i].extent = extentOf(whole.value)
		return nil
	})
}

func extentOf(values []complex128) float64 {
	if len(values) == 0 {
		return 0
	}
	farthest := 0.0
	for _, v := range values {
		if square := dot(v-values[0], v-values[0]); square > farthest {
			farthest = square
		}
	}
	return max(math.Sqrt(farthest), finestValue*norm(values[0]))
}

// measuredAt returns the cells of slice i that have values. A slice without holes shares the map's axes.
func measuredAt(m *spectrum.Map, i int, everyColumn []int) trace {
	t := trace{column: everyColumn, frequency: m.Frequency, value: make([]complex128, len(m.Frequency))}
	for j := range t.value {
		t.value[j] = cellOf(m, i, j)
	}
	if slices.ContainsFunc(t.value, isHole) {
		t.column, t.frequency = nil, nil
		for j, v := range t.value {
			if !isHole(v) {
				t.column, t.frequency = append(t.column, j), append(t.frequency, m.Frequency[j])
			}
		}
		t.value = slices.Clone(slices.DeleteFunc(t.value, isHole))
	}
	return t
}

func cellOf(m *spectrum.Map, i, j int) complex128 {
	k := i*len(m.Frequency) + j
	if m.Imag != nil {
		return complex(m.Signal[k], m.Imag[k])
	}
	return complex(m.Signal[k], 0)
}

// isHole is true of NaN and of the infinities.
func isHole(z complex128) bool { return (real(z)+imag(z))*0 != 0 }

// cut takes for each column the number of seams before it.
func (t *trace) cut(seams []int) (traces []trace) {
	start := 0
	for end := 1; end <= len(t.column); end++ {
		if end < len(t.column) && seams[t.column[end]] == seams[t.column[end-1]] && !spectrum.IsGap(t.frequency, end) {
			continue
		}
		if end-start >= shortestTrace {
			traces = append(traces, trace{
				column: t.column[start:end], frequency: t.frequency[start:end], value: t.value[start:end], weight: make([]float64, end-start),
			})
		}
		start = end
	}
	return traces
}

// facing leaves a slice as it is if its mean is lost in its scatter.
func facing(values []complex128) complex128 {
	const clearly = 25 // variances of the mean
	sum, squares := complex(0, 0), 0.0
	for _, v := range values {
		sum, squares = sum+v, squares+dot(v, v)
	}
	if !(dot(sum, sum) > min(clearly, float64(len(values))/2)*squares) {
		return 1
	}
	return times(cmplx.Conj(sum), 1/norm(sum))
}

// index returns the first sample at or above a frequency, or the last sample.
func (t *trace) index(frequency float64) int {
	return min(sort.SearchFloat64s(t.frequency, frequency), len(t.frequency)-1)
}

// step is the mean distance between the samples near sample j.
func (t *trace) stepAt(j int) float64 {
	low, high := max(0, j-2), min(len(t.frequency)-1, j+2)
	return (t.frequency[high] - t.frequency[low]) / float64(high-low)
}

// span is the distance between the trace's ends.
func (t *trace) span() float64 { return t.frequency[len(t.frequency)-1] - t.frequency[0] }

// add adds a multiple of a peak to the trace.
func (t *trace) add(p *peak, multiple float64) {
	first, last := 0, len(t.value)-1
	if p.Odd == 0 {
		// Where it has fallen to a tenth of the noise, and to 1/400 of its height.
		tail := p.Width * max(10, 1.6*math.Sqrt(p.snr))
		first, last = t.index(p.Centre-tail), t.index(p.Centre+tail)
	}
	for j := first; j <= last; j++ {
		t.value[j] += times(p.At(t.frequency[j]), multiple)
	}
}

// addAll adds a multiple of each of its peaks to the trace.
func (t *trace) addAll(multiple float64) {
	for _, p := range t.peaks {
		t.add(p, multiple)
	}
}

// take takes a peak out of the trace.
func (t *trace) take(p *peak) {
	t.add(p, -1)
	t.peaks = append(t.peaks, p)
}

// putBack returns the chosen peaks to the trace.
func (t *trace) putBack(chosen func(*peak) bool) {
	for _, p := range t.peaks {
		if chosen(p) {
			t.add(p, 1)
		}
	}
	t.peaks = slices.DeleteFunc(t.peaks, chosen)
}

func times(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }

func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

func norm(z complex128) float64 { return math.Sqrt(dot(z, z)) }
