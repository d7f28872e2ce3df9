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

// sliceScore is the curvature of row i at column j over its noise, positive where it agrees with the response's
// polarity. It reads only measured cells, and is blind to any straight background.
func (f *Filtered) sliceScore(i, j int) (score float64, known bool) {
	tag := f.response[i*len(f.frequency)+j]
	scale := max(1, f.Scales[scaleOf(tag)].Frequency)
	if margin := round(scale); f.clearance(i, j, margin+1) <= margin {
		return 0, true
	}
	s, radius, row := holding(f.columns, j), int(4*scale), f.row(i)
	var n, x, xx, w, wx, ww, z, zx, zw float64
	for c := max(s.From, j-radius); c < min(s.To, j+radius+1); c++ {
		if f.stateAt(i, c) != measured {
			continue
		}
		u := float64(c-j) / scale
		offset, weight, value := f.frequency[c]-f.frequency[j], (1-u*u)*math.Exp(-u*u/2), float64(row[c]-row[j])
		n, x, xx = n+1, x+offset, xx+offset*offset
		w, wx, ww = w+weight, wx+weight*offset, ww+weight*weight
		z, zx, zw = z+value, zx+value*offset, zw+value*weight
	}
	if n < 4 {
		return 0, false
	}
	xx, wx, zx = xx-x*x/n, wx-w*x/n, zx-z*x/n
	power := ww - w*w/n - wx*wx/xx
	if !(power > 1e-9) {
		return 0, false
	}
	score = (zw - z*w/n - zx*wx/xx) / (math.Sqrt(power) * f.level[i] * f.band[j] * f.noise[scaleOf(tag)].Along)
	if isDip(tag) {
		score = -score
	}
	return score, true
}
