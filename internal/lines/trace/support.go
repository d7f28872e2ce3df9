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
		j := f.topOf(runs)
		if score, known := f.sliceScore(i, j); known {
			if f.sprawls(i, j) {
				score = 0
			}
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

// sprawls reports whether the response stays near its top over much of a row, as that of a curved background does.
func (f *Filtered) sprawls(i, j int) bool {
	from, to, half := j, j+1, f.strengthAt(i, j)/2
	for from > 0 && f.strengthAt(i, from-1) > half {
		from--
	}
	for to < len(f.frequency) && f.strengthAt(i, to) > half {
		to++
	}
	scale := max(1, f.Scales[scaleOf(f.response[i*len(f.frequency)+j])].Frequency)
	return float64(to-from) > 3*scale && 3*(to-from) > f.cellsInView(i)
}

// persists reports whether an area's crest stays high over so many biases that noise would as soon make one peak of
// the given snr. The squares of independent heights add up, less a toll for each that noise can pay by chance.
func (f *Filtered) persists(area Area, snr float64) bool {
	const toll = 10
	sum, next := 0.0, 0
	for i, runs := range area.rows() {
		if i < next {
			continue
		}
		j := f.topOf(runs)
		next = i + max(2, round(3*f.Scales[scaleOf(f.response[i*len(f.frequency)+j])].Bias))
		if sum = max(0, sum+f.snr(i, j)*f.snr(i, j)-toll); sum+toll >= snr*snr {
			return f.support(area) >= snr
		}
	}
	return false
}
