package trace

import (
	"context"
	"slices"
)

// A steep, narrow line on a coarse grid of biases falls apart into a dash at each one.

// joinDashes widens the filter along frequency where that makes a contour of many more of a line's dashes. It
// leaves maps with several lines at one bias alone, since a wider filter would join those too.
func (f *field) joinDashes(ctx context.Context, c choice) (choice, error) {
	first, err := f.coverage(ctx, c)
	if err != nil || len(c.scales) > 1 || 5*first.runs > 6*first.rows {
		return c, err
	}
	best, joined, scale := c, first.joined, c.scales[0]
	for _, broadening := range []float64{1.6, 2.5} {
		c.scales = []Scale{{scale.Bias, twoDigits(scale.Frequency * broadening)}}
		if 5*joined > 4*first.rows || c.scales[0].Frequency > min(MaxScale, float64(len(f.frequency))/12) {
			break
		}
		wider, err := f.coverage(ctx, c)
		if err != nil {
			return c, err
		}
		if 5*wider.joined > 6*joined && 2*wider.joined > first.rows && 5*wider.runs <= 6*wider.rows {
			best, joined = c, wider.joined
		}
	}
	return best, nil
}

// A coverage counts what stands clear of the noise in a filtered map.
type coverage struct {
	runs   int
	rows   int // that have any
	joined int // rows that are part of more than a dash
}

func (f *field) coverage(ctx context.Context, c choice) (coverage, error) {
	const height, dashRows = 0.35, 4
	filtered, err := f.filter(ctx, c.lines, c.scales)
	if err != nil {
		return coverage{}, err
	}
	above, err := filtered.above(ctx, height*filtered.peak)
	if err != nil {
		return coverage{}, err
	}
	var found coverage
	all, joined, minSNR := make(rowSet, len(f.bias)), make(rowSet, len(f.bias)), filtered.DefaultMinSNR()
	for area := range above.pieces(f.rows) {
		if filtered.peakSNR(area) < minSNR {
			continue
		}
		found.runs += len(area)
		if all.add(area); area[len(area)-1].Row-area[0].Row >= dashRows {
			joined.add(area)
		}
	}
	found.rows, found.joined = all.count(), joined.count()
	return found, nil
}

// A rowSet marks biases.
type rowSet []bool

func (s rowSet) add(area Area) {
	for _, r := range area {
		s[r.Row] = true
	}
}

func (s rowSet) count() int {
	return len(slices.DeleteFunc(slices.Clone(s), func(marked bool) bool { return !marked }))
}

// missedBiases counts the biases that have a dash and no contour, if they are many beside those that have one.
func (c *Contours) missedBiases() int {
	covered := make(rowSet, len(c.dashes))
	for _, contour := range c.List {
		covered.add(contour.Area)
	}
	count := 0
	for i, dash := range c.dashes {
		if dash && !covered[i] {
			count++
		}
	}
	if 2*count < covered.count() || count < 5 {
		return 0
	}
	return count
}

// noteDashes marks the biases at which an area is a clear peak in its own slice.
func (f *Filtered) noteDashes(dashes rowSet, area Area, minSNR float64) {
	for i, runs := range area.rows() {
		if score, _ := f.sliceScore(i, f.topOf(runs)); score > minSNR {
			dashes[i] = true
		}
	}
}
