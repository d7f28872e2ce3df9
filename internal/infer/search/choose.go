package search

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/infer/verdict"
	"fluxtrace/physics"
)

// An entrant is one model in a race. A qubit with a resonator enters as the qubit alone, and gets its resonator only
// if that keeps up.
type entrant struct {
	*searcher
	dressed *space    // nil where there is none to come
	tried   *finalist // the last reading that was tried with it
}

// Choose searches for several models in the same peaks, under one budget, and ranks those that beat chance. The
// problems come plainest first. It returns a *verdict.ChanceError if none does.
func Choose(ctx context.Context, problems []*Problem) (*verdict.Choice, error) {
	field, err := enter(problems)
	if err != nil {
		return nil, err
	}
	if err := field.race(ctx); err != nil {
		return nil, err
	}
	var entries []verdict.Entry
	for _, p := range problems {
		entries = append(entries, field.entryOf(p.Circuit.Model))
	}
	choice := verdict.Choose(entries)
	if choice != nil {
		return choice, nil
	}
	// The verdict on the plainest says what is wrong with the peaks.
	if first := field[0]; first.best(first.asked) != nil {
		if _, err := first.conclude(ctx); err != nil {
			return nil, err
		}
	}
	return nil, errors.New("no circuit beats chance")
}

// A field is all the entrants. Their surveys are alike, so their evidence can be compared.
type field []*entrant

func enter(problems []*Problem) (field, error) {
	var all field
	for _, p := range problems {
		s, err := newSearcher(p)
		if err != nil {
			return nil, err
		}
		e := &entrant{searcher: s}
		plain := slices.IndexFunc(all, func(other *entrant) bool {
			return other.Circuit.Model.Name() == s.explored.Circuit.Model.Name()
		})
		if plain < 0 {
			all = append(all, e)
			continue
		}
		e.dressed, e.asked = s.asked, s.explored
		all[plain] = e
	}
	return all, nil
}

// top returns the best reading so far, with the resonator or without, or nil.
func (e *entrant) top() *finalist {
	if len(e.finalists) == 0 {
		return nil
	}
	return e.finalists[0]
}

// score is the evidence of that reading, if it stands.
func (e *entrant) score() float64 {
	if best := e.top(); best != nil && (verdict.Entry{Model: best.Circuit.Model, Reading: best.Reading}).Stands() {
		return best.Score()
	}
	return 0
}

// sound reports whether the best reading so far meets its peaks within their errors, and leaves less than a share.
func (e *entrant) sound(left float64) bool {
	if e.score() == 0 {
		return false
	}
	return !e.top().StraysAnywhere() && e.top().Unexplained() <= left
}

// strayShare of the peaks may be those of defects and of other devices.
const strayShare = 1.0 / survey.Few

func (e *entrant) traits() physics.Traits { return e.asked.Circuit.Model.Traits() }

func (all field) leader() *entrant {
	return slices.MaxFunc(all, func(a, b *entrant) int { return cmp.Compare(a.score(), b.score()) })
}

// exhausts reports whether all together have spent what one search may, and an entrant more than its share of that.
// So a dear model cannot starve a cheap one.
func (all field) exhausts(e *entrant) bool {
	var sum, ifAllAlike budget
	for _, other := range all {
		sum.spent.Add(other.budget.spent.Load())
		ifAllAlike.spent.Add(e.budget.spent.Load())
	}
	return sum.exhausted() && ifAllAlike.exhausted()
}

// race goes on until no entrant deserves a round. The dear ones come after the others have tried their resonators.
func (all field) race(ctx context.Context) error {
	cheap := slices.DeleteFunc(slices.Clone(all), (*entrant).dear)
	dear := slices.DeleteFunc(slices.Clone(all), func(e *entrant) bool { return !e.dear() })
	for slices.ContainsFunc(all, all.deserves) {
		if err := errors.Join(all.heat(ctx, cheap), all.heat(ctx, dear)); err != nil {
			return err
		}
	}
	return nil
}

// heat gives a round to each of some entrants that deserves one.
func (all field) heat(ctx context.Context, some field) error {
	for _, e := range some {
		if !all.deserves(e) {
			continue
		}
		if err := e.advance(ctx); err != nil {
			return err
		}
	}
	for _, e := range some {
		if err := all.dress(ctx, e); err != nil {
			return err
		}
	}
	return nil
}

// dear reports whether the model is one of the flux qubits, whose rounds cost several times the others'.
func (e *entrant) dear() bool { return e.traits().Cost > physics.CostLow || e.traits().Effective }

func (e *entrant) advance(ctx context.Context) error {
	err := e.round(ctx)
	e.logLeaders("raced", 1)
	return err
}

func (e *entrant) finished() bool { return e.rounds >= mostRounds || e.satisfied() }

// deserves reports whether an entrant may yet matter. The leader searches as it would alone. The others get the more
// rounds, the more it leaves unexplained, and none if it follows more lines than a wrong circuit can.
func (all field) deserves(e *entrant) bool {
	leader := all.leader()
	best := leader.top()
	switch {
	case e.finished() || all.exhausts(e):
		return false
	case e == leader || leader.score() == 0:
		return true
	case best.Rich() && leader.sound(judge.Little) || all.ruleOut(e):
		return false
	case e.plainerThan(leader) && slices.Index(all, e) < slices.Index(all, leader):
		// Any qubit with a resonator follows two lines, so the plainer one must have its full chance to tie.
		return true
	case leader.sound(strayShare):
		return e.rounds == 0 || e.rounds == 1 && e.score() > leader.score()/2 && !leader.sound(judge.Little)
	}
	allowed := mostRounds * best.Unexplained()
	if e.score() < leader.score()/2 {
		allowed = min(allowed, survey.Few)
	}
	return float64(e.rounds) <= allowed
}

// plainerThan reports whether a leader has a resonator, and this entrant either has one too or is its qubit alone.
func (e *entrant) plainerThan(leader *entrant) bool {
	plain := leader.traits().Plain
	return plain != nil && (e.traits().Plain != nil || e.asked.Circuit.Model.Name() == plain.Name())
}

// ruleOut spares the flux qubits that are dear to search where a transmon or a bare crossing explains the peaks as
// well as any. The fluxonium, which has their two wells and is cheap, has then had its chance for them.
func (all field) ruleOut(e *entrant) bool {
	if !e.dear() {
		return false
	}
	lead := all.leader().score()
	return slices.ContainsFunc(all, func(other *entrant) bool {
		unlike := other.traits().Ladder || !other.traits().Mirrored && !e.traits().Effective
		return unlike && other.sound(strayShare) && lead-other.score() < infer.Decisive
	})
}

// dress tries a qubit that has kept up with its resonator. A mode can hide half of what the qubit explains, but hardly
// more. The search goes on with the mode where that tells, or where the leader leaves peaks that it might explain.
func (all field) dress(ctx context.Context, e *entrant) error {
	plain, leader := e.best(e.explored), all.leader()
	behind := e.score() < leader.score()/2 || leader.sound(strayShare) && leader.score()-e.score() > infer.Decisive
	if e.dressed == nil || e.asked == e.dressed || plain == nil || plain == e.tried || behind {
		return nil
	}
	e.tried = plain
	if err := e.try(ctx, plain, e.random(mostRounds, 0), modes{e.searcher, e.dressed, 0}); err != nil {
		return err
	}
	tells := e.top().Score()-plain.Score() >= infer.Decisive
	if !tells && (e != leader || e.sound(judge.Little)) {
		return nil
	}
	e.asked = e.dressed
	return e.advance(ctx)
}

// entryOf returns how a model fared.
func (all field) entryOf(model physics.Model) verdict.Entry {
	entry := verdict.Entry{Model: model}
	for _, e := range all {
		k := slices.IndexFunc(e.finalists, func(f *finalist) bool { return f.Circuit.Model.Name() == model.Name() })
		if k >= 0 && (entry.Reading == nil || e.finalists[k].Score() > entry.Score()) {
			entry.Reading = e.published(e.finalists[k])
		}
	}
	return entry
}
