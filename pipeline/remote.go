package pipeline

import (
	"bytes"
	"context"
	"encoding/gob"
	"encoding/json"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"fluxtrace/internal/build"
	"fluxtrace/internal/kernels"
	"fluxtrace/pipeline/cache"
)

// An Executor has items computed by other processes that share the cache. Each runs this same program in the same
// working directory, and calls Work.
type Executor interface {
	// Resume waits for the workers that an earlier run of the batch left behind. batch is the same for runs that
	// do the same work.
	Resume(ctx context.Context, batch string) error
	// Execute has Work called with order for each of the units from 0, and returns a receipt for each.
	Execute(ctx context.Context, batch string, order []byte, units int) ([]Receipt, error)
}

// A Receipt is what Work reported of a unit, or why it never did.
type Receipt struct {
	Report []byte
	Lost   error
}

// An order holds all that a worker needs, so that editing the recipe or adding files cannot change a job in the queue.
type order struct {
	Build  build.Identity
	Source *source
	Stages []string
	Cache  string
	Plots  string
	Units  []unit
}

type unit struct {
	Item  item
	Force map[string]bool
}

// A report says what a worker made of an item. The outputs themselves are in the cache.
type report struct {
	Ran    map[string]float64 // seconds by stage
	Failed map[string]*failure
	// Entries are those of the item's outputs and pictures, whoever computed them.
	Entries []cache.Key
	lost    map[string]error
}

// A failure is a stage's error as a worker worded it.
type failure struct {
	Text string
	See  string // the stage whose picture explains it
}

func (f *failure) Error() string { return f.Text }

// errNotFromWorkers keeps the submitter, which is often a login node, from doing the workers' work.
var errNotFromWorkers = errors.New("its output is not in the cache after the workers ended, since its data changed " +
	"or the cache was cleaned meanwhile; run again")

func (r *report) about(stage string) (seconds float64, ran bool, err error) {
	if r == nil {
		return 0, false, nil
	}
	if failed := r.Failed[stage]; failed != nil {
		return 0, false, failed
	}
	seconds, ran = r.Ran[stage]
	return seconds, ran, r.lost[stage]
}

// delegate has the Executor fill the cache, and notes in reports what became of each item.
//
// Items go out in waves. An item waits for a later wave while another is to compute a stage that they share.
func (r *runner) delegate(ctx context.Context, reports []*report) error {
	if r.Cache == nil {
		return errors.New("workers hand their results over through the cache, so there must be one")
	}
	path, err := filepath.Abs(r.recipe.Path)
	if err != nil {
		return err
	}
	batch := cache.NewKey(path, r.recipe.Hash, strings.Join(r.recipe.Sets, "\n"), r.outcome.Build.ID).String()[:12]
	if err := r.Executor.Resume(ctx, batch); err != nil {
		return err
	}
	var waiting []int
	for i := range reports {
		waiting, reports[i] = append(waiting, i), &report{}
	}
	wave := map[cache.Key]int{} // in which each stage first went out
	for n := 0; len(waiting) > 0; n++ {
		o := order{Build: r.outcome.Build, Source: r.recipe.source, Stages: r.Stages, Cache: r.Cache.Folder(), Plots: r.Plots}
		var sent, later []int
		for _, i := range waiting {
			missing, undrawn, err := r.missing(ctx, i, func(t *task) bool {
				sentIn, sent := wave[t.lineage]
				return r.Force && (!sent || sentIn == n)
			})
			switch {
			case err != nil:
				return err
			case slices.ContainsFunc(missing, func(t *task) bool { in, sent := wave[t.lineage]; return sent && in == n }):
				later = append(later, i)
			case len(missing) > 0 || undrawn:
				u := unit{Item: r.recipe.items[i], Force: map[string]bool{}}
				for _, t := range missing {
					u.Force[t.name] = t.forced()
					if _, sent := wave[t.lineage]; !sent {
						wave[t.lineage] = n
					}
				}
				sent, o.Units = append(sent, i), append(o.Units, u)
			}
		}
		if err := r.send(ctx, batch, o, sent, reports); err != nil {
			return err
		}
		waiting = later
	}
	return nil
}

// missing returns the tasks of an item that a worker must compute, and whether it must draw any of the others.
func (r *runner) missing(ctx context.Context, i int, force func(*task) bool) (tasks []*task, undrawn bool, err error) {
	it, err := r.prepare(ctx, r.recipe.items[i])
	if err != nil {
		return nil, false, err
	}
	it.force = map[string]bool{}
	for _, t := range it.tasks {
		it.force[t.name], t.log = force(t), zerolog.Nop()
	}
	doomed := map[*step]bool{}
	for j, plan := range it.plan(ctx) {
		t := it.tasks[j]
		_, draws := t.stage.(Drawer)
		switch doomed[t.step] = plan.Action == Fail || slices.ContainsFunc(t.from, func(s *step) bool { return doomed[s] }); {
		case doomed[t.step]:
		case plan.Action == Compute:
			tasks = append(tasks, t)
		case draws && r.Plots != "" && !undrawn:
			_, err := r.Cache.Get(ctx, t.pictureKey(r.Plots), nil)
			undrawn = err != nil
		}
	}
	return tasks, undrawn, ctx.Err()
}

// send has one wave computed. items are the positions in the batch of the order's units.
func (r *runner) send(ctx context.Context, batch string, o order, items []int, reports []*report) error {
	if len(items) == 0 {
		return nil
	}
	var encoded bytes.Buffer
	if err := gob.NewEncoder(&encoded).Encode(o); err != nil {
		return err
	}
	receipts, err := r.Executor.Execute(ctx, batch, encoded.Bytes(), len(items))
	if err != nil {
		return err
	}
	var entries []cache.Key
	for j, receipt := range receipts {
		if report := reports[items[j]]; receipt.Lost == nil {
			receipts[j].Lost = json.Unmarshal(receipt.Report, report)
			entries, report.Entries = append(entries, report.Entries...), nil
		}
	}
	// On a network file system a receipt may show before the entries that were written ahead of it.
	if unseen, err := r.Cache.Await(ctx, entries); err != nil {
		return err
	} else if unseen > 0 {
		r.Log.Warn().Msgf("%d cache entries that the workers wrote did not show here within %v", unseen, cache.SharingDelay)
	}
	for j, receipt := range receipts {
		report := reports[items[j]]
		if receipt.Lost == nil {
			continue
		}
		// What the workers did finish is in the cache. The rest must not be computed here, on a login node.
		left, _, err := r.missing(ctx, items[j], func(t *task) bool { return o.Units[j].Force[t.name] })
		if err != nil {
			return err
		}
		report.lost = map[string]error{}
		for _, t := range left {
			report.lost[t.name] = receipt.Lost
		}
	}
	return nil
}

// Work computes units of an order into the cache, one after another, and hands each one's report to done.
func Work(ctx context.Context, kinds []*Kind, encoded []byte, units []int, log zerolog.Logger, done func(unit int, report []byte) error) error {
	var o order
	if err := gob.NewDecoder(bytes.NewReader(encoded)).Decode(&o); err != nil {
		return fmt.Errorf("cannot read the order: %w", err)
	}
	switch own := build.Current(); {
	case own.ID != o.Build.ID:
		return errors.New("the program was rebuilt or replaced after the job was submitted")
	case own.Kernels != o.Build.Kernels:
		return fmt.Errorf("this node has the %s kernels and the submitter has %s; set %s=plain to use the same on both",
			own.Kernels, o.Build.Kernels, kernels.Variable)
	}
	store, err := cache.At(o.Cache)
	if err != nil {
		return err
	}
	recipe := &Recipe{Path: o.Source.Path, source: o.Source, kinds: kinds}
	r := recipe.newRunner(Options{Stages: o.Stages, Cache: store, Plots: o.Plots, Log: log})
	for _, n := range units {
		if n < 0 || n >= len(o.Units) {
			return fmt.Errorf("the order has no unit %d", n)
		}
		it, err := r.runUnit(ctx, o.Units[n])
		if err != nil {
			return err
		}
		report, err := it.report()
		if err == nil {
			err = done(n, compactJSON(report))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) runUnit(ctx context.Context, u unit) (*itemRun, error) {
	it, err := r.prepare(ctx, u.Item)
	if err != nil {
		return nil, err
	}
	it.force = u.Force
	if err := it.run(ctx); err != nil || !it.starved.Load() || r.Jobs == 1 {
		return it, err
	}
	r.oneAtATime() // its branches may fit one after another
	return r.runUnit(ctx, u)
}

func (it *itemRun) report() (report, error) {
	r := report{Ran: map[string]float64{}, Failed: map[string]*failure{}}
	for _, t := range it.tasks {
		for _, key := range []cache.Key{t.key, t.pictureKey(it.runner.Plots)} {
			if t.ok && t.store.Has(key) {
				r.Entries = append(r.Entries, key)
			}
		}
		switch t.outcome.Status {
		case Ran:
			if r.Ran[t.name] = t.outcome.Seconds; !t.stored {
				return r, errors.New("cannot write to the cache")
			}
		case Failed:
			if r.Failed[t.name] = (&failure{Text: t.outcome.Error}); t.explainedBy != nil {
				r.Failed[t.name].See = t.explainedBy.name
			}
		}
	}
	return r, nil
}
