package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// One round of the funnel narrows from tables to starts, to those that go on, to those polished on many biases.
const (
	tablesPerRound   = 128
	startsPerRound   = 28
	onwardPerRound   = 9
	polishedPerRound = 3
	mostRounds       = 12
	// spareMatches is how many more peaks than it has ways to move a circuit must match.
	spareMatches = 3
	// Some circuit follows almost any fewLines lines, but a wrong one seldom follows more.
	fewLines = 2
	// A circuit that leaves no more than littleLeft of the moving peaks leaves no room for a much better one.
	littleLeft = 0.1
)

// A searcher holds what all the parts of a search share. Only its own goroutine changes it, between the parallel steps.
type searcher struct {
	*Problem
	scans []*scan // the most telling first
	space *space
	wide  *view   // on which finalists are ranked
	blank float64 // its log likelihood without any circuit

	finalists []*finalist // best first
	starts    int
	promoted  int // of those, the ones that were held against the finalists
	// plain is the best circuit without its resonator, where that was sought first.
	plain *finalist
}

// Run searches. It returns a *ChanceError if nothing beats chance.
func Run(ctx context.Context, p *Problem) (*Result, error) {
	if !Searchable(p.Circuit.Model) {
		return nil, fmt.Errorf("the %s model is too costly to search", p.Circuit.Model.Name())
	}
	s := &searcher{Problem: p, scans: newScans(p)}
	if err := s.prepare(); err != nil {
		return nil, err
	}
	rounds, err := s.startWithoutResonator(ctx)
	if err != nil {
		return nil, err
	}
	if _, err := s.rounds(ctx, rounds, mostRounds); err != nil {
		return nil, err
	}
	if s.finalists == nil {
		return nil, errors.New("no circuit in these ranges could be solved")
	}
	s.dropSmallJumps()
	if err := s.playOff(ctx); err != nil {
		return nil, err
	}
	s.crown()
	return s.verdict(ctx)
}

func (s *searcher) prepare() error {
	const fewestBiases = 4
	occupied := 0
	for _, c := range s.scans {
		for _, slice := range c.slices {
			occupied += min(1, len(slice.peaks))
		}
	}
	// A scan at a single bias has no scale of its own to search by.
	if s.scans = slices.DeleteFunc(s.scans, func(c *scan) bool { return c.span == 0 }); occupied < fewestBiases || len(s.scans) == 0 {
		return fmt.Errorf("no line: there are peaks at only %d biases, too few to tell one from chance", occupied)
	}
	// A line tells the more, the further it moves beyond its errors.
	telling := func(c *scan) float64 {
		return float64(1+c.count(isMoving)) * math.Log1p(c.spread/c.finest) * math.Sqrt(c.spread)
	}
	slices.SortStableFunc(s.scans, func(a, b *scan) int { return cmp.Compare(telling(b), telling(a)) })
	s.space = s.newSpace(s.Setup, newCatalogue(s.Lines))
	s.rankOn(400, 48, 64)
	return nil
}

// rankOn sets the view on which finalists are ranked, as for scan.draw.
func (s *searcher) rankOn(peaks, fewest, most int) {
	var samples []*sample
	for _, c := range s.scans {
		samples = append(samples, c.draw(c.only(anyPeak), peaks, fewest, most, 0.5))
	}
	s.wide = newView(samples...)
	s.blank = chance(s.wide)
}

// rounds searches from one round on until it is satisfied, or until another. It returns the next round.
func (s *searcher) rounds(ctx context.Context, round, end int) (int, error) {
	for ; round < end && !s.satisfied(round); round++ {
		if err := s.round(ctx, round); err != nil {
			return round, err
		}
		if err := s.improve(ctx, round); err != nil {
			return round, err
		}
		s.logBest("searched", round)
		if s.Progress != nil {
			s.Progress(round+1, mostRounds)
		}
	}
	return round, nil
}

func (s *searcher) logBest(step string, round int) {
	if event := s.Log.Debug(); event.Enabled() && s.finalists != nil {
		best := s.finalists[0]
		event.Int("round", round+1).Str("best", best.space.FreeText(best.values)).Int("evidence", int(best.score-s.blank)).
			Int("arrivals", s.arrivals()).Int("lines", best.firmLines()).Int("unexplained_percent", int(100*best.unexplained())).Msg(step)
	}
}

// satisfied says whether to stop: the sooner, the less the best candidate leaves.
func (s *searcher) satisfied(rounds int) bool {
	if s.finalists == nil {
		return false
	}
	best := s.finalists[0]
	if misfit, tolerance := best.misfit(); misfit > tolerance || !s.confirmed() || best.score-s.blank < decisive {
		// Peaks that form no line at all are not worth a long search.
		return rounds >= 3 && !slices.ContainsFunc(s.scans, func(c *scan) bool { return c.count(isMoving) > 0 || s.mapOf(c.number) == nil })
	}
	// What a circuit with few lines leaves may well be the true lines, and so may its ghosts.
	// And if it needs wander, or misses them in stretches, it may have read them wrongly.
	least, patience := 1.5, 24.0
	if best.firmLines() > fewLines {
		patience = 8
	} else if best.space.Circuit.Ties().Wander != nil || best.runLength() > 2 || s.wholePeriods(s.space.newFramer(s.scans[0], nil)) != nil {
		least = 4
	}
	return float64(rounds) >= least+patience*best.left(nil)
}

// random gives each piece of work a stream of its own, so that it does not matter which core takes it.
func (s *searcher) random(round, step, piece int) *rand.Rand {
	return rand.New(rand.NewPCG(s.Seed*0x9e3779b97f4a7c15+uint64(round), uint64(step)<<32+uint64(piece)))
}

func (s *searcher) round(ctx context.Context, round int) error {
	random := s.random(round, 1, 0)
	// Broad kernels reach far, and narrow ones are not drawn to what lies near everything. The rounds take turns.
	width := 1 / []float64{30, 60, 100, 45, 20}[round%5]
	scattered := []float64{0.3, 0.5, 0.65}[round%3]
	guide, peaks, err := s.guide(ctx, round)
	if err != nil {
		return err
	}
	mirrors := guide.mirrors
	if round%2 == 1 {
		mirrors = guide.findMirrors(peaks)
	}
	through := &lens{guide.draw(peaks, 60, 20, 32, random.Float64()), s.space.newFramer(guide, mirrors), max(width*guide.spread, 2*guide.finest), scattered}
	if whole := s.wholePeriods(through.framer); whole != nil && round%2 == 1 {
		through.framer = whole
	}
	trials, err := s.trials(ctx, round, through)
	if err != nil {
		return err
	}
	s.starts += len(trials)
	few := newView(guide.draw(peaks, int(30/(1-scattered)), 12+min(round, 6), 20, random.Float64()))
	descents, err := s.each(ctx, len(trials), func(k int) (*descent, error) {
		d, err := s.descendRoughly(ctx, s.space.newMatch(few, 1.2*width, scattered), trials[k].values)
		if err == nil && trials[k].ideal != nil {
			err = d.follow(ctx, trials[k].ideal)
		}
		if err != nil {
			return nil, err
		}
		return d, d.run(ctx, 4, 0.75)
	})
	if err != nil {
		return err
	}
	// Other biases show which of the best were only lucky in the first ones.
	more := newView(guide.draw(peaks, 70, 20, 28, random.Float64()))
	descents = s.varied(descents)
	descents, err = s.each(ctx, min(len(descents), onwardPerRound), func(k int) (*descent, error) {
		d, err := s.descendRoughly(ctx, descents[k].on(more).widen(1.5), descents[k].values)
		if err != nil {
			return nil, err
		}
		return d, d.run(ctx, 7, 0.8)
	})
	if err != nil {
		return err
	}
	return s.promote(ctx, descents, chance(more))
}

// wholePeriods returns a framer for about one period in the sweep, if the best circuit has few lines and a much longer period.
// A piece of a long period follows any smooth line, so such circuits crowd out one whose other sweet spot hardly shows.
func (s *searcher) wholePeriods(r *framer) *framer {
	if r == nil || s.finalists == nil || s.Circuit.Model.Traits().Ladder {
		return nil
	}
	if best := s.finalists[0]; best.firmLines() > fewLines || math.Abs(r.Frame(best.values).Period) < usualMiss*r.span {
		return nil
	}
	return r.aboutOnePeriod()
}

// varied reorders descents that are best first. Every other place goes to the best that is far from the finalists and from
// those before it, so that a broad valley cannot crowd out a narrow one that fits better in the end.
func (s *searcher) varied(descents []*descent) (order []*descent) {
	const far = 0.4
	known := func(d *descent) bool {
		return slices.ContainsFunc(order, func(other *descent) bool { return s.space.apart(other.values, d.values) < far }) ||
			slices.ContainsFunc(s.finalists, func(f *finalist) bool { return s.space.apart(f.values, d.values) < far })
	}
	for left := slices.Clone(descents); len(left) > 0; {
		next := 0
		if len(order)%2 == 1 {
			next = max(0, slices.IndexFunc(left, func(d *descent) bool { return !known(d) }))
		}
		order, left = append(order, left[next]), slices.Delete(left, next, next+1)
	}
	return order
}

// guide returns the scan that a round searches, and the peaks that it looks at. Stripes would take up most of a small
// sample, and stray lines can outshine the circuit's own. So most rounds leave out the stripes, and some also leave out
// what the finalists explain.
func (s *searcher) guide(ctx context.Context, round int) (*scan, []slice, error) {
	c := s.scans[0]
	if round%3 == 2 {
		c = s.scans[(1+round/3)%len(s.scans)]
	}
	keep, enough := anyPeak, 3*len(s.space.axes)
	if off := func(p *peak) bool { return !p.level }; round%4 != 3 && c.count(off) >= enough {
		keep = off
	}
	if round%4 == 2 && s.finalists != nil && s.finalists[0].unexplained() > 0.3 {
		taken, _, err := s.finalists[0].labelsOn(ctx, newView(c.draw(c.only(anyPeak), math.MaxInt16, 0, mostRanked, 0.5)))
		if err != nil {
			return nil, nil, err
		}
		left := func(p *peak) bool { _, known := taken[p]; return !known && !p.level }
		if c.count(left) >= enough && len(c.slices) <= mostRanked {
			keep = left
		}
	}
	return c, c.only(keep), nil
}

func (s *searcher) roughTruncation(sp *space, values []float64) (physics.Truncation, error) {
	return sp.Circuit.RoughTruncation(values, physics.Probes(sp.lines, []float64{0}), sp.Truncation)
}

func (s *searcher) descendRoughly(ctx context.Context, m *match, values []float64) (*descent, error) {
	truncation, err := s.roughTruncation(s.space, values)
	if err != nil {
		return nil, err
	}
	return s.space.descend(ctx, m, values, truncation)
}

// trials screens new circuits, and after the first round also some that are like the finalists.
func (s *searcher) trials(ctx context.Context, round int, through *lens) ([]trial, error) {
	const sameStart = 0.04
	screened := make([]trial, tablesPerRound)
	like := func(k int) bool { return k%4 == 3 && s.finalists != nil }
	err := parallel.For(ctx, len(screened), func(_, k int) (err error) {
		random, circuit := s.random(round, 2, k), s.space.draw(round*tablesPerRound+k, s.random(0, 0, 0))
		if like(k) {
			circuit = s.space.near(s.finalists[random.IntN(min(3, len(s.finalists)))].values, random)
		}
		if screened[k], err = s.screen(ctx, circuit, like(k), through, random); err != nil {
			screened[k] = trial{score: math.Inf(-1)} // a corner of the ranges that cannot be solved
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	order := make([]int, len(screened))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(screened[b].score, screened[a].score) })
	var chosen []trial
	if round == 0 {
		chosen = append(chosen, trial{values: s.space.start()})
	}
	alike := 0
	for _, k := range order {
		t := screened[k]
		if len(chosen) == startsPerRound || math.IsInf(t.score, -1) || like(k) && alike >= startsPerRound/4 ||
			slices.ContainsFunc(chosen, func(other trial) bool { return s.space.apart(other.values, t.values) < sameStart }) {
			continue
		}
		if chosen = append(chosen, t); like(k) {
			alike++
		}
	}
	return chosen, nil
}

// each runs descents side by side, and returns them best first. One that reaches a circuit that cannot be solved is
// dropped.
func (s *searcher) each(ctx context.Context, n int, descend func(k int) (*descent, error)) ([]*descent, error) {
	descents := make([]*descent, n)
	err := parallel.For(ctx, n, func(_, k int) error {
		if d, err := descend(k); err == nil && d != nil && !math.IsNaN(d.score) && !math.IsInf(d.score, 0) {
			descents[k] = d
		}
		return ctx.Err()
	})
	descents = slices.DeleteFunc(descents, func(d *descent) bool { return d == nil })
	slices.SortStableFunc(descents, func(a, b *descent) int { return cmp.Compare(b.score, a.score) })
	return descents, err
}
