// Package series tells from the order and repeats of some values whether they were swept.
package series

import (
	"math"
	"slices"

	"fluxtrace/internal/formats/pick"
)

// A Series is the values of an array that may have been swept, with what their order and repeats show.
type Series struct {
	Values    []float64 // NaN where the sweep did not get to
	Text      []string  // the words that values count, for an axis of names
	Count     int       // of finite values
	Distinct  int
	Low, High float64

	Ordered bool // it runs up, down, or back and forth, as an axis does
	Tabular bool // it repeats as a coordinate in a table does
	Held    bool // it keeps each value for some rows, as a bias does while the frequency is swept
	Steady  bool // most of its steps equal the one before
}

// New surveys some values, and turns their infinities into NaN.
func New(values []float64) *Series {
	s := &Series{Values: values}
	sorted := make([]float64, 0, len(values))
	var runs, turns, steadySteps int
	last, lastStep := math.NaN(), 0.0
	for i, v := range values {
		if !Finite(v) {
			values[i] = math.NaN()
			continue
		}
		sorted = append(sorted, v)
		if step := v - last; step != 0 {
			runs++
			turns += pick.Point(step*lastStep < 0)
			steadySteps += pick.Point(math.Abs(step-lastStep) < 0.01*math.Abs(step))
			lastStep = step
		}
		last = v
	}
	if s.Count = len(sorted); s.Count == 0 {
		return s
	}
	slices.Sort(sorted)
	s.Low, s.High = sorted[0], sorted[s.Count-1]

	// Repeats are counted only while there can still be two of each value.
	var repeats []int
	tolerance, evenGaps := 1e-12*(s.High-s.Low), 0
	for start, end := 0, 0; start < s.Count; start = end {
		for end = start + 1; end < s.Count && sorted[end]-sorted[start] <= tolerance; end++ {
		}
		if s.Distinct++; 3*s.Distinct <= 2*s.Count {
			repeats = append(repeats, end-start)
		}
	}
	for i := 2; i < s.Count; i++ {
		gap := sorted[i] - sorted[i-1]
		evenGaps += pick.Point(math.Abs(gap-(sorted[i-1]-sorted[i-2])) < 0.01*gap)
	}
	if s.Distinct > 1 && len(repeats) == s.Distinct {
		slices.Sort(repeats)
		// Rounded noise repeats too, but its middle values far more often than its outer ones.
		even := float64(s.Count) >= 0.62*float64(s.Distinct*repeats[len(repeats)*9/10])
		stepped := 3*runs <= s.Count && runs <= 2*s.Distinct && 2*repeats[len(repeats)-1] <= s.Count+1
		s.Tabular = even || stepped
	}
	s.Held = s.Distinct > 1 && 4*runs <= s.Count
	s.Steady = 2*steadySteps > runs
	shuffled := 2*evenGaps > s.Count
	s.Ordered = s.Distinct > 1 && (turns <= s.Count/8 && 10*runs >= 8*s.Count || s.Steady || shuffled)
	return s
}

// OfText numbers the words of an axis such as ["q1", "q2"].
func OfText(text []string) *Series {
	var known []string
	numbers, values := map[string]int{}, make([]float64, len(text))
	for i, word := range text {
		if _, ok := numbers[word]; !ok {
			numbers[word], known = len(known), append(known, word)
		}
		values[i] = float64(numbers[word])
	}
	s := New(values)
	s.Text = known
	return s
}

// Counter reports whether the series only ever rises, as a row number or a clock does.
func (s *Series) Counter() bool { return s.Distinct == len(s.Values) && slices.IsSorted(s.Values) }

// Index reports whether the series only numbers its own places, from 0.
func (s *Series) Index() bool {
	for i, v := range s.Values {
		if v != float64(i) {
			return false
		}
	}
	return len(s.Values) > 2
}

// LikeFrequency rates how well the mere numbers would do as probe frequencies.
func (s *Series) LikeFrequency() int {
	switch top := max(s.High, -s.Low); {
	case top >= 1e6:
		return 3
	case s.Low < 0:
		return 0
	case top >= 1.5 && top <= 40 || top >= 1500 && top <= 40_000:
		return 2
	}
	return 1
}

// Levels returns the distinct finite values in ascending order. Values that differ only by rounding count as one,
// since a sweep down seldom repeats the bits of the sweep up.
func Levels(values []float64) []float64 {
	sorted := make([]float64, 0, min(len(values), 1<<16))
	for i, v := range values {
		if Finite(v) && (i == 0 || v != values[i-1]) {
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

// LevelOf returns the index of the last level that is not above v.
func LevelOf(levels []float64, v float64) int {
	i, found := slices.BinarySearch(levels, v)
	if found {
		return i
	}
	return max(i-1, 0)
}

// CountsPlaces reports whether values are 0, 1, 2 and so on, or the same from 1.
func CountsPlaces(values []float64) bool {
	for i, v := range values {
		if v != values[0]+float64(i) {
			return false
		}
	}
	return len(values) > 2 && (values[0] == 0 || values[0] == 1)
}

// RepeatsAsAxis reports whether values come round again as a swept quantity does in a table of columns.
func RepeatsAsAxis(values []float64) bool { return New(slices.Clone(values)).Tabular }

// Finite is false for NaN and the infinities.
func Finite(v float64) bool { return v-v == 0 }
