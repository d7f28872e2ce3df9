package search

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/parallel"
)

const (
	// A round screens up to mostTables circuits on roughSlices of one scan. One in descended of them starts a descent.
	mostTables, descended = 64, 4
	roughSlices           = 20
	// The rounds' kernels lie between half the widest and kernelRange times less.
	kernelRange = 5
)

// tables proposes the best of many circuits that are drawn from the whole of the ranges.
type tables struct {
	*searcher
	round int
	space *space
	// screened are the last round's, which the aliases try in further frames.
	screened []*screener
	mirrors  map[*survey.Scan][]mirror
}

func (t *tables) propose(ctx context.Context, _ *finalist, random *rand.Rand) ([]start, error) {
	through, err := t.guide(ctx, random)
	if err != nil {
		return nil, err
	}
	count := t.count()
	if err := t.screenAll(ctx, count, through); err != nil {
		return nil, err
	}
	var trials []trial
	if t.round == 0 {
		trials = append(trials, trial{values: t.space.start(), independent: true})
	}
	for _, c := range t.screened {
		again := func(other trial) bool { return t.space.apart(other.values, c.best.values) < survey.Sigmas*sameCircuit }
		if len(trials) <= count/descended && !slices.ContainsFunc(trials, again) {
			trials = append(trials, c.best)
		}
	}
	for k := range trials {
		t.descents++
		trials[k].number = t.descents
	}
	survivors, err := t.funnel(ctx, t.space, trials, through, random)
	return t.noteArrivals(survivors), err
}

// count is how many tables the round can pay for. Each brings about as much again in descents.
func (t *tables) count() int {
	truncation, err := t.space.roughTruncation(t.space.start())
	if err != nil {
		return mostTables
	}
	each := float64(operations(truncation)) * 2 * roughSlices
	return max(2*survey.Many, min(int(roundOperations/each), mostTables))
}

// screenAll screens new circuits, and after the first round also some that are like the leaders. It keeps them best
// first.
func (t *tables) screenAll(ctx context.Context, count int, through *guide) error {
	screened, leaders := make([]*screener, count), t.leaders(t.space)
	err := parallel.For(ctx, count, func(_, k int) error {
		random := t.random(t.round, 1+k)
		// The shift is the same in all rounds, so that together they fill the ranges evenly.
		circuit, independent := t.space.draw(t.round*count+k, t.random(-1, 0), through.Number), true
		if k%survey.Many == 1 && leaders != nil {
			circuit, independent = t.space.near(leaders[random.IntN(len(leaders))].Values, random), false
		} else if k == 0 && t.round == 0 {
			circuit = t.space.start()
		}
		// A corner of the ranges may not be solvable.
		screened[k], _ = t.space.screen(ctx, circuit, independent, through, random)
		return ctx.Err()
	})
	screened = slices.DeleteFunc(screened, func(c *screener) bool { return c == nil || math.IsInf(c.best.score, -1) })
	byScore := func(a, b *screener) int { return cmp.Compare(b.best.score, a.best.score) }
	slices.SortStableFunc(screened, byScore)
	if err == nil {
		err = parallel.For(ctx, (len(screened)+1)/2, func(_, k int) error {
			screened[k].nudge()
			return nil
		})
	}
	slices.SortStableFunc(screened, byScore)
	t.screened = screened
	return err
}

// A guide is how one round looks at the peaks of one scan.
type guide struct {
	*survey.Sample
	all    []survey.Slice // that the sample was drawn from
	framer *framer        // nil where frames cannot share a table
	width  float64
}

// guide chooses the round's. Stripes would take up most of a small sample, and stray lines can outshine the circuit's
// own. So most rounds leave out the stripes, and some also leave out what the best reading explains.
func (t *tables) guide(ctx context.Context, random *rand.Rand) (*guide, error) {
	c, best := t.scans[0], t.best(t.space)
	if other := t.scans[(1+t.round/survey.Few)%len(t.scans)]; t.round%survey.Few == 2 && len(other.Slices) > survey.Few {
		c = other
	}
	if t.mirrors == nil {
		t.mirrors = map[*survey.Scan][]mirror{}
	}
	if _, known := t.mirrors[c]; !known {
		t.mirrors[c] = findMirrors(c, c.Slices)
	}
	peaks, mirrors, enough := c.Only(survey.Any), t.mirrors[c], survey.Few*len(t.space.axes)
	if off := func(p *survey.Peak) bool { return !p.Level }; t.round%descended != descended-1 && c.Count(off) >= enough {
		peaks = c.Only(off)
	}
	if t.round%descended == 2 && best != nil && best.Unexplained() > 1.0/survey.Few && len(c.Slices) <= survey.MostSlices {
		whole, err := best.on(ctx, survey.NewView(c.SampleOf(c.Only(survey.Any))))
		if err != nil {
			return nil, err
		}
		left := func(p *survey.Peak) bool { _, known := whole.Labels[p]; return !known && !p.Level }
		if c.Count(left) >= enough {
			peaks = c.Only(left)
			mirrors = findMirrors(c, peaks)
		}
	}
	// Broad kernels reach far, and narrow ones are not drawn to what lies near everything. The rounds take turns.
	_, turn := math.Modf(float64(t.round+1) / math.Phi / math.Phi)
	width := max(c.Spread*judge.Widest/2/math.Pow(kernelRange, turn), 2*c.Finest)
	through := &guide{c.Draw(peaks, roughSlices, random.Float64()), peaks, t.space.newFramer(c, mirrors), width}
	if whole := t.wholePeriods(best); whole != nil && t.round%2 == 1 && c == t.scans[0] {
		through.framer, whole.mirrors = whole, mirrors
	}
	return through, nil
}

// wholePeriods returns a framer for about one period in the sweep, if a reading has few lines and a much longer period.
// A piece of a long period follows any smooth line, so such circuits crowd out one whose other sweet spot hardly shows.
func (t *tables) wholePeriods(f *finalist) *framer {
	if f == nil || f.Rich() || f.Circuit.Model.Traits().Ladder {
		return nil
	}
	r := f.at.space.newFramer(t.scans[0], nil)
	if r == nil || r.Frame(f.Values).Period < usualMiss*r.span {
		return nil
	}
	return t.space.newFramer(t.scans[0], nil).aboutOnePeriod()
}

// noteArrivals counts the descents that have reached a finalist, and returns the best few of the others.
func (t *tables) noteArrivals(survivors []survivor) (starts []start) {
	for _, d := range survivors {
		var origins []int
		if d.independent {
			origins = []int{d.number}
		}
		if f := t.reached(d); f != nil {
			f.origins = append(f.origins, origins...)
		} else if k := slices.IndexFunc(starts, func(other start) bool { return d.sees(other.values) }); k >= 0 {
			starts[k].origins = append(starts[k].origins, origins...)
		} else if len(starts) < survey.Few && d.promising {
			starts = append(starts, t.startAt(d))
			starts[len(starts)-1].origins = origins
		}
	}
	return starts
}
