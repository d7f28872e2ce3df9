package plan

import (
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
)

// survey spends at most so many cells on whole traces, each as far as can be from what is known. Cells that do not
// pay for a whole one go to the part of the band that is left.
func (p *planner) survey(cells int, why string) {
	const mostBiases = 1001
	known, count := slices.Clone(p.traced), p.Frequency.Count()
	if len(p.Points) > 0 {
		known = append(known, p.Middle(p.Scan))
	}
	biases := slices.Clone(p.biases)
	if cells/count > len(biases) {
		biases = p.Bias.spread(min(cells/count, mostBiases))
	}
	for cells >= min(count, leastSteps) && len(biases) > 0 {
		at := p.loneliest(biases, known)
		c := choice{span: span{0, count - 1}, bias: biases[at], place: slices.Index(p.biases, biases[at])}
		if cells < count {
			c.span = p.about(cells)
		}
		p.take(c, why)
		cells -= c.count()
		known, biases = append(known, c.bias), slices.Delete(biases, at, at+1)
	}
}

// about returns so many steps about the points' frequencies, or about the middle of the band.
func (p *planner) about(cells int) span {
	middle := (p.Frequency.From + p.Frequency.To) / 2
	if len(p.Points) > 0 {
		low, high := spectrum.Extent(p.Points, spectrum.FrequencyOf)
		middle = (low + high) / 2
	}
	first := max(0, min(int((middle-p.Frequency.From)/p.Frequency.Step)-cells/2, p.Frequency.Count()-cells))
	return span{first, first + cells - 1}
}

// loneliest returns the position of the bias that is furthest from the known ones. The ends of the range count as
// half known, since a trace there tells of one side only.
func (p *planner) loneliest(biases, known []float64) (best int) {
	furthest := -1.0
	for i, bias := range biases {
		distance := 2 * min(bias-p.Bias.From, p.Bias.To-bias)
		for _, other := range known {
			distance = min(distance, math.Abs(bias-other))
		}
		if distance > furthest {
			best, furthest = i, distance
		}
	}
	return best
}
