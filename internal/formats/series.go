package formats

import (
	"math"
	"slices"
)

// A series is the values of an array that may have been swept, with what their order and repeats show.
type series struct {
	values    []float64 // NaN where the sweep did not get to
	text      []string  // the words that values count, for an axis of names
	count     int       // of finite values
	distinct  int
	low, high float64

	ordered bool // it runs up, down, or back and forth, as an axis does
	tabular bool // it repeats as a coordinate in a table does
	steady  bool // most of its steps equal the one before
}

func newSeries(values []float64) *series {
	s := &series{values: values}
	sorted := make([]float64, 0, len(values))
	var runs, turns, steadySteps int
	last, lastStep := math.NaN(), 0.0
	for i, v := range values {
		if !finite(v) {
			values[i] = math.NaN()
			continue
		}
		sorted = append(sorted, v)
		if step := v - last; step != 0 {
			runs++
			turns += point(step*lastStep < 0)
			steadySteps += point(math.Abs(step-lastStep) < 0.01*math.Abs(step))
			lastStep = step
		}
		last = v
	}
	if s.count = len(sorted); s.count == 0 {
		return s
	}
	slices.Sort(sorted)
	s.low, s.high = sorted[0], sorted[s.count-1]

	// Repeats are counted only while there can still be two of each value.
	var repeats []int
	tolerance, evenGaps := 1e-12*(s.high-s.low), 0
	for start, end := 0, 0; start < s.count; start = end {
		for end = start + 1; end < s.count && sorted[end]-sorted[start] <= tolerance; end++ {
		}
		if s.distinct++; 3*s.distinct <= 2*s.count {
			repeats = append(repeats, end-start)
		}
	}
	for i := 2; i < s.count; i++ {
		gap := sorted[i] - sorted[i-1]
		evenGaps += point(math.Abs(gap-(sorted[i-1]-sorted[i-2])) < 0.01*gap)
	}
	if s.distinct > 1 && len(repeats) == s.distinct {
		slices.Sort(repeats)
		// Rounded noise repeats too, but its middle values far more often than its outer ones.
		even := float64(s.count) >= 0.62*float64(s.distinct*repeats[len(repeats)*9/10])
		stepped := 3*runs <= s.count && runs <= 2*s.distinct && 2*repeats[len(repeats)-1] <= s.count+1
		s.tabular = even || stepped
	}
	s.steady = 2*steadySteps > runs
	shuffled := 2*evenGaps > s.count
	s.ordered = s.distinct > 1 && (turns <= s.count/8 && 10*runs >= 8*s.count || s.steady || shuffled)
	return s
}

// textSeries numbers the words of an axis such as ["q1", "q2"].
func textSeries(text []string) *series {
	var known []string
	numbers, values := map[string]int{}, make([]float64, len(text))
	for i, word := range text {
		if _, ok := numbers[word]; !ok {
			numbers[word], known = len(known), append(known, word)
		}
		values[i] = float64(numbers[word])
	}
	s := newSeries(values)
	s.text = known
	return s
}

// counter reports whether the series only ever rises, as a row number or a clock does.
func (s *series) counter() bool { return s.distinct == len(s.values) && slices.IsSorted(s.values) }

// index reports whether the series only numbers its own places, from 0.
func (s *series) index() bool {
	for i, v := range s.values {
		if v != float64(i) {
			return false
		}
	}
	return len(s.values) > 2
}

// likeFrequency rates how well the mere numbers would do as probe frequencies.
func (s *series) likeFrequency() int {
	switch top := max(s.high, -s.low); {
	case top >= 1e6:
		return 3
	case s.low < 0:
		return 0
	case top >= 1.5 && top <= 40 || top >= 1500 && top <= 40_000:
		return 2
	}
	return 1
}

// levels returns the distinct finite values in ascending order. Values that differ only by rounding count as one,
// since a sweep down seldom repeats the bits of the sweep up.
func levels(values []float64) []float64 {
	sorted := make([]float64, 0, min(len(values), 1<<16))
	for i, v := range values {
		if finite(v) && (i == 0 || v != values[i-1]) {
			sorted = append(sorted, v+0) // adding zero turns -0 into 0
		}
	}
	slices.Sort(sorted)
	if sorted = slices.Compact(sorted); len(sorted) < 2 {
		return sorted
	}
	low, high := sorted[0], sorted[len(sorted)-1]
	tolerance := min(1e-5*(high-low)/float64(len(sorted)), 1e-6*max(high, -low))
	kept := sorted[:1]
	for _, v := range sorted[1:] {
		if v-kept[len(kept)-1] > tolerance {
			kept = append(kept, v)
		}
	}
	return slices.Clone(kept)
}

// levelOf returns the index of the last level that is not above v.
func levelOf(levels []float64, v float64) int {
	i, found := slices.BinarySearch(levels, v)
	if found {
		return i
	}
	return max(i-1, 0)
}

// countsPlaces reports whether values are 0, 1, 2 and so on, or the same from 1.
func countsPlaces(values []float64) bool {
	for i, v := range values {
		if v != values[0]+float64(i) {
			return false
		}
	}
	return len(values) > 2 && (values[0] == 0 || values[0] == 1)
}

// repeatsAsAxis reports whether values come round again as a swept quantity does in a table of columns.
func repeatsAsAxis(values []float64) bool { return newSeries(slices.Clone(values)).tabular }
