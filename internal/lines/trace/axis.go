package trace

import (
	"math"
	"sort"
)

// A span is the cells from From up to, but without, To.
type span struct{ From, To int }

func (s span) size() int { return s.To - s.From }

// fold mirrors k at the span's ends until it lies inside.
func (s span) fold(k int) int {
	if k >= s.From && k < s.To {
		return k
	}
	period := 2 * s.size()
	k = ((k-s.From)%period + period) % period
	return s.From + min(k, period-1-k)
}

// stretches cuts an axis at its gaps. Cells on the two sides of a gap are no neighbours, so each stretch is
// filtered as a map of its own.
func stretches(axis []float64) []span {
	const (
		gap    = 8 // times the longest step nearby
		nearby = 4
	)
	var found []span
	from := 0
	for k := nearby + 1; k < len(axis)-nearby; k++ {
		longest := 0.0
		for d := 1; d <= nearby; d++ {
			longest = max(longest, axis[k-d]-axis[k-d-1], axis[k+d]-axis[k+d-1])
		}
		if axis[k]-axis[k-1] > gap*longest {
			found, from = append(found, span{from, k}), k
		}
	}
	return append(found, span{from, len(axis)})
}

// holding returns the span that holds k.
func holding(spans []span, k int) span {
	return spans[sort.Search(len(spans)-1, func(s int) bool { return spans[s].To > k })]
}

// valueAt interpolates an axis at a position between its cells.
func valueAt(axis []float64, position float64) float64 {
	if position <= 0 {
		return axis[0]
	}
	k := int(position)
	if k >= len(axis)-1 {
		return axis[len(axis)-1]
	}
	return axis[k] + (position-float64(k))*(axis[k+1]-axis[k])
}

// stepNear is the mean step of an axis within radius cells of k.
func stepNear(axis []float64, within span, k, radius int) float64 {
	from, to := max(within.From, k-radius), min(within.To-1, k+radius)
	return (axis[to] - axis[from]) / float64(max(1, to-from))
}

// evenNear reports whether the steps within radius cells of k agree to a hundredth.
func evenNear(axis []float64, within span, k, radius int) bool {
	step := stepNear(axis, within, k, radius)
	for c := max(within.From, k-radius) + 1; c <= min(within.To-1, k+radius); c++ {
		if math.Abs(axis[c]-axis[c-1]-step) > 0.01*step {
			return false
		}
	}
	return true
}

func round(x float64) int { return int(math.Round(x)) }
