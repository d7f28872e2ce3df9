package trace

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/lines/noise"
)

// A choice is the filter's settings, with nothing left open.
type choice struct {
	lines  Polarity
	scales []Scale
	trials int
}

const (
	// faintSNR is where finding a line at all matters more than where it is placed.
	faintSNR = 6
	// mostColour is how far above white noise a map's spread may be put down to noise. The rest is its lines'
	// tails or its background, which more smoothing would not remove.
	mostColour = 5
	// leastBiasScale still joins a line from one bias to the next.
	leastBiasScale = 0.6
)

// choose settles what the recipe left to the map.
func (f *field) choose(ctx context.Context, seen census, lines Polarity, scales []Scale) (choice, error) {
	if lines == Auto && len(seen) > 0 {
		lines = seen.polarity()
	}
	if lines == Auto && f.deviation {
		lines = Ridge
	}
	if lines != Auto && len(scales) > 0 {
		return choice{lines, scales, 1}, nil
	}
	trial := f.trialRows()
	if seen = seen.of(lines); len(seen) == 0 {
		return trial.search(ctx, lines, scales)
	}
	widths := []float64{seen.scaleBetween(0.25, 0.75)}
	if thin, broad := seen.scaleBetween(0.1, 0.35), seen.scaleBetween(0.65, 0.9); broad > 3.5*thin {
		widths = []float64{thin, broad}
	}
	least, err := trial.leastSmoothing(ctx, lines, widths)
	if err != nil {
		return least, err
	}
	return trial.joinDashes(ctx, least)
}

// trialRows is the field, or as much of a large one as it takes to compare filters.
func (f *field) trialRows() *field {
	const bands = 4
	size := max(64, 100_000/len(f.frequency))
	if len(f.bias) <= bands*size {
		return f
	}
	var spans []span
	for _, middle := range noise.Spaced(len(f.bias), bands) {
		spans = append(spans, span{middle - size/2, middle + size/2})
	}
	return f.subset(spans)
}

// leastSmoothing picks the scale along bias. Smoothing there shifts a line that curves, and serves only to beat
// the noise, so it takes the least that makes the lines clear, or that does nearly as well as any.
func (f *field) leastSmoothing(ctx context.Context, lines Polarity, widths []float64) (choice, error) {
	var tried []choice
	var scores []float64
	for _, broadening := range []float64{1, 1.6} {
		for along := leastBiasScale; along == leastBiasScale || along <= min(12, float64(len(f.bias))/16); along *= math.Sqrt2 {
			c := choice{lines: lines, trials: 2}
			for _, width := range widths {
				c.scales = append(c.scales, Scale{twoDigits(along), twoDigits(min(MaxScale, width*broadening))})
			}
			score, err := f.score(ctx, c, 0.25, 0.9)
			if err != nil || score >= enough(along) {
				return c, err
			}
			tried, scores = append(tried, c), append(scores, score)
			if score < 0.85*slices.Max(scores) && score > faintSNR {
				break
			}
		}
		if slices.Max(scores) >= faintSNR {
			break
		}
	}
	best := slices.Max(scores)
	return tried[slices.IndexFunc(scores, func(score float64) bool { return score >= 0.9*best })], nil
}

// enough is the snr that makes more smoothing along bias a bad bargain. At 16, a contour at a quarter of the lines'
// height meets almost no noise. The shift grows as the square of the scale, so a wide one settles for less.
func enough(scale float64) float64 { return min(16, max(8, 32/scale)) }

// search tries filters in turn, for lines too faint to show in any slice.
func (f *field) search(ctx context.Context, lines Polarity, given []Scale) (choice, error) {
	polarities, candidates := []Polarity{lines}, [][]Scale{given}
	if lines == Auto {
		polarities = []Polarity{Ridge, Valley}
	}
	if len(given) == 0 {
		candidates = nil
		for across := 1.5; across == 1.5 || across <= min(12, float64(len(f.frequency))/12); across *= 2 {
			for along := 1.0; along == 1 || along <= min(9, float64(len(f.bias))/16); along *= 3 {
				candidates = append(candidates, []Scale{{along, across}})
			}
		}
	}
	best, highest := choice{}, -1.0
	for _, scales := range candidates {
		for _, polarity := range polarities {
			c := choice{polarity, scales, len(polarities) * min(3, len(candidates))}
			score, err := f.score(ctx, c, 0.8, 1)
			if err != nil {
				return c, err
			}
			if score > highest {
				best, highest = c, score
			}
		}
	}
	return best, nil
}

// score filters the field, ranks the rows by their best snr, and returns the mean between two shares of them.
func (f *field) score(ctx context.Context, c choice, low, high float64) (float64, error) {
	filtered, err := f.filter(ctx, c.lines, c.scales)
	if err != nil {
		return 0, err
	}
	var bests []float64
	for i := range f.bias {
		top, row := 0, filtered.response[i*len(f.frequency):][:len(f.frequency)]
		for j, v := range row {
			if v > row[top] {
				top = j
			}
		}
		if row[top] > 0 {
			bests = append(bests, filtered.snr(i, top)*max(1, filtered.noise[scaleOf(row[top])].Worst/mostColour))
		}
	}
	slices.Sort(bests)
	n := float64(len(bests))
	bests = bests[int(low*n):int(math.Ceil(high*n))]
	mean := 0.0
	for _, snr := range bests {
		mean += snr / float64(len(bests))
	}
	return mean, nil
}

// twoDigits rounds a chosen scale to a number that can be copied into a recipe.
func twoDigits(scale float64) float64 {
	if scale >= 10 {
		return math.Round(scale)
	}
	return math.Round(10*scale) / 10
}
