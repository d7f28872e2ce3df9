package trace

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/parallel"

	"fluxtrace/internal/spectrum"
)

// A sighting is a peak or a dip in one slice through the map.
type sighting struct {
	column   int
	scale    float64 // that it answers most strongly: about its width over FWHMPerScale
	strength float64 // for ranking across scales
	response float64 // of one row
	snr      float64
	dip      bool
	sure     bool // noise would not have made it
}

// weight lets strong sightings count for more, but no single one decide.
func (s sighting) weight() float64 { return min(s.snr, 20) }

// A census is the sightings in a sample of slices.
type census []sighting

// survey looks for lines in slices along frequency. If single slices show too few, it averages neighbours.
func (f *field) survey(ctx context.Context, given []Scale) (census, error) {
	nb, nf := len(f.bias), len(f.frequency)
	widest := min(float64(nf)/8, 128)
	if len(given) > 0 {
		widest = min(widest, 1.5*slices.MaxFunc(given, func(a, b Scale) int {
			return cmp.Compare(a.Frequency, b.Frequency)
		}).Frequency)
	}
	ladder := []float64{1}
	for s := math.Sqrt2; s <= widest; s *= math.Sqrt2 {
		ladder = append(ladder, s)
	}
	for stack := 1; stack == 1 || stack <= min(16, nb/4); stack *= 4 {
		var stacks []span
		for _, k := range noise.Spaced(nb/stack, max(12, min(48, 100_000/nf))) {
			stacks = append(stacks, span{k * stack, (k + 1) * stack})
		}
		found, err := f.sight(ctx, stacks, ladder)
		if err != nil {
			return nil, err
		}
		found = slices.DeleteFunc(found, func(c census) bool { return len(c) == 0 })
		if len(found) >= max(2, min(6, len(stacks)/3)) {
			return slices.Concat(found...), nil
		}
	}
	return nil, nil
}

// sight returns the sightings in the mean of each stack of rows.
func (f *field) sight(ctx context.Context, stacks []span, ladder []float64) ([]census, error) {
	nf := len(f.frequency)
	edge, margin := f.columnBorder(span{0, nf}, 0), len(gaussian(ladder[len(ladder)-1]))
	means, levels := make([][]float32, len(stacks)), make([]float64, len(stacks))
	for k, rows := range stacks {
		sum := make([]float32, nf)
		for i := rows.From; i < rows.To; i++ {
			levels[k] = math.Hypot(levels[k], f.level[i])
			for j, v := range f.row(i) {
				sum[j] += v
			}
		}
		means[k] = make([]float32, wholeBlocks(nf)+2*margin)
		scaled := border{edge.span, edge.before * float32(rows.size()), edge.after * float32(rows.size())}
		scaled.extend(means[k], sum, -margin)
	}
	byScale := make([][]census, len(ladder))
	err := parallel.For(ctx, len(ladder), func(_, s int) error {
		taps, out := gaussian(ladder[s]), newThree(wholeBlocks(nf))
		curves := make([][]float32, len(stacks))
		var sizes []float64
		for k := range stacks {
			derivatives(out, means[k], margin, 1, taps, wholeBlocks(nf))
			curves[k] = slices.Clone(out[2][:nf])
			for j := k % 3; j < nf; j += 1 + nf/128 {
				if f.stateAt(stacks[k].From, j) != blank {
					sizes = append(sizes, math.Abs(float64(curves[k][j]))/(levels[k]*f.band[j]))
				}
			}
		}
		spread := max(gain(taps, 2), quietSpread(sizes))
		for k, curve := range curves {
			byScale[s] = append(byScale[s], f.extrema(curve, stacks[k], ladder[s], spread*levels[k]))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	found := make([]census, len(stacks))
	for k := range found {
		for s := range ladder {
			found[k] = append(found[k], byScale[s][k]...)
		}
		found[k] = found[k].distinct()
	}
	return found, nil
}

// extrema lists where the curvature of a stack of rows stands out of the noise, away from borders and holes.
func (f *field) extrema(curve []float32, rows span, scale, spread float64) census {
	const plausible = 3
	sure := math.Sqrt(2*math.Log(float64(len(curve)))) + 1.2
	var found census
	for j := 1; j < len(curve)-1; j++ {
		size := math.Abs(float64(curve[j]))
		snr := size / (spread * f.band[j])
		if snr > plausible && size > math.Abs(float64(curve[j-1])) && size >= math.Abs(float64(curve[j+1])) &&
			f.clearance(rows.From, j, round(1.5*scale)+1) > round(1.5*scale) {
			// With this power of the scale, a line answers most strongly at its own width.
			found = append(found, sighting{j, scale, size / math.Sqrt(scale), size / float64(rows.size()), snr, curve[j] > 0, snr > sure})
		}
	}
	return found
}

// clearance is the distance from a cell to the nearest blank cell or border in its row, up to limit.
func (f *field) clearance(i, j, limit int) int {
	s := holding(f.columns, j)
	limit = min(limit, j-s.From+1, s.To-j)
	for d := 0; f.state != nil && d < limit; d++ {
		if f.stateAt(i, j-d) == blank || f.stateAt(i, j+d) == blank {
			return d
		}
	}
	return limit
}

// distinct keeps the main lines of one slice, each once, and without their flanks.
func (c census) distinct() census {
	const most = 6
	// A faint line is sure only at scales wider than its own. Those vouch for it at the narrower ones.
	sure := slices.DeleteFunc(slices.Clone(c), func(s sighting) bool { return !s.sure })
	c = slices.DeleteFunc(c, func(s sighting) bool {
		return !s.sure && !slices.ContainsFunc(sure, func(by sighting) bool {
			return by.dip == s.dip && by.scale > s.scale && math.Abs(float64(by.column-s.column)) <= s.scale
		})
	})
	slices.SortStableFunc(c, func(a, b sighting) int { return cmp.Compare(b.strength, a.strength) })
	var kept census
	for _, s := range c {
		if len(kept) == most || s.strength < c[0].strength/4 {
			break
		}
		if !slices.ContainsFunc(kept, func(k sighting) bool {
			return math.Abs(float64(k.column-s.column)) < 3*(k.scale+s.scale)
		}) {
			kept = append(kept, s)
		}
	}
	return kept
}

// polarity is Both where the rarer kind is too common to be chance, and empty with no sightings.
func (c census) polarity() Polarity {
	var dips, peaks float64
	count := 0
	for _, s := range c {
		if s.dip {
			dips, count = dips+s.weight(), count+1
		} else {
			peaks += s.weight()
		}
	}
	switch {
	case len(c) == 0:
		return ""
	case min(dips, peaks) > 0.12*(dips+peaks) && min(count, len(c)-count) >= 3:
		return Both
	case dips > peaks:
		return Valley
	}
	return Ridge
}

// typicalResponse is the median of the sightings', or 0 with none.
func (c census) typicalResponse() float64 {
	responses := make([]float64, len(c))
	for k, s := range c {
		responses[k] = s.response
	}
	return spectrum.Quantile(responses, 0.5)
}

// of returns the sightings of one polarity.
func (c census) of(lines Polarity) census {
	return slices.DeleteFunc(slices.Clone(c), func(s sighting) bool { return lines != Both && s.dip != (lines == Valley) })
}

// scaleBetween is the geometric mean of the scales between two shares of the whole weight, narrowest first.
func (c census) scaleBetween(low, high float64) float64 {
	slices.SortStableFunc(c, func(a, b sighting) int { return cmp.Compare(a.scale, b.scale) })
	total := 0.0
	for _, s := range c {
		total += s.weight()
	}
	var before, sum float64
	for _, s := range c {
		after := before + s.weight()/total
		sum += max(0, min(after, high)-max(before, low)) * math.Log(s.scale)
		before = after
	}
	return math.Exp(sum / (high - low))
}
