package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/pipeline/cache"
)

// This file runs the stages that gather a batch's items. They and the stages after them form one more item, which
// runs last, on this machine, and writes into the batch's own folder.

// A Member is one item of a batch, as a stage of a Kind that Gathers sees it.
type Member struct {
	// Name is the item's value of its only var, or of its table's first column, or else the name of its folder.
	Name string
	// Failure says why the stage that `from` names has no output, and is empty if it has one.
	Failure string
	// From is the type of that output.
	From *Type
	// Data and Results hold that output, and those that Reads lists. The results have the doubts of the stages above.
	Data    map[*Type]Data
	Results map[*Type]json.RawMessage

	key cache.Key // covers all of the above
}

// findGathering lists the stages that gather, and those after them.
func (r *Recipe) findGathering() error {
	s := r.source
	for grown := true; grown; {
		grown = false
		for key, written := range pairs(s.Stages) {
			from, kind := child(written, "from"), r.kindOf(written)
			gathers := kind != nil && kind.Gathers
			if gathers && !r.Batch() {
				return s.explain(written, fmt.Sprintf("stage %q", key.Value),
					fmt.Errorf("%s gathers the items of a batch, so the recipe needs foreach", kind.Name))
			}
			if (gathers || from != nil && slices.Contains(s.Gathering, from.Value)) &&
				!slices.Contains(s.Gathering, key.Value) {
				s.Gathering, grown = append(s.Gathering, key.Value), true
			}
		}
	}
	return nil
}

// gatheringScope has the vars that belong to no item.
func (s *source) gatheringScope() *scope {
	if s.Headings == nil {
		return s.scope(nil)
	}
	return s.scope([]binding{{s.Rows.Others, s.Headings}})
}

// connectGatherer finds what a stage that gathers reads of one item. listed are that item's steps, all checked.
func (g *graph) connectGatherer(s *step, listed []*step) error {
	if from := child(s.node, "from"); from != nil && slices.Contains(g.source.Repeated, from.Value) {
		return atf(from, "%q is there once for each row; gather a stage that joins an item's rows", from.Value)
	}
	err := s.connect(listed)
	for _, check := range []func() error{func() error { return s.checkInputs(listed) }, s.findBranches, s.findReads} {
		if err == nil {
			err = check()
		}
	}
	g.gatherers = append(g.gatherers, s)
	return err
}

// buildGathering checks the stages that come after all items.
func (r *Recipe) buildGathering() (*graph, error) {
	first, err := r.build(r.items[0])
	if err != nil {
		return nil, err
	}
	g := &graph{source: r.source, claims: first.laterClaims}
	listed, err := r.decodeGathering()
	if err != nil {
		return nil, err
	}
	for _, s := range listed {
		if s.kind.Gathers {
			continue
		}
		if err := s.connect(listed); err != nil {
			return nil, g.blame(s, err)
		}
	}
	for _, s := range listed {
		if err := g.add(s, nil); err != nil {
			return nil, err
		}
	}
	g.vars = r.source.scope(nil).values()
	return g, nil
}

func (r *Recipe) decodeGathering() ([]*step, error) {
	return r.decodeSteps(item{}, r.source.gatheringScope(), true)
}

// memberName is what people call the item.
func (r *Recipe) memberName(it item) string {
	if len(it.Bindings) == 1 || r.table != "" && it.Name == itemName(it.Bindings[:1]) {
		return textOf(it.Bindings[0].Value)
	}
	return it.Name
}

// member describes the item for a stage that gathers, but for its data.
func (it *itemRun) member(name string, gatherer *step) Member {
	from := it.all[gatherer.from[0]]
	m := Member{Name: name, From: from.kind.Gives, Data: map[*Type]Data{}, Results: map[*Type]json.RawMessage{}}
	parts := []string{name}
	if !from.ok {
		m.Failure = it.failureAbove(from)
		m.key = cache.NewKey(name, m.Failure)
		return m
	}
	for _, s := range gatherer.reads {
		t := it.all[s]
		if m.Results[s.kind.Gives] == nil {
			m.Results[s.kind.Gives] = t.fullResult()
			parts = append(parts, s.kind.Gives.Name, t.hash.String(), string(m.Results[s.kind.Gives]))
		}
	}
	m.key = cache.NewKey(parts...)
	return m
}

// failureAbove words the first failure on the way to a task, without the place in the recipe.
func (it *itemRun) failureAbove(t *task) string {
	for _, s := range append(t.upstream(), t.step) {
		if text := it.all[s].outcome.Error; text != "" {
			return text[max(0, strings.Index(text, s.subject())):]
		}
	}
	return t.subject() + " has no output"
}

// leaveMembers keeps what the stages that gather need of the item, while its data can still be read.
func (it *itemRun) leaveMembers(ctx context.Context) {
	r := it.runner
	for _, gatherer := range it.graph.gatherers {
		members := r.members[gatherer.name]
		if members == nil {
			continue
		}
		m := it.member(r.recipe.memberName(r.recipe.items[it.position]), gatherer)
		for _, s := range gatherer.reads {
			if m.Failure != "" || m.Data[s.kind.Gives] != nil {
				continue
			}
			data, err := it.all[s].load(ctx)
			m.Data[s.kind.Gives] = data
			if err != nil {
				m.Failure = fmt.Sprintf("%s: %v", s.subject(), err)
				m.key = cache.NewKey(m.Name, m.Failure)
			}
		}
		members[it.position] = m
	}
}

// gathers reports whether the run is to compute any stage that comes after all items.
func (r *runner) gathers() bool {
	later := r.recipe.source.Gathering
	return later != nil && (len(r.Stages) == 0 || slices.ContainsFunc(r.Stages, func(name string) bool {
		return slices.Contains(later, name)
	}))
}

// awaitMembers makes room for each item in each stage that gathers.
func (r *runner) awaitMembers() {
	if !r.gathers() {
		return
	}
	r.members = map[string][]Member{}
	for _, name := range r.recipe.source.Gathering {
		r.members[name] = make([]Member, len(r.recipe.items))
	}
}

// gatheredKey covers all that a task gathers, and is empty for any other task.
func (t *task) gatheredKey() string {
	if !t.kind.Gathers {
		return ""
	}
	var keys []string
	for _, m := range t.item.runner.members[t.name] {
		keys = append(keys, m.key.String())
	}
	return cache.NewKey(keys...).String()
}

// prepareGathering needs the members of all items.
func (r *runner) prepareGathering(ctx context.Context) (*itemRun, error) {
	g, err := r.recipe.buildGathering()
	if err != nil {
		return nil, err
	}
	it := r.prepareGraph(ctx, item{}, g)
	it.gathering = true
	return it, ctx.Err()
}

func (r *runner) runGathering(ctx context.Context) error {
	if !r.gathers() {
		return nil
	}
	it, err := r.prepareGathering(ctx)
	if err != nil {
		return err
	}
	r.outcome.Gathered = it.outcome
	return it.run(ctx)
}

// planGathering is given whether any item has work left, which leaves the stages' keys unknown.
func (r *runner) planGathering(ctx context.Context, waiting bool) (ItemPlan, error) {
	it, err := r.prepareGathering(ctx)
	if err != nil {
		return ItemPlan{}, err
	}
	plan := ItemPlan{Label: "all items", Vars: it.graph.vars, Stages: it.plan(ctx), Gathered: true}
	for i := range plan.Stages {
		if waiting {
			plan.Stages[i].Action, plan.Stages[i].Reasons = Compute, []string{"its items must run first"}
		}
	}
	return plan, nil
}

// claimGathers reports whether a line of expect is about the stages after all items.
func (s *source) claimGathers(c claim) (bool, error) {
	later := slices.DeleteFunc(slices.Clone(c.Names()), func(name string) bool {
		return !slices.Contains(s.Gathering, name)
	})
	if len(later) > 0 && len(later) < len(c.Names()) {
		return false, errors.New(later[0] + " comes after all items, so one line cannot hold it against a stage of " +
			"each item")
	}
	return len(later) > 0, nil
}
