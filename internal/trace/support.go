package trace

import (
	"math"
	"slices"
)

// support is the most snr that an area can claim as a line. The filter also answers a glitch, a bias with another
// background, and a crease at a border. A line differs from those in being a peak along frequency in the map
// itself, at several biases. So this adds up what each slice says alone, without the one that says most.
func (f *Filtered) support(area Area) float64 {
	// It only has to refuse what is no line, so it is eased to leave a faint line's own snr standing.
	const easing = 1.5
	var scores []float64
	for i, runs := range area.rows() {
		if score, known := f.sliceScore(i, f.topOf(runs)); known {
			scores = append(scores, score)
		}
	}
	if len(scores) < 2 {
		return 0
	}
	slices.Sort(scores)
	scores = scores[:len(scores)-1]
	limit, sum := max(3, 2*scores[len(scores)/2]), 0.0
	for _, score := range scores {
		sum += max(-limit, min(score, limit))
	}
	return max(0, easing*sum/math.Sqrt(float64(len(scores))))
}
