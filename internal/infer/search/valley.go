package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// One line leaves a long valley of circuits, and the other peaks can be read in several ways along it: as 0->2 or 0->3, as a
// thermal line or one of two photons. Descents mostly end at the reading with the broadest basin. So the valley is walked, with
// only the main line held to its peaks, to see where else the others fall into place.

// A stop is a place on a walk, and how well all the peaks match there under a broad kernel.
type stop struct {
	values []float64
	score  float64
}

// valleyStops proposes the best other readings of a finalist that has few lines.
func (s *searcher) valleyStops(ctx context.Context, f *finalist) ([]proposal, error) {
	const loosestAxes, mostStops = 2, 2
	// The lines of a ladder are all of one shape, so no number of them rules another reading out.
	if f.firmLines() > fewLines && !f.space.Circuit.Model.Traits().Ladder {
		return nil, nil
	}
	var samples []*sample
	for _, c := range s.scans {
		peaks := c.only(func(p *peak) bool { _, known := f.assigned[p]; return known || !p.level })
		samples = append(samples, c.draw(peaks, 60, 24, 32, 0.5))
	}
	start, err := f.space.descend(ctx, f.settled.on(newView(samples...)), f.values, f.truncation)
	if err != nil {
		return nil, ctx.Err()
	}
	start.pairUp(start.curves, false)
	held := start.mainPairs()
	others := -len(held)
	for _, sample := range samples {
		others += int(sample.peaks)
	}
	axes := start.loosest(held)
	if axes = axes[:min(len(axes), loosestAxes)]; others < spareMatches {
		return nil, nil
	}
	walks := make([][]stop, 2*len(axes))
	err = parallel.For(ctx, len(walks), func(_, k int) error {
		walks[k] = s.walk(ctx, start, held, axes[k/2], float64(2*(k%2)-1))
		return ctx.Err()
	})
	stops := slices.Concat(walks...)
	slices.SortStableFunc(stops, func(a, b stop) int { return cmp.Compare(b.score, a.score) })
	var proposals []proposal
	for _, at := range stops[:min(len(stops), mostStops)] {
		proposals = append(proposals, func(ctx context.Context) (*finalist, error) {
			return s.polish(ctx, f.space, f.space.newMatch(s.wide, captureWidth, 0.3), at.values, true)
		})
	}
	return proposals, err
}

// mainPairs returns the firm pairs of the line that has most.
func (d *descent) mainPairs() []pair {
	counts := make([]float64, len(d.lines))
	for _, p := range d.pairs {
		counts[p.row%len(d.lines)] += p.share
	}
	main := slices.Index(counts, slices.Max(counts))
	return slices.DeleteFunc(slices.Clone(d.pairs), func(p pair) bool { return p.share < 0.5 || p.row%len(d.lines) != main })
}

// loosest returns the axes of the circuit's own elements, those that some pairs fix least first.
func (d *descent) loosest(pairs []pair) (axes []int) {
	covariance := covarianceOf(d.information(pairs))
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

// walk moves one axis step by step while the others keep some pairs closed. It returns the places that match better than those
// before and after them, and ends where the pairs open or the range does.
func (s *searcher) walk(ctx context.Context, d *descent, held []pair, axis int, sign float64) (stops []stop) {
	const firstStride, lengthening, longestStride, mostSteps = 0.03, 1.2, 0.14, 26
	sp, a := d.space, d.space.axes[axis]
	broad := func(at state) float64 { return sp.newMatch(d.view, captureWidth, 0.3).weighTwice(at.curves) }
	at, last, rising := d.state, stop{d.values, broad(d.state)}, false
	for k := range mostSteps {
		stride := min(firstStride*math.Pow(lengthening, float64(k)), longestStride)
		values := d.shifted(&at, shortened(d.closeHolding(&at, held, leastDamping, axis, sign*stride), longestStep)).values
		truncation, err := s.roughTruncation(sp, values)
		if err != nil || !a.drawn(values[a.index], 0) || sign*a.distance(at.values[a.index], values[a.index]) < stride/10 {
			break
		}
		if d, err = sp.descend(ctx, d.match, values, truncation); err != nil {
			break
		}
		at = d.shifted(&d.state, shortened(d.closeHolding(&d.state, held, leastDamping, axis, 0), stride))
		if d.opened(at, held) {
			break
		}
		here := stop{at.values, broad(at)}
		if rising && here.score < last.score {
			stops = append(stops, last)
		}
		last, rising = here, here.score > last.score
	}
	if rising {
		stops = append(stops, last)
	}
	return stops
}

// opened reports whether a state misses most of some pairs by more than a broad kernel's width.
func (d *descent) opened(at state, pairs []pair) bool {
	width, missed := 0.0, 0
	for _, sample := range d.view.samples {
		width = max(width, captureWidth*sample.spread)
	}
	for _, p := range pairs {
		if miss := p.frequency - at.frequency[p.row]; miss*miss > width*width {
			missed++
		}
	}
	return 2*missed > len(pairs)
}
