package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"

	"github.com/rs/zerolog"

	"fluxtrace/pipeline/cache"
)

// An ItemPlan says what a run would do for one item.
type ItemPlan struct {
	Name, Label string // as in Item
	Vars        map[string]any
	Stages      []StagePlan
	Gathered    bool // it is for the stages after all items, and comes last
}

// A StagePlan says what a run would do for one stage.
type StagePlan struct {
	Name, Kind string
	Action     Action
	Reasons    []string // why it is not cached
}

// An Action is what a run would do for a stage.
type Action string

// The actions.
const (
	Reuse   Action = "cached"
	Compute Action = "run"
	Share   Action = "shared" // an earlier stage or item computes the same
	Fail    Action = "fail"   // a file cannot be read
)

// Plan says which stages a run would compute, and why. It reads the options Stages, Cache and Force, and writes
// nothing.
func (r *Recipe) Plan(ctx context.Context, options Options) ([]ItemPlan, error) {
	if err := r.CheckStages(options.Stages); err != nil {
		return nil, err
	}
	options.Log = zerolog.Nop()
	run := r.newRunner(options)
	planned := map[cache.Key]bool{}
	var plans []ItemPlan
	run.awaitMembers()
	waiting := false
	for position, source := range r.items {
		it, err := run.prepare(ctx, source)
		if err != nil {
			return nil, err
		}
		plan := ItemPlan{Name: source.Name, Label: source.label(), Vars: it.graph.vars, Stages: it.plan(ctx)}
		for i, t := range it.tasks {
			if stage := &plan.Stages[i]; stage.Action == Compute && planned[t.lineage] {
				stage.Action, stage.Reasons = Share, nil
			}
			planned[t.lineage], waiting = true, waiting || !t.ok
		}
		for _, gatherer := range it.graph.gatherers {
			if members := run.members[gatherer.name]; members != nil {
				members[position] = it.member(r.memberName(source), gatherer)
			}
		}
		plans = append(plans, plan)
	}
	if run.gathers() {
		plan, err := run.planGathering(ctx, waiting)
		return append(plans, plan), err
	}
	return plans, ctx.Err()
}

// plan looks each stage up, as far down the graph as outputs are known.
func (it *itemRun) plan(ctx context.Context) []StagePlan {
	history := it.history()
	plans := make([]StagePlan, len(it.tasks))
	for i, t := range it.tasks {
		plans[i] = StagePlan{Name: t.name, Kind: t.kind.Name, Action: Compute}
		plan := &plans[i]
		earlier, known := history[t.name]
		waiting := slices.IndexFunc(t.from, func(s *step) bool { return !it.all[s].ok })
		switch {
		case t.fileErr != nil:
			plan.Action, plan.Reasons = Fail, []string{t.fileErr.Error()}
		case t.forced():
			plan.Reasons = []string{"--force"}
		case waiting >= 0:
			if own := t.ownParts(); known && earlier.Build == own.Build && earlier.Kernels == own.Kernels {
				plan.Reasons = t.changes(earlier, own)
			}
			plan.Reasons = append(plan.Reasons, fmt.Sprintf("its input %q must run first", t.from[waiting].name))
		default:
			t.findKey()
			err := t.lookUp(ctx)
			if t.ok = err == nil; t.ok {
				plan.Action = Reuse
				t.gatherDoubts()
				continue
			}
			if !known && !it.runner.recipe.Batch() {
				known = json.Unmarshal(t.store.Note(t.siblingNote()), &earlier) == nil
			}
			plan.Reasons = t.whyMissing(err, earlier, known)
		}
	}
	return plans
}

func (t *task) whyMissing(miss error, earlier keyParts, known bool) []string {
	if errors.Is(miss, cache.ErrDamaged) {
		return []string{"its cache entry is damaged"}
	}
	if !known {
		return []string{"it has not run before"}
	}
	if reasons := t.changes(earlier, t.parts); reasons != nil {
		return reasons
	}
	return []string{"its cache entry has been removed"}
}

// changes names the parts of the key that differ from those of the stage's last run.
func (t *task) changes(old, now keyParts) []string {
	if old.Kind != now.Kind {
		return []string{fmt.Sprintf("use changed from %s to %s", old.Kind, now.Kind)}
	}
	var before, after any
	json.Unmarshal(old.Settings, &before)
	json.Unmarshal(now.Settings, &after)
	reasons := changedSettings("", before, after)
	for _, file := range t.files {
		if sum, read := old.Files[file.setting]; read && sum != now.Files[file.setting] {
			reasons = append(reasons, fmt.Sprintf("the bytes of the file changed (%s: %s)", file.setting, file.path))
		}
	}
	for i, input := range now.Inputs {
		if !slices.Contains(old.Inputs, input) {
			reasons = append(reasons, fmt.Sprintf("its input %q changed", t.reads[i].name))
		}
	}
	if reasons == nil && len(now.Inputs) > 0 && !slices.Equal(old.Inputs, now.Inputs) {
		reasons = append(reasons, "its list of inputs changed")
	}
	if reasons == nil && old.Doubted != now.Doubted {
		reasons = append(reasons, "the trust in its input changed")
	}
	if old.Gathered != now.Gathered {
		reasons = append(reasons, "its items changed")
	}
	if old.Borrowed != now.Borrowed {
		reasons = append(reasons, "what it takes from elsewhere in the recipe changed")
	}
	if old.Build != now.Build {
		reasons = append(reasons, "the program is another build")
	}
	if old.Kernels != now.Kernels {
		reasons = append(reasons, fmt.Sprintf("the kernels changed from %s to %s", old.Kernels, now.Kernels))
	}
	return reasons
}

// changedSettings compares two JSON values down to the smallest parts that differ.
func changedSettings(path string, old, now any) []string {
	before, after := string(compactJSON(old)), string(compactJSON(now))
	oldParts, newParts := partsOf(old), partsOf(now)
	switch {
	case before == after:
		return nil
	case old == nil:
		return []string{fmt.Sprintf("setting %s was added: %s", path, shorten(after))}
	case now == nil:
		return []string{fmt.Sprintf("setting %s was removed: it was %s", path, shorten(before))}
	case oldParts == nil || newParts == nil || before[0] != after[0] || before[0] == '[' && len(oldParts) != len(newParts):
		return []string{fmt.Sprintf("setting %s changed from %s to %s", path, shorten(before), shorten(after))}
	}
	both := maps.Clone(oldParts)
	maps.Copy(both, newParts)
	var reasons []string
	for _, key := range slices.Sorted(maps.Keys(both)) {
		reasons = append(reasons, changedSettings(joinPath(path, key), oldParts[key], newParts[key])...)
	}
	return reasons
}

// partsOf returns the members of an object, or of a list of objects, by key or position.
func partsOf(value any) map[string]any {
	parts, _ := value.(map[string]any)
	if list, ok := value.([]any); ok && len(list) > 0 && partsOf(list[0]) != nil {
		parts = map[string]any{}
		for i, member := range list {
			parts[fmt.Sprint(i)] = member
		}
	}
	return parts
}

func shorten(text string) string {
	if runes := []rune(text); len(runes) > 70 {
		return string(runes[:67]) + "..."
	}
	return text
}

// historyNote names the note that holds, by stage, the key parts of this item's last run.
func (it *itemRun) historyNote() cache.Key {
	path, _ := filepath.Abs(it.runner.recipe.Path)
	return cache.NewKey("history", path, it.outcome.Name)
}

// siblingNote names the key parts of the last stage of this kind on these inputs, whatever its name and recipe.
// It explains a stage that has been renamed or copied as well as changed.
func (t *task) siblingNote() cache.Key {
	return cache.NewKey("sibling", t.kind.Name, string(compactJSON(t.parts.Inputs)))
}

func (it *itemRun) history() map[string]keyParts {
	var history map[string]keyParts
	json.Unmarshal(it.runner.Cache.Note(it.historyNote()), &history) // without one, plan only says less
	return history
}

// remember keeps what a later plan compares with.
func (it *itemRun) remember() {
	store := it.runner.Cache
	earlier, history := it.history(), map[string]keyParts{}
	for _, t := range it.all {
		if parts, known := earlier[t.name]; t.ok {
			history[t.name] = t.parts
		} else if known {
			history[t.name] = parts
		}
		if t.ok && !it.runner.recipe.Batch() {
			store.SetNote(t.siblingNote(), compactJSON(t.parts))
		}
	}
	store.SetNote(it.historyNote(), compactJSON(history))
}
