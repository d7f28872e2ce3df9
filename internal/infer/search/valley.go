package search

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// valleys walks the long valley of circuits that one line leaves. The other peaks can be read in several ways along
// it, and the line itself may fit well in more than one place. Descents mostly end in the broadest basin. So only the
// main line is held to its peaks, to see where else all falls into place. Several clear lines can leave a valley too,
// as they do in a short sweep, and then a faint one decides the place along it, perhaps under a wrong name. And a
// reading that only one start has reached may lie beside a better minimum, however many lines it has.
type valleys struct{ *searcher }

// A stop is a place on a walk. Broad is how well all the peaks match there under a broad kernel, and fine how well
// the main line does under its own.
type stop struct {
	values      []float64
	broad, fine float64
}

func (p valleys) propose(ctx context.Context, f *finalist, _ *rand.Rand) (starts []start, _ error) {
	// The lines of a ladder are all of one shape, so no number of them rules another reading out.
	rich, share := f.Rich() && !f.Circuit.Model.Traits().Ladder, 1.0
	if rich && !f.at.fixedBy(mainPairs(f.Match, 0.5)) {
		share = 0.5
	}
	if len(f.Labels) == 0 || rich && share == 1 && p.arrivals(f) >= 2 {
		return nil, nil
	}
	var samples []*survey.Sample
	for _, c := range p.scans {
		peaks := c.Only(func(p *survey.Peak) bool { _, known := f.Labels[p]; return known || !p.Level })
		samples = append(samples, c.Draw(peaks, roughSlices, 0.5))
	}
	d, err := f.at.space.descend(ctx, f.On(survey.NewView(samples...)), f.Values, f.truncation)
	if err != nil {
		return nil, err
	}
	d.Weigh(d.Curves, false)
	held := mainPairs(d.Match, share)
	axes := d.loosest(held)
	walks := make([][]stop, 2*min(len(axes), 2))
	err = parallel.For(ctx, len(walks), func(_, k int) error {
		walks[k] = walk(ctx, d, held, axes[k/2], float64(2*(k%2)-1))
		return ctx.Err()
	})
	for _, at := range summits(walks, 2, func(at stop) float64 { return at.broad }) {
		starts = append(starts, start{space: d.space, values: at.values, match: d.NewMatch(p.ranked, captureWidth)})
	}
	for _, at := range summits(walks, survey.Few+1, func(at stop) float64 { return at.fine }) {
		if f.FirmLines() < 2 && at.fine > walks[0][0].fine-2*infer.Decisive {
			starts = append(starts, start{space: d.space, values: at.values, match: f.On(p.ranked).Widen(2), near: true})
		}
	}
	// The next minimum may lie too near for a summit of its own.
	for _, stops := range walks[:min(len(walks), 2)] {
		if rich && len(stops) > 1 {
			starts = append(starts, start{space: d.space, values: stops[1].values, match: f.On(p.ranked).Widen(2)})
		}
	}
	return starts, err
}

// summits returns the few best of the stops that are clearly higher than the lowest before them, and higher than the
// next.
func summits(walks [][]stop, most int, height func(stop) float64) (found []stop) {
	for _, stops := range walks {
		lowest := math.Inf(1)
		for k, at := range stops {
			lowest = min(lowest, height(at))
			if height(at) > lowest+0.5 && (k == len(stops)-1 || height(at) > height(stops[k+1])) {
				found, lowest = append(found, at), height(at)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b stop) int { return cmp.Compare(height(b), height(a)) })
	return found[:min(len(found), most)]
}

// mainPairs returns the firm pairs of the lines that have at least a share of the most that any has.
func mainPairs(m *judge.Match, share float64) []judge.Pair {
	counts := make([]float64, len(m.Lines))
	for _, p := range m.Pairs {
		counts[p.Row%len(m.Lines)] += p.Share
	}
	least := share * slices.Max(counts)
	return slices.DeleteFunc(slices.Clone(m.Pairs), func(p judge.Pair) bool {
		return p.Share < 0.5 || counts[p.Row%len(m.Lines)] < least
	})
}

// fixedBy reports whether some pairs leave no room for another circuit.
func (s *state) fixedBy(pairs []judge.Pair) bool {
	covariance := judge.Covariance(s.information(pairs))
	for k, a := range s.space.axes {
		if a.spec.Role == physics.RoleElement && covariance != nil && covariance.At(k, k) > sameCircuit*sameCircuit {
			return false
		}
	}
	return true
}

// loosest returns the axes of the circuit's own elements, those that some pairs fix least first.
func (d *descent) loosest(pairs []judge.Pair) (axes []int) {
	covariance := judge.Covariance(d.information(pairs))
	if covariance == nil {
		return nil
	}
	for k, a := range d.space.axes {
		if a.spec.Role == physics.RoleElement {
			axes = append(axes, k)
		}
	}
	slices.SortStableFunc(axes, func(a, b int) int { return cmp.Compare(covariance.At(b, b), covariance.At(a, a)) })
	return axes
}

// walk moves one axis in lengthening strides while the others keep some pairs closed. Its first stop is where it
// starts, and it ends where the pairs open or the range does.
func walk(ctx context.Context, d *descent, held []judge.Pair, axis int, sign float64) (stops []stop) {
	const lengthening = 1.2
	sp, a := d.space, d.space.axes[axis]
	stride := survey.Sigmas * sameCircuit
	for range mostRounds {
		at := d.shifted(shortened(d.closeHolding(held, leastDamping, axis, 0), stride))
		if stops != nil && d.opened(at, held) {
			break
		}
		broad := weighBroadly(sp.NewMatch(d.View, captureWidth), at)
		stops = append(stops, stop{at.values, broad, closeness(d.Match, at, axis)})
		values := at.shifted(shortened(at.closeHolding(held, leastDamping, axis, sign*stride), longestStep)).values
		if !a.drawn(values[a.index], 0) || sign*a.distance(at.values[a.index], values[a.index]) < judge.Little*stride {
			break
		}
		var err error
		if d, err = sp.descendRoughly(ctx, d.Match, values); err != nil {
			break
		}
		stride = min(stride*lengthening, longestStep/2)
	}
	return stops
}

// closeness is a match's log likelihood once all axes but one have moved to suit it. Its kernel forgives the few
// peaks that a narrow crossing throws off.
func closeness(m *judge.Match, at state, axis int) (score float64) {
	m = m.On(m.View)
	for range survey.Few {
		m.Weigh(at.Curves, false)
		at = at.shifted(shortened(at.closeHolding(m.Pairs, leastDamping, axis, 0), longestStep/2))
	}
	return m.Weigh(at.Curves, false)
}

// opened reports whether a state misses most of some pairs by more than the broadest kernel's width.
func (d *descent) opened(at state, pairs []judge.Pair) bool {
	width, missed := 0.0, 0
	for _, sample := range d.View.Samples {
		width = max(width, judge.Widest/2*sample.Spread)
	}
	for _, p := range pairs {
		if math.Abs(p.Frequency-at.Frequency[p.Row]) > max(width, survey.Sigmas*p.Sigma) {
			missed++
		}
	}
	return 2*missed > len(pairs)
}
