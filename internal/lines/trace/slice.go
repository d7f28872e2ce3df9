package trace

import "math"

// The filter blends neighbouring biases. What is here asks one bias's own slice whether it agrees.

// A peak in one slice can stand in for a doubtful crest from clearSNR, and overrule a sure one from certainSNR.
const (
	clearSNR   = 4
	certainSNR = 7
)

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
	score = (zw - z*w/n - zx*wx/xx) / (math.Sqrt(power) * f.sliceNoise(i, j))
	if isDip(tag) {
		score = -score
	}
	return score, true
}

// ghost reports whether the response at a cell was only smoothed in from other biases: its own slice would have
// shown such a line clearly, and does not. cos2 is the share of the response that comes from along frequency.
func (f *Filtered) ghost(i, j int, cos2 float64) bool {
	const obvious = 8
	k := scaleOf(f.response[i*len(f.frequency)+j])
	whiteGain := math.Sqrt(3 / (8 * math.SqrtPi * max(1, f.Scales[k].Frequency)))
	expected := cos2 * f.strengthAt(i, j) / (whiteGain * f.sliceNoise(i, j))
	if expected < obvious {
		return false
	}
	score, known := f.sliceScore(i, j)
	return known && score < expected/4
}

// slicePeak places the line by the same filter without its smoothing along bias, if row i shows it clearly under
// the hill of the response that has its top at column j. Otherwise the height is 0.
func (f *Filtered) slicePeak(i, j int) (peak placing, height float64) {
	tag := f.response[i*len(f.frequency)+j]
	scale, hill := max(1, f.Scales[scaleOf(tag)].Frequency), f.hill(i, j)
	taps, n := gaussian(scale), wholeBlocks(hill.size()+2)
	padded, out := make([]float32, n+2*len(taps)), newThree(n)
	border{span: holding(f.columns, j)}.extend(padded, f.row(i), hill.From-1-len(taps))
	derivatives(out, padded, len(taps), 1, taps, n)
	spread := gain(taps, 2) * f.sliceNoise(i, j)
	if f.deviation {
		spread *= deviationNoise
	}
	if !isDip(tag) {
		spread = -spread
	}
	snr := func(column int) float64 { return float64(out[2][column-hill.From+1]) / spread }
	// The nearest peak counts, unless it is much the weaker.
	score := 0.0
	for column := hill.From; column < hill.To; column++ {
		position, bend, top := parabola(column, snr(column-1), snr(column), snr(column+1))
		near := snr(column) * (1 - math.Abs(float64(column-j))/float64(hill.size()))
		if top && snr(column) > clearSNR && near > score && f.inView(i, column, scale) {
			// Noise sharpens a faint peak as often as it blunts it, and must not make it look sure.
			bend = min(bend, 2*snr(column)/(scale*scale))
			peak, height, score = placing{position, math.Sqrt(acrossVariance) / (scale * bend)}, snr(column), near
		}
	}
	return peak, height
}

// hill returns the columns about a top of the response, down to half its height or to the foot of the next one.
func (f *Filtered) hill(i, j int) span {
	columns, top := holding(f.columns, j), f.strengthAt(i, j)
	end := func(direction int) int {
		c, lowest := j, top
		for ; columns.fold(c+direction) == c+direction; c += direction {
			next := f.strengthAt(i, c+direction)
			if lowest = min(lowest, next); next < top/2 || dent*next > lowest {
				break
			}
		}
		return c
	}
	return span{end(-1), end(1) + 1}
}

// sliceNoise is the noise of one cell, as the scale that answered there sees it.
func (f *Filtered) sliceNoise(i, j int) float64 {
	return f.level[i] * f.band[j] * f.noise[scaleOf(f.response[i*len(f.frequency)+j])].Along
}

// spilled reports whether the top at row i and column j is only the fringe of a much stronger one at the next bias,
// as where a line ends or leaves the map.
func (f *Filtered) spilled(area Area, i, j int) bool {
	for _, runs := range area.between(span{i - 1, i + 2}).rows() {
		if f.strengthAt(int(runs[0].Row), f.topOf(runs)) > 3*f.strengthAt(i, j) {
			score, _ := f.sliceScore(i, j)
			return score < 3
		}
	}
	return false
}
