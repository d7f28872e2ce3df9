package pipeline

import (
	"context"
	"encoding/json"
	"maps"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/rs/zerolog"

	"fluxtrace/pipeline/cache"
)

// An itemRun takes one item through its graph.
type itemRun struct {
	runner  *runner
	graph   *graph
	outcome *Item
	log     zerolog.Logger
	all     map[*step]*task
	tasks   []*task // those asked for
	// position is the item's in its batch. gathering marks the stages after all items, which have none.
	position  int
	gathering bool
	// remote, if set, is what a worker made of the item.
	remote *report
	// force, if set, names the only stages that Force applies to.
	force     map[string]bool
	fileBytes int64
	largest   atomic.Int64 // bytes of the largest output so far
	starved   atomic.Bool  // whether a stage or a picture failed for want of memory
}

// prepare builds an item's graph and hashes its files.
func (r *runner) prepare(ctx context.Context, source item) (*itemRun, error) {
	g, err := r.recipe.build(source)
	if err != nil {
		return nil, err
	}
	return r.prepareGraph(ctx, source, g), ctx.Err()
}

func (r *runner) prepareGraph(ctx context.Context, source item, g *graph) *itemRun {
	it := &itemRun{runner: r, graph: g, log: r.Log, all: map[*step]*task{},
		outcome: &Item{Name: source.Name, Label: source.label(), Vars: g.vars}}
	if r.Out != "" {
		it.outcome.Out = filepath.Join(r.Out, source.Name)
	}
	if source.Name != "" {
		// A line for each stage of a thousand items would bury the warnings.
		if it.log = r.Log.With().Str("item", source.Name).Logger(); r.Log.GetLevel() == zerolog.InfoLevel {
			it.log = it.log.Level(zerolog.WarnLevel)
		}
	}
	for _, s := range g.steps {
		it.all[s] = it.newTask(ctx, s)
	}
	for _, s := range g.selected(r.Stages) {
		t := it.all[s]
		it.tasks, it.outcome.Stages = append(it.tasks, t), append(it.outcome.Stages, t.outcome)
		for _, needed := range t.needs() {
			needed.users++
		}
	}
	return it
}

// run returns an error only when ctx ends.
func (it *itemRun) run(ctx context.Context) error {
	release, err := it.runner.budget.reserve(ctx, it.fileBytes)
	if err != nil {
		return err
	}
	defer release()
	it.openFolder()
	var tasks sync.WaitGroup
	for _, t := range it.tasks {
		tasks.Go(func() { t.run(ctx) })
	}
	tasks.Wait()
	it.remember()
	for _, t := range it.tasks {
		if t.explainedBy != nil && len(t.explainedBy.outcome.Pictures) > 0 {
			t.outcome.Error += "; see " + filepath.Join(it.outcome.Out, t.explainedBy.outcome.Pictures[0])
		}
	}
	if ctx.Err() == nil {
		it.evaluate()
		it.leaveMembers(ctx)
		it.runner.callHooks(ctx, it.outcome)
	}
	complete := ctx.Err() == nil && !it.outcome.Failed() && len(it.tasks) == len(it.all)
	if !it.gathering { // the batch closes its own folder
		it.outcome.Stale = it.outcome.folder.close(complete)
	}
	it.outcome.folder = nil
	for _, s := range it.outcome.Stages {
		s.task = nil
	}
	return ctx.Err()
}

func (it *itemRun) openFolder() {
	if it.outcome.Out == "" {
		return
	}
	recipe := it.runner.recipe
	lineages, inputs := map[string]string{}, []string{recipe.Path, recipe.table}
	whole := []string{recipe.Hash, strings.Join(recipe.Sets, "\n")}
	for _, s := range it.graph.steps {
		lineages[s.name] = it.all[s].lineage.String()
		whole = append(whole, lineages[s.name])
		for _, file := range s.files {
			inputs = append(inputs, file.path)
		}
	}
	if it.gathering {
		it.outcome.folder = it.runner.outcome.folder
		maps.Copy(it.outcome.folder.lineages, lineages)
		return
	}
	lineages[""] = cache.NewKey(whole...).String()
	it.outcome.folder = openFolder(it.outcome.Out, recipe.Name, lineages, inputs)
}

// evaluate gives each line of expect its verdict.
func (it *itemRun) evaluate() {
	for _, c := range it.graph.claims {
		e := Expectation{Expression: strings.TrimSpace(c.node.Value), Position: it.graph.source.position(c.node.Line, c.node.Column), Verdict: Unchecked}
		results := map[string]json.RawMessage{}
		for _, name := range c.Names() {
			if s := it.outcome.Stage(name); s != nil && s.Result != nil {
				results[name] = s.Result
			}
		}
		if len(results) == len(c.Names()) {
			holds, values, err := c.Evaluate(results)
			if e.Verdict, e.Values = Unmet, values; err != nil {
				e.Error = err.Error()
			} else if holds {
				e.Verdict = Met
			}
		}
		it.outcome.Expect = append(it.outcome.Expect, e)
	}
}
