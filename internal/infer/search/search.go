package search

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// One round of the funnel narrows from tables to starts, to those that go on, to those polished on many biases.
const (
	tablesPerRound   = 128
	startsPerRound   = 32
	onwardPerRound   = 10
	polishedPerRound = 3
	mostRounds       = 15
)

// A searcher holds what all the parts of a search share. Only its own goroutine changes it, between the parallel steps.
type searcher struct {
	*Problem
	data    *data
	moving  *data // the same without stripes, which would take up most of a small sample
	space   *space
	kinds   kinds
	sizes   sizes
	overlap float64
	shift   []float64
	wide    *view // on which finalists are ranked

	finalists []*finalist // best first
	starts    int
}

// A finalist is a polished candidate.
type finalist struct {
	*descent
	settled  *match
	arrivals int
	explains []int // the line of each of the data's points, once asked for
}

// Run searches. It returns a *ChanceError if nothing beats chance.
func Run(ctx context.Context, p *Problem) (*Result, error) {
	if !Searchable(p.Circuit.Model) {
		return nil, fmt.Errorf("the %s model is too costly to search", p.Circuit.Model.Name())
	}
	peaks, occupied := 0, 0
	for _, slice := range p.Slices {
		peaks, occupied = peaks+len(slice.Peaks), occupied+min(1, len(slice.Peaks))
	}
	if occupied < 4 {
		return nil, fmt.Errorf("no line: there are peaks at only %d biases, too few to tell one from chance", occupied)
	}
	s := &searcher{Problem: p, data: newData(p), space: newSpace(p), kinds: newKinds(p.Lines)}
	if len(s.space.axes) == 0 {
		// With nothing to move, one axis of no length keeps the algebra the same.
		held := s.space.ranges[s.space.anchor]
		held.Min, held.Max, held.unit = held.Value, held.Value, 1e-300
		s.space.axes = []axis{held}
	}
	if peaks < len(s.space.axes)+spareMatches {
		return nil, fmt.Errorf("%d peaks are too few to tell a circuit with %d free parameters from chance", peaks, len(s.space.axes))
	}
	s.moving = s.data.withoutStripes(3 * len(s.space.axes))
	random := s.random(0, 0, 0)
	s.rankOn(s.data.sample(400, 48, 64, random))
	for range p.Parameters {
		s.shift = append(s.shift, random.Float64())
	}
	if err := s.measureSizes(ctx); err != nil {
		return nil, err
	}
	for round := 0; round < mostRounds && !s.satisfied(round); round++ {
		if err := s.round(ctx, round); err != nil {
			return nil, err
		}
		if p.Progress != nil {
			p.Progress(round+1, mostRounds)
		}
	}
	if err := s.playOff(ctx); err != nil {
		return nil, err
	}
	if s.finalists == nil {
		return nil, errors.New("no circuit in these ranges could be solved")
	}
	return s.verdict(ctx)
}

// rankOn sets the view on which finalists are ranked. Slices far enough apart no longer share their noise.
func (s *searcher) rankOn(v *view) {
	s.wide, s.overlap = v, max(1, s.Overlap*float64(len(v.slices))/float64(len(s.Slices)))
}

// playOff ranks the best few again on all the data if they are anywhere near, so that no sample of it decides.
func (s *searcher) playOff(ctx context.Context) error {
	if len(s.rivals(3)) == 0 {
		return nil
	}
	contenders := s.finalists[:min(len(s.finalists), polishedPerRound+1)]
	s.finalists = nil
	s.rankOn(&s.data.view)
	return s.admit(ctx, contenders)
}

// random gives each piece of work a stream of its own, so that it does not matter which core takes it.
func (s *searcher) random(round, step, piece int) *rand.Rand {
	return rand.New(rand.NewPCG(s.Seed*0x9e3779b97f4a7c15+uint64(round), uint64(step)<<32+uint64(piece)))
}

// satisfied says whether to stop: the sooner, the more the best candidate explains and the more often it was reached.
func (s *searcher) satisfied(rounds int) bool {
	if s.finalists == nil {
		return false
	}
	best := s.finalists[0]
	if misfit, tolerance := best.misfit(); misfit > tolerance || best.arrivals < 3 {
		return false
	}
	// Some circuit follows almost any line or two, so what such a one leaves may well be the true lines.
	followed, patience := 0, 6.0
	for l, found := range best.settled.found {
		if found >= 8 && best.settled.shows[l] >= firmShows {
			followed++
		}
	}
	if followed < 3 {
		patience = 18
	}
	return float64(rounds) >= 1.5+patience*best.settled.strays
}

func (s *searcher) round(ctx context.Context, round int) error {
	random := s.random(round, 1, 0)
	// Broad losses reach far, and narrow ones are not drawn to what lies near everything. The rounds take turns.
	width := max(s.data.spread/[]float64{30, 60, 100, 45, 20}[round%5], 2*s.data.finest)
	strays := []float64{0.3, 0.5, 0.65}[round%3]
	// Stray lines can outshine the circuit's own. Some rounds therefore look only at what the finalists leave.
	guide := s.data
	if round%4 != 0 {
		guide = s.moving
	}
	if round%2 == 1 && s.finalists != nil && s.finalists[0].settled.strays > 0.3 {
		var err error
		if guide, err = s.leftovers(ctx, s.finalists[:min(len(s.finalists), 1+round/2%3)]); err != nil {
			return err
		}
	}
	trials, err := s.trials(ctx, round, &lens{guide.sample(72, 20, 32, random), guide.mirrors, width, strays})
	if err != nil {
		return err
	}
	s.starts += len(trials)
	few := guide.sample(int(30/(1-strays)), 12+min(round, 6), 24, random)
	descents, err := s.each(ctx, len(trials), func(k int) (*descent, error) {
		m := s.newMatch(few, 1.2*width)
		m.strays = strays
		d, err := m.descend(ctx, trials[k].values, s.sizes.at(trials[k].values))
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
	more := guide.sample(70, 18, 32, random)
	descents, err = s.each(ctx, min(len(descents), onwardPerRound), func(k int) (*descent, error) {
		from := descents[k]
		m := from.copyFor(more)
		m.width *= 1.5
		d, err := m.descend(ctx, from.values, s.sizes.at(from.values))
		if err != nil {
			return nil, err
		}
		return d, d.run(ctx, 7, 0.8)
	})
	if err != nil {
		return err
	}
	return s.promote(ctx, descents)
}

// leftovers returns the data without the peaks that some finalists explain, unless too few would be left.
func (s *searcher) leftovers(ctx context.Context, finalists []*finalist) (*data, error) {
	taken := make([]bool, len(s.data.points))
	for _, f := range finalists {
		if f.explains == nil {
			d, err := f.settled.copyFor(&s.data.view).descend(ctx, f.values, f.truncation)
			if err != nil {
				return nil, err
			}
			d.weigh(d.frequency, d.slope, rungs-1)
			f.explains = d.labels(d.frequency)
		}
		for k, l := range f.explains {
			taken[k] = taken[k] || l >= 0
		}
	}
	if left := s.data.without(taken); len(left.points) >= 3*len(s.space.axes) {
		return left, nil
	}
	return s.data, nil
}

// trials screens new circuits, and after the first round also some that are like the finalists.
func (s *searcher) trials(ctx context.Context, round int, through *lens) ([]trial, error) {
	screened := make([]trial, tablesPerRound)
	like := func(k int) bool { return k%4 == 3 && s.finalists != nil }
	err := parallel.For(ctx, len(screened), func(_, k int) (err error) {
		random, shape := s.random(round, 2, k), s.space.draw(round*tablesPerRound+k, s.shift)
		var hint *frame
		if like(k) {
			values := s.finalists[random.IntN(min(3, len(s.finalists)))].values
			f := s.space.frameOf(values)
			shape, hint = s.space.near(values, random), &f
		}
		if screened[k], err = s.screen(ctx, shape, hint, through, random); err != nil {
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
		chosen = append(chosen, trial{values: s.space.start})
	}
	alike := 0
	for _, k := range order {
		t := screened[k]
		if len(chosen) == startsPerRound || t.values == nil || like(k) && alike >= startsPerRound/4 ||
			slices.ContainsFunc(chosen, func(other trial) bool { return s.space.apart(other.values, t.values) < 0.04 }) {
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
		if d, err := descend(k); err == nil && !math.IsNaN(d.score) && !math.IsInf(d.score, 0) {
			descents[k] = d
		}
		return ctx.Err()
	})
	descents = slices.DeleteFunc(descents, func(d *descent) bool { return d == nil })
	slices.SortStableFunc(descents, func(a, b *descent) int { return cmp.Compare(b.score, a.score) })
	return descents, err
}

// promote polishes the best descents that are not finalists yet.
func (s *searcher) promote(ctx context.Context, descents []*descent) error {
	var fresh []*finalist
	for _, d := range descents {
		reached := func(f *finalist) bool { return s.space.apart(f.values, d.values) < 0.015 || d.sees(f.values, 12) }
		if k := slices.IndexFunc(s.finalists, reached); k >= 0 {
			s.finalists[k].arrivals++
		} else if k := slices.IndexFunc(fresh, reached); k >= 0 {
			fresh[k].arrivals++
		} else if len(fresh) < polishedPerRound && d.score > min(descents[0].score/2, descents[0].score-10) {
			fresh = append(fresh, &finalist{descent: d, arrivals: 1})
		}
	}
	return s.admit(ctx, fresh)
}

// admit polishes candidates and ranks them among the finalists.
func (s *searcher) admit(ctx context.Context, fresh []*finalist) error {
	err := parallel.For(ctx, len(fresh), func(_, k int) error {
		if fresh[k].polish(ctx) != nil {
			fresh[k] = nil
		}
		return ctx.Err()
	})
	all := slices.DeleteFunc(append(s.finalists, fresh...), func(f *finalist) bool { return f == nil || !(f.score > math.Inf(-1)) })
	slices.SortStableFunc(all, func(a, b *finalist) int { return cmp.Compare(b.score, a.score) })
	s.finalists = nil
	for _, f := range all {
		if k := slices.IndexFunc(s.finalists, f.repeats); k >= 0 {
			s.finalists[k].arrivals += f.arrivals
		} else {
			s.finalists = append(s.finalists, f)
		}
	}
	return err
}

// polish descends on many biases, with a truncation that is chosen for this circuit.
func (f *finalist) polish(ctx context.Context) error {
	s, lines := f.searcher, len(f.Lines)
	var probes []physics.Probe
	for k := range 4 {
		probes = append(probes, f.view.probes[k*(len(f.view.slices)-1)/3*lines:][:lines]...)
	}
	values := slices.Clone(f.values)
	s.space.recentre(values)
	truncation, err := s.truncationFor(ctx, values, probes, max(f.width/4, s.data.finest))
	if err != nil {
		return err
	}
	m := f.copyFor(s.wide)
	m.width *= 1.5
	if f.descent, err = m.descend(ctx, values, truncation); err != nil {
		return err
	}
	if err := f.run(ctx, 12, 1); err != nil {
		return err
	}
	f.settled = f.rank()
	return nil
}

// sees reports whether other values are within so many squared standard errors of the descent's own.
func (d *descent) sees(values []float64, squares float64) bool {
	steps := d.space.steps(d.values, values)
	way := mat.NewVecDense(len(steps), steps)
	return longest(steps) < longestStep && mat.Inner(way, d.curvature, way) < squares
}

// repeats reports whether a finalist is a better one again, or lies further along the same flat valley, which a fit's
// errors will show.
func (f *finalist) repeats(better *finalist) bool {
	if f.space.apart(better.values, f.values) < 0.005 || better.sees(f.values, 12) {
		return true
	}
	var loose mat.Cholesky
	n := len(f.space.axes)
	curvature := mat.NewSymDense(n, nil)
	curvature.CopySym(better.curvature)
	for k := range n {
		curvature.SetSym(k, k, curvature.At(k, k)*(1+1e-12)+1)
	}
	var covariance mat.SymDense
	if !loose.Factorize(curvature) || loose.InverseTo(&covariance) != nil {
		return false
	}
	for k, step := range f.space.steps(better.values, f.values) {
		if step*step > 16*covariance.At(k, k) && math.Abs(step) > 0.005 {
			return false
		}
	}
	return f.agreement(better) > 0.9
}

// agreement is the share of the peaks that two finalists give the same line, among those that either gives one.
func (f *finalist) agreement(other *finalist) float64 {
	mine, theirs := f.settled.labels(f.frequency), other.settled.labels(other.frequency)
	same, either := 0.0, 1e-9
	for k := range mine {
		if mine[k] >= 0 || theirs[k] >= 0 {
			if either++; mine[k] == theirs[k] {
				same++
			}
		}
	}
	return same / either
}
