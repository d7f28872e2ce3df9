package plan

import (
	"math"
	"slices"
	"strconv"
)

// stepSlack is the share of a step that rounding may take from a range.
const stepSlack = 1e-6

// An Axis is the range of an instrument, which it covers in whole steps from its start. A bias may have no Step.
type Axis struct{ From, To, Step float64 }

// Count is the number of values of an axis that has a step.
func (a Axis) Count() int { return int((a.To-a.From)/a.Step+stepSlack) + 1 }

// at drops the digits that only the arithmetic has made, so that 4.7 is not written as 4.700000000000001.
func (a Axis) at(step int) float64 {
	value, _ := strconv.ParseFloat(strconv.FormatFloat(a.From+float64(step)*a.Step, 'g', 14, 64), 64)
	return min(max(value, a.From), a.To)
}

// spread returns at most so many values, evenly from end to end.
func (a Axis) spread(most int) []float64 {
	if a.From == a.To {
		return []float64{a.From}
	}
	if a.Step == 0 {
		a.Step = (a.To - a.From) / float64(most-1)
	}
	var values []float64
	for i := range most {
		values = append(values, a.at(int(math.Round(float64(i)*float64(a.Count()-1)/float64(most-1)))))
	}
	return slices.Compact(values)
}

// A span is the frequency steps from first to last.
type span struct{ first, last int }

func (s span) count() int { return s.last - s.first + 1 }

func (s span) shared(other span) int {
	return max(0, min(s.last, other.last)-max(s.first, other.first)+1)
}

// covering returns the steps that hold two frequencies, as far as the axis reaches, and no fewer than leastSteps.
func (a Axis) covering(low, high float64) span {
	last := a.Count() - 1
	step := func(frequency float64) float64 { return min(max((frequency-a.From)/a.Step, 0), float64(last)) }
	s := span{int(step(low)), int(math.Ceil(step(high)))}
	if lacking := leastSteps - s.count(); lacking > 0 {
		s.first = max(0, min(s.first-lacking/2, last+1-leastSteps))
		s.last = min(last, s.first+leastSteps-1)
	}
	return s
}
