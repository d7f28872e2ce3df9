package pipeline

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/rs/zerolog"

	"fluxtrace/internal/build"
	"fluxtrace/pipeline/cache"
)

// Options say how to run a recipe. None of them changes a result. The zero value computes everything and keeps
// nothing on disk.
type Options struct {
	Stages []string // to run with their inputs; empty for all
	Out    string   // the results folder; empty for none
	Cache  *cache.Cache
	Force  bool   // compute even what the cache holds
	Plots  string // "png", "svg" or "pdf"; empty for no pictures
	Jobs   int    // stages at work at once; 0 for one a core
	Memory int64  // bytes that the items in progress should stay within; 0 for half of the machine's
	// Executor computes elsewhere what the cache lacks. It needs a Cache.
	Executor Executor
	Log      zerolog.Logger
	// Progress is told of a long stage, or of a batch's items. Work that counts no steps goes from 0 of 1 to 1 of 1.
	// It may be called from several goroutines.
	Progress func(what string, done, total int)
	Hooks    []Hook
	// Finished, if set, is given each item of a batch once it is complete, several at once. The outcome then keeps
	// only what a summary needs of the item, so that memory hardly grows with the batch. Its error ends the run.
	Finished func(*Item) error
}

// A Hook adds to a run's output. It is called for each item, failed or not, while the item's data can still be
// read, and for several items at once. For a batch it is then called for Outcome.Gathered, if there is
// one, and once more with a nil item. Its error is
// logged, and does not fail the run.
type Hook func(ctx context.Context, run *Outcome, item *Item) error

// A runner holds what the items of one run share.
type runner struct {
	Options
	recipe  *Recipe
	outcome *Outcome
	slots   chan struct{} // one for each stage at work
	budget  *budget
	files   fileHasher
	// sharing holds the stages that items have in common, when the run has no cache.
	sharing     *cache.Cache
	cacheFailed sync.Once
	finished    atomic.Int64 // items
	// members holds the items for each stage that gathers, by its name.
	members map[string][]Member

	mu      sync.Mutex
	flights map[cache.Key]*flight
}

func (r *Recipe) newRunner(options Options) *runner {
	if options.Jobs <= 0 {
		options.Jobs = runtime.GOMAXPROCS(0)
	}
	if options.Progress == nil {
		options.Progress = func(string, int, int) {}
	}
	return &runner{
		Options: options, recipe: r, slots: make(chan struct{}, options.Jobs), budget: newBudget(options.Memory),
		flights: map[cache.Key]*flight{},
		outcome: &Outcome{Recipe: r, Build: build.Current(), Out: options.Out, Plots: options.Plots, Items: make([]*Item, len(r.items))},
	}
}

// Run computes the recipe. A failed stage or an unmet expect line is part of the outcome, and no error. When ctx
// ends, Run returns its error: the stages that had finished are in the cache.
func (r *Recipe) Run(ctx context.Context, options Options) (*Outcome, error) {
	if err := r.CheckStages(options.Stages); err != nil {
		return nil, err
	}
	run := r.newRunner(options)
	if run.Cache == nil && len(r.shared) > 0 {
		folder, err := os.MkdirTemp("", "fluxtrace-")
		if err != nil {
			return nil, err
		}
		defer os.RemoveAll(folder)
		if run.sharing, err = cache.At(folder); err != nil {
			return nil, err
		}
	}
	if run.Out != "" {
		if err := os.MkdirAll(run.Out, 0o777); err != nil {
			return nil, fmt.Errorf("cannot make the results folder: %w", withoutOperation(err))
		}
		release, err := run.takeTurn(ctx)
		if err != nil {
			return nil, err
		}
		defer release()
	}
	if r.Batch() {
		run.openBatchFolder()
		defer run.outcome.folder.close(false)
	}
	reports := make([]*report, len(r.items))
	if run.Executor != nil {
		if err := run.delegate(ctx, reports); err != nil {
			return nil, err
		}
	}
	run.awaitMembers()
	if err := run.runItems(ctx, reports); err != nil {
		return nil, err
	}
	if err := run.runGathering(ctx); err != nil {
		return nil, err
	}
	if r.Batch() {
		if err := run.outcome.WriteFile(summaryName, run.outcome.writeSummary); err != nil {
			return nil, err
		}
		run.callHooks(ctx, nil)
	}
	return run.outcome, ctx.Err()
}

// runItems runs every item. Those that lacked memory beside other work are then run again, a stage at a time, so
// that no result depends on what else was running.
func (r *runner) runItems(ctx context.Context, reports []*report) error {
	all := make([]int, len(r.recipe.items))
	for i := range all {
		all[i] = i
	}
	if r.recipe.Batch() {
		r.Progress("items", 0, len(all))
	}
	starved, err := r.runEach(ctx, all, reports)
	if err != nil || len(starved) == 0 {
		return err
	}
	r.oneAtATime()
	_, err = r.runEach(ctx, starved, reports)
	return err
}

// oneAtATime must be called while no stage is at work.
func (r *runner) oneAtATime() { r.Jobs, r.slots = 1, make(chan struct{}, 1) }

// runEach starts items in order, as cores and memory allow. It returns those that might fit if they ran alone.
func (r *runner) runEach(ctx context.Context, items []int, reports []*report) (starved []int, err error) {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var started atomic.Int64
	var workers sync.WaitGroup
	for range min(r.Jobs, len(items)) {
		workers.Go(func() {
			for n := int(started.Add(1)) - 1; n < len(items) && ctx.Err() == nil; n = int(started.Add(1)) - 1 {
				again, err := r.runItem(ctx, items[n], reports[items[n]])
				if err != nil {
					stop(err)
				} else if again {
					r.mu.Lock()
					starved = append(starved, items[n])
					r.mu.Unlock()
				}
			}
		})
	}
	workers.Wait()
	return starved, context.Cause(ctx)
}

func (r *runner) runItem(ctx context.Context, i int, remote *report) (again bool, err error) {
	it, err := r.prepare(ctx, r.recipe.items[i])
	if err != nil {
		return false, err
	}
	it.position, it.remote, r.outcome.Items[i] = i, remote, it.outcome
	if err := it.run(ctx); err != nil {
		return false, err
	}
	if again = it.starved.Load() && r.Jobs > 1; again || !r.recipe.Batch() {
		return again, nil
	}
	if r.Finished != nil {
		if err := r.Finished(it.outcome); err != nil {
			return false, err
		}
		it.outcome.abridge()
	}
	r.logItem(it.outcome)
	r.Progress("items", int(r.finished.Add(1)), len(r.recipe.items))
	return false, nil
}

func (r *runner) logItem(it *Item) {
	if it.Failed() {
		r.Log.Warn().Str("item", it.Name).Msg("failed")
	} else {
		r.Log.Debug().Str("item", it.Name).Msg("done")
	}
}

// busy reports work that may count no steps of its own, until the function that it returns is called. A batch
// reports only its items.
func (r *runner) busy(what string) (done func()) {
	if r.recipe.Batch() {
		return func() {}
	}
	r.Progress(what, 0, 1)
	return func() { r.Progress(what, 1, 1) }
}

func (r *runner) callHooks(ctx context.Context, it *Item) {
	defer r.busy("finishing")()
	for _, hook := range r.Hooks {
		if err := guarded(func() error { return hook(ctx, r.outcome, it) }); err != nil && ctx.Err() == nil {
			r.Log.Warn().Msg(err.Error())
		}
	}
}

// withSlot does work once fewer than Jobs others are at it.
func (r *runner) withSlot(ctx context.Context, work func() error) error {
	select {
	case r.slots <- struct{}{}:
		defer func() { <-r.slots }()
		if ctx.Err() != nil {
			return ctx.Err()
		}
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// commit ends a cache entry. A cache that cannot be written costs time but no result, so it is only a warning.
func (r *runner) commit(entry *cache.Writer, record []byte) bool {
	err := entry.Commit(record)
	if err != nil {
		r.cacheFailed.Do(func() { r.Log.Warn().Msg("cannot write to the cache: " + withoutOperation(err).Error()) })
	}
	return err == nil
}

// A flight is one task's turn to produce the output for a key. Others with that key wait for it.
type flight struct {
	landed    chan struct{}
	signature cache.Key
	err       error
}

// join returns the flight for t's key, and whether t leads it.
func (r *runner) join(t *task) (f *flight, leads bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if f = r.flights[t.key]; f != nil {
		return f, false
	}
	f = &flight{landed: make(chan struct{}), signature: t.signature}
	r.flights[t.key] = f
	return f, true
}

// land ends a flight. It is remembered only where later items could not learn its end from the cache.
func (r *runner) land(t *task, f *flight, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if f.err = err; isShortage(err) || !r.Force && !r.recipe.shared[t.signature] {
		delete(r.flights, t.key)
	}
	close(f.landed)
}
