package search

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/parallel"
)

// A trial is a circuit to descend from.
type trial struct {
	values []float64
	ideal  []float64 // what matched, where that is just outside the bounds
	score  float64
	// independent says that it owes nothing to a finalist, and number tells it from the others.
	independent bool
	number      int
}

// A survivor is a trial after its descent.
type survivor struct {
	*descent
	independent bool
	number      int
	score       float64
	curvature   *mat.SymDense
	// promising says that it is worth polishing.
	promising bool
}

// funnel descends from trials on a few biases, and from the best of them on others, which show who was only lucky.
func (s *searcher) funnel(ctx context.Context, sp *space, trials []trial, through *guide,
	random *rand.Rand) ([]survivor, error) {
	few := survey.NewView(through.Draw(through.all, 2*survey.Many, random.Float64()))
	first, err := descendAll(ctx, len(trials), func(k int) (survivor, error) {
		d, err := sp.descendRoughly(ctx, sp.NewMatch(few, through.width/through.Spread), trials[k].values)
		if err == nil && trials[k].ideal != nil {
			err = d.follow(ctx, trials[k].ideal)
		}
		if err == nil {
			err = d.run(ctx, survey.Turns/2, narrowing)
		}
		return survivor{descent: d, independent: trials[k].independent, number: trials[k].number}, err
	})
	if err != nil {
		return nil, err
	}
	first = s.varied(first)
	more := survey.NewView(through.Draw(through.all, roughSlices, random.Float64()))
	second, err := descendAll(ctx, min(len(first), 1+len(trials)/survey.Few), func(k int) (next survivor, err error) {
		next = first[k]
		if next.descent, err = sp.descendRoughly(ctx, next.On(more).Widen(math.Sqrt2), next.values); err != nil {
			return next, err
		}
		return next, next.run(ctx, survey.Turns, narrowing)
	})
	if err != nil || len(second) == 0 {
		return nil, err
	}
	blank := judge.Chance(more)
	lead := second[0].score - blank
	bar := min(lead/2, lead-infer.Decisive)
	if best := s.best(sp); best != nil {
		// A rough descent shows about half of its worth, and a jump may hide as much again.
		if d, err := best.at.space.descend(ctx, best.On(more), best.Values, best.truncation); err == nil {
			promise, _ := d.promise()
			bar = max(bar, (promise-blank)/descended-infer.Decisive)
		}
	}
	for k := range second {
		second[k].promising = second[k].score-blank > bar
	}
	return s.varied(second), nil
}

// descendAll runs descents side by side, and returns them best first. One that reaches a circuit that cannot be
// solved is dropped.
func descendAll(ctx context.Context, n int, descend func(k int) (survivor, error)) ([]survivor, error) {
	all := make([]survivor, n)
	err := parallel.For(ctx, n, func(_, k int) error {
		if d, err := descend(k); err == nil {
			d.score, d.curvature = d.promise()
			all[k] = d
		}
		return ctx.Err()
	})
	all = slices.DeleteFunc(all, func(d survivor) bool { return d.descent == nil || !(math.Abs(d.score) < math.Inf(1)) })
	slices.SortStableFunc(all, func(a, b survivor) int { return cmp.Compare(b.score, a.score) })
	return all, err
}

// varied reorders descents that are best first. Every other place goes to the best that is far from the finalists and
// from those before it, so that a broad valley cannot crowd out a narrow one that fits better in the end.
func (s *searcher) varied(descents []survivor) (order []survivor) {
	known := func(d survivor) bool {
		near := func(values []float64) bool { return d.space.apart(values, d.values) < longestStep }
		return slices.ContainsFunc(order, func(other survivor) bool { return near(other.values) }) ||
			slices.ContainsFunc(s.finalists, func(f *finalist) bool { return f.sameModel(d.space) && near(f.Values) })
	}
	for left := slices.Clone(descents); len(left) > 0; {
		next := 0
		if len(order)%2 == 1 {
			next = max(0, slices.IndexFunc(left, func(d survivor) bool { return !known(d) }))
		}
		order, left = append(order, left[next]), slices.Delete(left, next, next+1)
	}
	return order
}

// sees reports whether other values are within the descent's own errors.
func (d survivor) sees(values []float64) bool {
	steps := d.space.steps(d.values, values)
	if longest(steps) < 2*sameCircuit {
		return true
	}
	way := mat.NewVecDense(len(steps), steps)
	return longest(steps) < longestStep && mat.Inner(way, d.curvature, way)/2 < infer.Decisive
}

// reached returns the finalist that a descent has arrived at, or nil.
func (s *searcher) reached(d survivor) *finalist {
	for _, f := range s.finalists {
		if f.sameModel(d.space) && d.sees(f.Values) {
			return f
		}
	}
	return nil
}

func (s *searcher) startAt(d survivor) start {
	return start{space: d.space, values: d.values, match: d.On(s.ranked).Widen(math.Sqrt2), near: len(s.scans) == 1}
}
