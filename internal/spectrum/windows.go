package spectrum

import (
	"iter"
	"math"
	"sort"
)

// A Window is a stretch of frequencies that was measured at one bias. One that shows no line is evidence too.
type Window struct {
	// where its samples lie on the map's frequency axis, which other windows' samples may interleave
	Columns   []int
	Frequency []float64 // of each
}

// From and To are the window's ends.
func (w Window) From() float64 { return w.Frequency[0] }
func (w Window) To() float64   { return w.Frequency[len(w.Frequency)-1] }

// StepAt is the mean distance between the samples near a frequency, and 0 for a lone sample.
func (w Window) StepAt(frequency float64) float64 {
	const around = 3
	k := sort.SearchFloat64s(w.Frequency, frequency)
	low, high := max(0, min(k, len(w.Frequency)-1)-around), min(len(w.Frequency)-1, k+around)
	return (w.Frequency[high] - w.Frequency[low]) / float64(max(1, high-low))
}

// Windows cuts what was measured at Bias[i] at its wide holes.
func (m *Map) Windows(i int) []Window {
	var all Window
	for j, v := range m.Slice(i) {
		if !math.IsNaN(v) {
			all.Columns, all.Frequency = append(all.Columns, j), append(all.Frequency, m.Frequency[j])
		}
	}
	var windows []Window
	for frequency := range Stretches(all.Frequency) {
		windows = append(windows, Window{all.Columns[:len(frequency)], frequency})
		all.Columns = all.Columns[len(frequency):]
	}
	return windows
}

// Stretches cuts ascending frequencies at their gaps.
func Stretches(frequency []float64) iter.Seq[[]float64] {
	return func(yield func([]float64) bool) {
		for start, end := 0, 1; end <= len(frequency); end++ {
			if end < len(frequency) && !IsGap(frequency, end) {
				continue
			}
			if !yield(frequency[start:end]) {
				return
			}
			start = end
		}
	}
}

// IsGap reports whether the step that ends at sample j of some ascending frequencies is a hole. The mean over a few
// steps on either side keeps two interleaved sweeps, whose steps alternate, in one piece.
func IsGap(frequency []float64, j int) bool {
	const gapSteps = 8 // times the steps beside it
	if j > 1 && frequency[j]-frequency[j-1] < 2*(frequency[j-1]-frequency[j-2]) {
		return false
	}
	low, high := max(0, j-4), min(len(frequency)-1, j+3)
	before := (frequency[j-1] - frequency[low]) / float64(max(1, j-1-low))
	after := (frequency[high] - frequency[j]) / float64(max(1, high-j))
	return frequency[j]-frequency[j-1] > gapSteps*max(before, after)
}

// Sparse reports whether the map is windows rather than a sheet: at least half of its cells were not measured, or it
// has a single bias.
func (m *Map) Sparse() bool {
	missing := 0
	for _, v := range m.Signal {
		if math.IsNaN(v) {
			missing++
		}
	}
	return 2*missing >= len(m.Signal) || len(m.Bias) == 1
}
