package search

import (
	"context"
	"math"
	"slices"
)

const (
	// leastEvidence is the log likelihood ratio against chance, after all fees, below which a search fails.
	leastEvidence = 8
	// spareMatches is how many more peaks than free parameters a circuit must match.
	spareMatches = 3
	// A runner-up is close within so much of the best score. Where the best misses the peaks by more than their errors
	// it is close within this share too, since the model's small faults add up along the peaks.
	closeScore = 6
	closeShare = 0.04
)

// labels returns the line of each point, or -1. A line takes at most one peak at a bias, the nearest.
func (m *match) labels(frequency []float64) []int {
	best, onLines := make([]pair, len(m.view.points)), make([]float64, len(m.view.points))
	for _, p := range m.pairs {
		if onLines[p.point] += p.share; p.share > best[p.point].share {
			best[p.point] = p
		}
	}
	miss := func(p pair) float64 { return math.Abs(m.view.points[p.point].Frequency - frequency[p.row]) }
	taken := map[int]pair{}
	for k, p := range best {
		// The weight of a pair falls with its distance, and tells it: this is six widths.
		if onLines[k] < 0.5 || p.weight*miss(p)*miss(p) > p.share*4*36/39 {
			continue
		}
		if rival, ok := taken[p.row]; !ok || miss(p) < miss(rival) {
			taken[p.row] = p
		}
	}
	labels := slices.Repeat([]int{-1}, len(best))
	for row, p := range taken {
		labels[p.point] = row % len(m.Lines)
	}
	return labels
}

// misfit returns the median distance of the matched peaks from their lines, and the most that is no cause for doubt:
// half the width of a line, or three times the peaks' errors.
func (f *finalist) misfit() (misfit, tolerance float64) {
	var misses []float64
	var matched []point
	for k, l := range f.settled.labels(f.frequency) {
		if p := f.view.points[k]; l >= 0 {
			misses, matched = append(misses, math.Abs(p.Frequency-f.frequency[p.slice*len(f.Lines)+l])), append(matched, p)
		}
	}
	tolerance = quantile(matched, 0.5, func(p point) float64 { return max(p.Width/2, 3*p.Sigma) })
	if tolerance == 0 {
		tolerance = f.data.spread / 300
	}
	return quantile(misses, 0.5, func(miss float64) float64 { return miss }), tolerance
}

// levelChance is the density of chance at a peak if frequency had nothing to do with bias. A stripe's own scatter
// blurs the density that its other peaks show, which the factor makes up for.
func (s *searcher) levelChance(p Peak, slice *Slice, width float64) float64 {
	return 1.5 * s.data.levelDensity(p, slice.Bias, width)
}

// evidence scores a finalist against the hardest forms of chance: peaks that keep their frequency at every bias,
// slices that are crowded with them, and a window that was moved along with something.
func (s *searcher) evidence(f *finalist) float64 {
	v := *f.view
	v.points = slices.Clone(v.points)
	area := 0.0
	for _, slice := range v.slices {
		area += slice.breadth()
	}
	for k := range v.points {
		p := &v.points[k]
		slice := &v.slices[p.slice]
		even := max(float64(len(v.points))/area, float64(len(slice.Peaks)-1)/slice.breadth())
		p.chance[0] = max(even, s.levelChance(p.Peak, slice, f.settled.width))
	}
	m, ratio := f.settled.copyFor(&v), 0.0
	for range 6 {
		ratio = m.weigh(f.frequency, f.slope, 0)
	}
	return ratio/s.overlap - freedomFee(f.curvature)
}

func (s *Slice) breadth() float64 {
	sum := 0.0
	for _, b := range s.Measured {
		sum += b.High - b.Low
	}
	return sum
}

// verdict assigns every peak by the best finalist, and says how far that can be trusted.
func (s *searcher) verdict(ctx context.Context) (*Result, error) {
	best := s.finalists[0]
	var occupied []Slice
	for _, slice := range s.Slices {
		if len(slice.Peaks) > 0 {
			occupied = append(occupied, slice)
		}
	}
	all := newView(occupied, s.Lines)
	even := float64(len(all.points)) / float64(len(s.Slices)) / (s.data.band.High - s.data.band.Low)
	for k := range all.points {
		p := &all.points[k]
		p.chance[0] = (1-levelShare)*even + levelShare*s.data.levelDensity(p.Peak, occupied[p.slice].Bias, s.data.finest)
	}
	// Here no slice is left out, so neighbours share their noise in full.
	unthinned := *s
	unthinned.overlap = max(1, s.Overlap)
	m := best.settled.copyFor(&all)
	m.searcher = &unthinned
	final, err := m.descend(ctx, best.values, best.truncation)
	if err != nil {
		return nil, err
	}
	final.weigh(final.frequency, final.slope, 0)
	firm := final.dropChanceLines()
	labels := final.labels(final.frequency)

	r := &Result{Candidate: best.candidate(), Truncation: best.truncation, FirmLines: firm, Starts: s.starts, Arrivals: best.arrivals}
	r.Misfit, r.Tolerance = best.misfit()
	left := labels
	for _, slice := range s.Slices {
		r.Line, left = append(r.Line, left[:len(slice.Peaks)]), left[len(slice.Peaks):]
	}
	matched, level, moving := 0, 0, 0
	onStripe := make([]bool, len(labels))
	for k, p := range all.points {
		onStripe[k] = s.data.onStripe(p.Peak, all.slices[p.slice].Bias)
		if labels[k] >= 0 {
			matched++
		} else if !onStripe[k] {
			moving++
		}
		if onStripe[k] {
			level++
		}
	}
	if evidence := s.evidence(best); !(evidence >= leastEvidence) || matched < len(s.space.axes)+spareMatches {
		return nil, &ChanceError{Matched: matched, Peaks: len(labels), Evidence: evidence, Level: 2*level > len(labels)}
	}
	r.Explained = float64(matched) / float64(matched+moving)
	r.RestsOnStripes = final.restsOnStripes(onStripe)
	if len(s.finalists) > 1 {
		second := s.finalists[1].candidate()
		r.RunnerUp = &second
	}
	for _, f := range s.rivals(1) {
		r.Rivals = append(r.Rivals, f.candidate())
	}
	return r, nil
}

// rivals returns the finalists that are within a multiple of what counts as close to the best.
func (s *searcher) rivals(multiple float64) []*finalist {
	if len(s.finalists) < 2 {
		return nil
	}
	best, margin, end := s.finalists[0], float64(closeScore), 1
	if misfit, _ := best.misfit(); misfit > quantile(best.view.points, 0.5, func(p point) float64 { return p.Sigma }) {
		margin = max(margin, closeShare*best.score)
	}
	for end < len(s.finalists) && best.score-s.finalists[end].score < multiple*margin {
		end++
	}
	return s.finalists[1:end]
}

func (f *finalist) candidate() Candidate {
	values := slices.Clone(f.values)
	f.space.recentre(values)
	return Candidate{values, f.score}
}
