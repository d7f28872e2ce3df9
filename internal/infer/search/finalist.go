package search

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// mostRanked bounds the slices of a scan on which circuits are compared.
const mostRanked = 128

// A finalist is a candidate that was fitted to all the scans, at a truncation chosen for it.
type finalist struct {
	*descent
	settled   *match
	assigned  map[*peak]int // as labels gives them
	ghosts    []ghost
	widthFees []float64 // for each line
	// priors is the part of its score that does not come from where the peaks lie.
	priors float64
	// starts numbers the descents that led to it, and parent is the finalist that it was made from, if any.
	starts   []int
	parent   *finalist
	improved bool // whether it has been given its chance to explain more
}

// A proposal leads to a finalist, or to nil if it comes to nothing.
type proposal func(ctx context.Context) (*finalist, error)

// madeFrom notes the parent of what the proposals give.
func madeFrom(parent *finalist, proposals []proposal) (noted []proposal) {
	for _, propose := range proposals {
		noted = append(noted, func(ctx context.Context) (*finalist, error) {
			f, err := propose(ctx)
			if f != nil {
				f.parent = parent
			}
			return f, err
		})
	}
	return noted
}

// promote polishes the best descents that are not finalists yet. Blank is their view's score without a circuit.
func (s *searcher) promote(ctx context.Context, descents []*descent, blank float64) error {
	const sameCircuit = 0.015
	var fresh []*finalist
	for _, d := range s.varied(descents) {
		s.promoted++
		reached := func(f *finalist) bool { return s.space.apart(f.values, d.values) < sameCircuit || d.sees(f.values) }
		if k := slices.IndexFunc(s.finalists, reached); k >= 0 {
			s.finalists[k].starts = append(s.finalists[k].starts, s.promoted)
		} else if k := slices.IndexFunc(fresh, reached); k >= 0 {
			fresh[k].starts = append(fresh[k].starts, s.promoted)
		} else if lead := descents[0].score - blank; len(fresh) < polishedPerRound && d.score-blank > min(lead/2, lead-decisive) {
			fresh = append(fresh, &finalist{descent: d, starts: []int{s.promoted}})
		}
	}
	var proposals []proposal
	for _, f := range fresh {
		proposals = append(proposals, s.polishing(f))
	}
	return s.admit(ctx, proposals)
}

func (s *searcher) polishing(f *finalist) proposal {
	return func(ctx context.Context) (*finalist, error) {
		polished, err := s.polish(ctx, f.space, f.on(s.wide).widen(1.5), f.values, len(f.view.samples) < len(s.scans))
		if err == nil {
			polished.starts, polished.improved = slices.Clone(f.starts), f.improved
		}
		return polished, err
	}
}

// polish descends on all the scans. With anneal it first narrows the kernel step by step.
func (s *searcher) polish(ctx context.Context, sp *space, m *match, values []float64, anneal bool) (*finalist, error) {
	const annealSteps, narrowing, steps = 6, 0.7, 10
	truncation, err := s.fineTruncation(ctx, sp, m, values)
	if err != nil {
		return nil, err
	}
	d, err := sp.descend(ctx, m, values, truncation)
	if err != nil {
		return nil, err
	}
	d.solver.OneCore = false // too few are polished at once to fill the cores
	if anneal {
		err = d.run(ctx, annealSteps, narrowing)
	}
	if err == nil {
		err = d.run(ctx, steps, 1)
	}
	if err == nil && sp.apart(values, d.values) > longestStep/10 {
		err = d.lookAgain(ctx)
	}
	if err != nil {
		return nil, err
	}
	f := &finalist{descent: d, settled: d.rank()}
	f.assigned = f.settled.labels(f.frequency)
	f.ghosts = f.settled.findGhosts(f.curves, f.assigned)
	f.widthFees = f.judgeWidths()
	fees := floats.Sum(f.widthFees) + float64(len(f.ghosts))*ghostFee
	f.score, f.priors = f.score-fees, sp.elementPrior(f.values)-fees
	for _, g := range f.ghosts {
		f.score += g.evidence
	}
	return f, nil
}

// fineTruncation converges the lines that fall within the scans, and takes care only that the others exist.
func (s *searcher) fineTruncation(ctx context.Context, sp *space, m *match, values []float64) (physics.Truncation, error) {
	const biases = 3
	rough, err := s.roughTruncation(sp, values)
	if err != nil {
		return rough, err
	}
	solver, err := sp.Circuit.NewSolver(rough)
	if err != nil {
		return rough, err
	}
	var within []physics.Probe
	tolerance := math.Inf(1)
	for k, sample := range m.view.samples {
		var all []float64
		for _, slice := range sample.slices {
			all = append(all, slice.bias)
		}
		probes := physics.ProbesIn(sample.number, sp.lines, sp.Circuit.SpreadIn(sample.number, values, all, biases))
		frequencies, err := solver.Frequencies(ctx, values, probes)
		if err != nil {
			return rough, err
		}
		for n, frequency := range frequencies {
			if frequency < sample.band.high+sample.spread/4 || frequency == slices.Min(frequencies) {
				within = append(within, probes[n])
			}
		}
		tolerance = min(tolerance, max(m.parts[k].width/4, 2*sample.finest))
	}
	fine, err := sp.Circuit.ChooseTruncation(ctx, values, within, sp.Truncation, tolerance)
	return fine.Join(rough), err
}

// admit carries proposals out, and ranks what they give among the finalists.
func (s *searcher) admit(ctx context.Context, proposals []proposal) error {
	fresh := make([]*finalist, len(proposals))
	err := parallel.For(ctx, len(proposals), func(_, k int) error {
		// A circuit that cannot be solved is no candidate.
		if f, err := proposals[k](ctx); err == nil {
			fresh[k] = f
		}
		return ctx.Err()
	})
	all := slices.DeleteFunc(append(s.finalists, fresh...), func(f *finalist) bool { return f == nil || !(f.score > math.Inf(-1)) })
	slices.SortStableFunc(all, func(a, b *finalist) int { return cmp.Compare(b.score, a.score) })
	s.finalists = nil
	for _, f := range all {
		const same = 0.005
		repeats := func(better *finalist) bool { return s.space.apart(better.values, f.values) < same }
		if k := slices.IndexFunc(s.finalists, repeats); k >= 0 {
			kept := s.finalists[k]
			kept.starts, kept.improved = append(kept.starts, f.starts...), kept.improved || f.improved && kept.score-f.score < 1
		} else {
			s.finalists = append(s.finalists, f)
		}
	}
	return err
}

// improve gives the leading finalists their chance to explain more, for as long as that brings new leaders.
func (s *searcher) improve(ctx context.Context, round int) error {
	const turns, leaders = 5, 3
	for turn := range turns {
		var proposals []proposal
		for k, f := range s.finalists[:min(len(s.finalists), leaders)] {
			// A flux jump can hide half of what the right circuit explains, but hardly more. Once the leaders have had their
			// chance, only the best goes on.
			if f.improved || f.score-s.blank < (s.finalists[0].score-s.blank)/2 || k > 0 && (turn > 1 || f.agrees(s.finalists[0])) {
				continue
			}
			f.improved = true
			random := s.random(round, 3+turn, k)
			own := slices.Concat(s.captures(f, random), s.parting(f), s.renaming(f, k == 0, random), s.wanderings(f, k == 0))
			if k == 0 {
				cuts, err := s.cuts(ctx, f, random)
				if err != nil {
					return err
				}
				stops, err := s.valleyStops(ctx, f)
				if err != nil {
					return err
				}
				own = slices.Concat(own, cuts, stops)
			}
			proposals = append(proposals, madeFrom(f, own)...)
		}
		if proposals == nil {
			return nil
		}
		if err := s.admit(ctx, proposals); err != nil {
			return err
		}
	}
	return nil
}

// playOff ranks the best few again on all the data if they are anywhere near, so that no sample of it decides.
func (s *searcher) playOff(ctx context.Context) error {
	const near, most = 3, 6
	contenders := s.rivals(near)
	if len(contenders) == 0 || !slices.ContainsFunc(s.wide.samples, func(c *sample) bool { return len(c.slices) < min(len(c.scan.slices), mostRanked) }) {
		return nil
	}
	// The farthest say most about what is left open.
	best := s.finalists[0]
	slices.SortStableFunc(contenders[1:], func(a, b *finalist) int {
		return cmp.Compare(s.space.apart(best.values, b.values), s.space.apart(best.values, a.values))
	})
	contenders = append(contenders[:min(len(contenders), most)], best)
	for _, f := range contenders {
		f.starts = s.startsOf(f)
	}
	s.finalists = nil
	s.rankOn(math.MaxInt16, 0, mostRanked)
	var proposals []proposal
	for _, f := range contenders {
		proposals = append(proposals, s.polishing(f))
	}
	return s.admit(ctx, proposals)
}

// lead is the evidence for the finalist against another. Where its residuals are correlated along the lines, the model's small
// faults add up, and so the peaks' places count for less.
func (f *finalist) lead(other *finalist) float64 {
	priors := f.priors - other.priors
	return priors + (f.score-other.score-priors)/f.runLength()
}

// rivals returns the finalists that the evidence does not rule out, by a multiple of what is decisive.
func (s *searcher) rivals(multiple float64) []*finalist {
	return slices.DeleteFunc(slices.Clone(s.finalists[1:]), func(f *finalist) bool { return s.finalists[0].lead(f) >= multiple*decisive })
}

// crown puts the finalist first that leads all the others.
func (s *searcher) crown() {
	best := s.finalists[0]
	slices.SortStableFunc(s.finalists, func(a, b *finalist) int { return cmp.Compare(best.lead(a), best.lead(b)) })
}

// runLength is how many neighbours on a line count as one, from the correlation of each residual's sign with the next.
func (f *finalist) runLength() float64 {
	const longest = 10
	signs := map[int]float64{}
	for p, row := range f.assigned {
		signs[row] = math.Copysign(1, p.frequency-f.frequency[row])
	}
	sum, count := 0.0, 0.0
	for row, sign := range signs {
		if next, found := signs[row+len(f.lines)]; found {
			sum, count = sum+sign*next, count+1
		}
	}
	// What chance would give does not count. The signs of Gaussians have 2/π of the arcsine of their correlation.
	correlation := math.Sin(math.Pi / 2 * max(0, sum-math.Sqrt(count)) / max(count, 1))
	return min((1+correlation)/(1-correlation), longest)
}

// startsOf lists the descents that led to a finalist, to those that it was made from, or to others that read the lines alike.
func (s *searcher) startsOf(f *finalist) (starts []int) {
	for ; f != nil; f = f.parent {
		starts = append(starts, f.starts...)
		for _, other := range s.finalists {
			if other.agrees(f) {
				starts = append(starts, other.starts...)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(starts)))
}

func (s *searcher) arrivals() int { return len(s.startsOf(s.finalists[0])) }

// agrees reports whether a better finalist gives nearly all of this one's peaks the same lines.
func (f *finalist) agrees(better *finalist) bool {
	same := 0
	for p, row := range f.assigned {
		if other, known := better.assigned[p]; known && other == row {
			same++
		}
	}
	return 10*same >= 9*len(f.assigned) && 2*same >= len(better.assigned)
}

// sees reports whether other values are within the descent's own errors.
func (d *descent) sees(values []float64) bool {
	steps := d.space.steps(d.values, values)
	if len(steps) == 0 {
		return true
	}
	way := mat.NewVecDense(len(steps), steps)
	return longest(steps) < longestStep && mat.Inner(way, d.curvature, way)/2 < decisive
}

// labelsOn returns the labels of another view's peaks, and the frequencies of its rows.
func (f *finalist) labelsOn(ctx context.Context, v *view) (map[*peak]int, []float64, error) {
	d, err := f.space.descend(ctx, f.settled.on(v), f.values, f.truncation)
	if err != nil {
		return nil, nil, err
	}
	d.weigh(d.curves, false)
	return d.labels(d.frequency), d.frequency, nil
}

// unexplained is the share of the peaks on moving lines that the finalist leaves, in the scan where that is largest.
func (f *finalist) unexplained() float64 { return f.left(faintPeaks(f.ghosts)) }

func (f *finalist) left(ghostly map[*peak]bool) (worst float64) {
	for _, s := range f.view.samples {
		worst = max(worst, leftShare(s.slices, f.assigned, ghostly))
	}
	return worst
}

// leftShare is the share of the peaks that are left, among those that are assigned or move along a track. In a table that is
// too sparse for tracks, all count.
func leftShare(list []slice, assigned map[*peak]int, ghostly map[*peak]bool) float64 {
	left, taken := 0.0, 0.0
	for _, slice := range list {
		for _, p := range slice.peaks {
			if _, known := assigned[p]; known {
				taken++
			} else if p.wanted() && !ghostly[p] {
				left++
			}
		}
	}
	return left / max(left+taken, 1)
}

func (f *finalist) firmLines() (firm int) {
	for _, p := range f.settled.parts {
		for _, t := range p.lines {
			if t.firm() {
				firm++
			}
		}
	}
	return firm
}

// confirmed reports whether a better circuit is unlikely to have been missed. A second start must have reached the best one,
// unless that follows many lines and leaves little. Each jump lets a wrong circuit follow one more piece.
func (s *searcher) confirmed() bool {
	best := s.finalists[0]
	return s.arrivals() >= 2 || best.firmLines()-best.jumps() > fewLines && best.unexplained() <= littleLeft
}

// misfit returns the median distance of the matched peaks from their lines, and their median tolerance.
// Both are of the scan in which their ratio is worst.
func (f *finalist) misfit() (misfit, tolerance float64) {
	const tableShare = 1.0 / 300 // of the spread, for points that state neither
	tolerance = 1
	for _, s := range f.view.samples {
		var misses, allowed []float64
		for _, slice := range s.slices {
			for _, p := range slice.peaks {
				if row, known := f.assigned[p]; known {
					misses, allowed = append(misses, math.Abs(p.frequency-f.frequency[row])), append(allowed, p.tolerance())
				}
			}
		}
		if miss, most := spectrum.Median(misses, misses), cmp.Or(spectrum.Median(allowed, allowed), tableShare*s.spread); miss/most > misfit/tolerance {
			misfit, tolerance = miss, most
		}
	}
	return misfit, tolerance
}
