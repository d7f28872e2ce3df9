package search

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/parallel"
	"fluxtrace/physics"
)

// A proposer suggests where to look for a better reading. All but the tables start from one that was judged.
type proposer interface {
	propose(ctx context.Context, from *finalist, random *rand.Rand) ([]start, error)
}

// A start is a circuit to polish and judge.
type start struct {
	space  *space
	values []float64
	match  *judge.Match
	// held pairs, of the match's view, are closed first, and then let go.
	held []judge.Pair
	// near says that the circuit is already on its peaks, so that its kernel need not be narrowed step by step.
	near bool
	// then, if set, may lead on from the reading to another start.
	then func(*finalist) *start
	lineage
}

// A lineage says where a finalist came from.
type lineage struct {
	// origins numbers the independent descents that led to it. A start that was drawn near a finalist is not among them.
	origins  []int
	parent   *finalist
	proposer string
}

// A finalist is a circuit that was fitted to all the scans, at a truncation chosen for it, and judged.
type finalist struct {
	*judge.Reading
	at         state
	truncation physics.Truncation
	lineage
	// improved says that it has had its chance to explain more, and dressed that it has been tried with a resonator.
	improved, dressed bool
}

func (f *finalist) sameModel(sp *space) bool {
	return f.Circuit.Model.Name() == sp.Circuit.Model.Name()
}

// isLike reports whether a better finalist has the same model, and names the same lines.
func (f *finalist) isLike(better *finalist) bool {
	return f.sameModel(better.at.space) && f.Agrees(better.Reading)
}

// asItsParent reports whether the finalist reads the lines as the one that it was made from, with as many jumps. What
// was tried on that one need not be tried again.
func (f *finalist) asItsParent() bool {
	return f.readsAsItsParent() && f.Jumps() == f.parent.Jumps()
}

func (f *finalist) readsAsItsParent() bool {
	return f.parent != nil && f.parent.improved && f.parent.isLike(f) && f.Agrees(f.parent.Reading)
}

// spent reports whether the repairs have brought a reading with many lines no further peaks. More of them would only
// follow the same peaks more closely, which the fit does.
func (f *finalist) spent() bool {
	if f.parent == nil || !f.Rich() || len(f.Labels) >= len(f.parent.Labels)+survey.Few {
		return false
	}
	// A resonator renumbers the lines of the reading that it was added to.
	return f.readsAsItsParent() || f.parent.improved && !f.sameModel(f.parent.at.space)
}

// best returns nil if a model has no finalist yet.
func (s *searcher) best(sp *space) *finalist {
	for _, f := range s.finalists {
		if f.sameModel(sp) {
			return f
		}
	}
	return nil
}

// leaders returns a model's best finalist, and those of the next few that read the lines otherwise, or that may lack a
// further jump. A flux jump can hide half of what the right circuit explains, but hardly more.
func (s *searcher) leaders(sp *space) (leaders []*finalist) {
	seen := 0
	for _, f := range s.finalists {
		if !f.sameModel(sp) || seen == survey.Few {
			continue
		}
		seen++
		if leaders == nil {
			leaders = append(leaders, f)
			continue
		}
		best := leaders[0]
		if f.Score() > best.Score()/2 && (!f.Agrees(best.Reading) || f.Jumps() > best.Jumps() && f.StraysAnywhere()) {
			leaders = append(leaders, f)
		}
	}
	return leaders
}

// try admits what one proposer suggests.
func (s *searcher) try(ctx context.Context, from *finalist, random *rand.Rand, p proposer) error {
	starts, err := s.propose(ctx, from, random, []proposer{p})
	if err != nil {
		return err
	}
	return s.admit(ctx, starts)
}

// propose asks proposers side by side. One that meets a circuit that cannot be solved has nothing to suggest.
func (s *searcher) propose(ctx context.Context, from *finalist, random *rand.Rand,
	proposers []proposer) ([]start, error) {
	starts, seed := make([][]start, len(proposers)), random.Uint64()
	err := parallel.For(ctx, len(proposers), func(_, k int) error {
		starts[k], _ = proposers[k].propose(ctx, from, rand.New(rand.NewPCG(seed, uint64(k))))
		for i := range starts[k] {
			_, starts[k][i].proposer, _ = strings.Cut(fmt.Sprintf("%T", proposers[k]), ".")
			starts[k][i].parent = from
		}
		return ctx.Err()
	})
	return slices.Concat(starts...), err
}

// admit polishes starts, and ranks what they give among the finalists.
func (s *searcher) admit(ctx context.Context, starts []start) error {
	fresh := make([]*finalist, len(starts))
	err := parallel.For(ctx, len(starts), func(_, k int) error {
		// A circuit that cannot be solved is no candidate.
		fresh[k], _ = s.polish(ctx, starts[k])
		return ctx.Err()
	})
	failed := func(f *finalist) bool { return f == nil || !(f.Score() > math.Inf(-1)) }
	all := slices.DeleteFunc(append(s.finalists, fresh...), failed)
	slices.SortStableFunc(all, func(a, b *finalist) int { return cmp.Compare(b.Score(), a.Score()) })
	s.finalists = nil
	for _, f := range all {
		k := slices.IndexFunc(s.finalists, func(better *finalist) bool {
			return f.isLike(better) && f.at.space.apart(better.Values, f.Values) < sameCircuit && f.Jumps() >= better.Jumps()
		})
		if k < 0 {
			s.finalists = append(s.finalists, f)
			continue
		}
		kept := s.finalists[k]
		kept.origins = append(kept.origins, f.origins...)
		kept.improved = kept.improved || f.improved && kept.Score()-f.Score() < survey.Sigmas
		kept.dressed = kept.dressed || f.dressed
	}
	return err
}

// sameCircuit is the step within which two descents have reached the same circuit.
const sameCircuit = 0.01

// polish descends from a start on all the scans, and has the result judged. It returns nil if that comes to nothing.
func (s *searcher) polish(ctx context.Context, from start) (*finalist, error) {
	sp, values := from.space, from.values
	var err error
	if from.held != nil {
		if values, err = sp.closeHeld(ctx, from); values == nil {
			return nil, err
		}
		// Some circuit meets almost any pins, and one far from all real devices is dear to solve.
		if sp.logPrior(values) < sp.logPrior(from.values)-infer.Decisive {
			return nil, nil
		}
	}
	m := from.match.On(s.ranked)
	truncation, err := sp.fineTruncation(ctx, m, values)
	if err != nil {
		return nil, err
	}
	d, err := sp.descend(ctx, m, values, truncation)
	if err != nil {
		return nil, err
	}
	d.solver.OneCore = false // too few are polished at once to fill the cores
	if !from.near {
		err = d.run(ctx, survey.Turns, narrowing)
	}
	if err == nil {
		err = d.run(ctx, mostRounds, 1)
	}
	if err == nil && sp.apart(values, d.values) > sameCircuit {
		err = d.lookAgain(ctx)
	}
	if err != nil {
		return nil, err
	}
	f := d.judged()
	f.lineage = from.lineage
	if from.then != nil {
		if next := from.then(f); next != nil {
			next.lineage = from.lineage
			return s.polish(ctx, *next)
		}
	}
	return f, nil
}

// judged has the descent's circuit judged as it stands.
func (d *descent) judged() *finalist {
	m := d.On(d.View)
	for part := range m.Parts {
		m.Parts[part].Barred = nil
	}
	m.Settle(d.Curves)
	c := judge.Candidate{Setup: d.space.Setup, Match: m, Curves: d.Curves, Gradient: d.gradient,
		LogPrior: d.space.logPrior(d.values) - d.space.logVolume()}
	c.Values = d.values
	for _, a := range d.space.axes {
		c.Axes = append(c.Axes, judge.Axis{Index: a.index, Step: a.stretch(d.values[a.index])})
	}
	return &finalist{Reading: judge.Read(c), at: d.state, truncation: d.truncation}
}

// on judges the finalist on another view.
func (f *finalist) on(ctx context.Context, v *survey.View) (*finalist, error) {
	d, err := f.at.space.descend(ctx, f.On(v), f.Values, f.truncation)
	if err != nil {
		return nil, err
	}
	return d.judged(), nil
}

// originsOf lists the descents that led to a finalist, to those that it was made from, or to others that read the
// lines alike and as well.
func (s *searcher) originsOf(f *finalist) (origins []int) {
	for ; f != nil; f = f.parent {
		origins = append(origins, f.origins...)
		for _, other := range s.finalists {
			if other.isLike(f) && f.Score()-other.Score() < infer.Decisive {
				origins = append(origins, other.origins...)
			}
		}
	}
	return slices.Compact(slices.Sorted(slices.Values(origins)))
}

// poorerMinima counts the finalists that name the lines as this one does, and fit them clearly worse.
func (s *searcher) poorerMinima(f *finalist) (count int) {
	for _, other := range s.finalists {
		if other.isLike(f) && f.Score()-other.Score() >= infer.Decisive && other.Circuit.Ties().Wander == nil {
			count++
		}
	}
	return count
}

func (s *searcher) arrivals(f *finalist) int { return len(s.originsOf(f)) }

// firmPairs are those of the peaks that are on a line.
func (f *finalist) firmPairs() []judge.Pair {
	return slices.DeleteFunc(slices.Clone(f.Pairs), func(p judge.Pair) bool {
		row, known := f.Labels[p.Peak]
		return !known || row != p.Row
	})
}

// loosened returns the finalist's match, ready for further lines in one scan.
func (f *finalist) loosened(part int) *judge.Match {
	m := f.On(f.View)
	p := &m.Parts[part]
	p.Width = captureWidth * f.View.Samples[part].Spread
	for l := range p.Lines {
		p.Lines[l].Shows = max(p.Lines[l].Shows, m.Odds[l])
	}
	return m
}
