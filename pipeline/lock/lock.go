// Package lock records what went into a run and what came of it, and says how a later run differs.
package lock

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"

	"fluxtrace/pipeline"
)

// A Lock is the record of one run.
type Lock struct {
	Program string // the version that computed it
	items   []*item
}

// gatheredName is the item that holds the stages after all items. No other can have it, since theirs end in a hash.
const gatheredName = "all"

// An item is one pass through the stages. Outside a batch there is one, with no name.
type item struct {
	name string
	data []entry
	// settings are those that the recipe gives, and defaults the rest.
	settings, defaults []entry
	results            []entry
	// unfinished names the stages without a result. A lock that has any is never written.
	unfinished []string
	// displays names the stages whose result is a Display.
	displays  []string
	untrusted []Distrust
}

// An entry is a value under the name that --set or expect knows it by.
type entry struct {
	name string
	text string // the value, as YAML on one line, and the same for equal values
	// comment is for the file's reader, and is never compared.
	comment string
	// measured is the unrounded number of a fresh result.
	measured *measured
	// verdict marks a fresh result's `trusted`, which only a strict check holds against it.
	verdict bool
}

func (e entry) stage() string {
	stage, _, _ := strings.Cut(e.name, ".")
	return stage
}

// Take runs the recipe and records it. A failed stage is part of the outcome, and no error.
func Take(ctx context.Context, recipe *pipeline.Recipe, kinds []*pipeline.Kind, options pipeline.Options) (*Lock, *pipeline.Outcome, error) {
	type taken struct {
		item *item
		err  error
	}
	var mu sync.Mutex
	records := map[*pipeline.Item]taken{}
	options.Hooks = append(slices.Clip(options.Hooks), func(ctx context.Context, _ *pipeline.Outcome, it *pipeline.Item) error {
		if it != nil {
			record, err := recordItem(ctx, it, kinds)
			mu.Lock()
			defer mu.Unlock()
			records[it] = taken{record, err}
		}
		return nil
	})
	outcome, err := recipe.Run(ctx, options)
	if err != nil {
		return nil, nil, err
	}
	lock := &Lock{Program: outcome.Build.Version}
	for _, it := range outcome.All() {
		record, ok := records[it]
		if !ok {
			record.err = fmt.Errorf("a fault in the program: a result of %s cannot be locked", recipe.Path)
		}
		if record.err != nil {
			return nil, nil, record.err
		}
		if it == outcome.Gathered {
			record.item.name = gatheredName
		}
		lock.items = append(lock.items, record.item)
	}
	return lock, outcome, nil
}

func recordItem(ctx context.Context, from *pipeline.Item, kinds []*pipeline.Kind) (*item, error) {
	it := &item{name: from.Name, untrusted: untrustedIn(from)}
	for _, stage := range from.Stages {
		it.addSettings(stage)
		if err := it.addData(ctx, stage); err != nil {
			return nil, err
		}
		kind := slices.IndexFunc(kinds, func(k *pipeline.Kind) bool { return k.Name == stage.Kind })
		result := kinds[kind].NewResult()
		if _, displays := result.(Display); displays {
			it.displays = append(it.displays, stage.Name)
		}
		if stage.Result == nil {
			it.unfinished = append(it.unfinished, stage.Name)
			continue
		}
		if err := json.Unmarshal(stage.Result, result); err != nil {
			return nil, fmt.Errorf("stage %q: %w", stage.Name, err)
		}
		it.addResult(stage.Name, result, stage.Result)
		if trusted, stated := stage.Trusted(); stated {
			it.addVerdict(stage.Name, trusted)
		}
	}
	return it, nil
}

// addResult is given a stage's result both as its type and as its JSON.
func (it *item) addResult(stage string, result pipeline.Result, text json.RawMessage) {
	results := Results{prefix: stage + ".", entries: &it.results}
	if chooser, ok := result.(Result); ok {
		chooser.Lock(results)
	} else {
		results.everything(text)
	}
}

func (it *item) addSettings(stage *pipeline.StageOutcome) {
	it.settings = append(it.settings, entry{name: stage.Name + ".use", text: quoted(stage.Kind)})
	for i, from := range stage.Inputs {
		name := stage.Name + ".from"
		if len(stage.Inputs) > 1 {
			name = fmt.Sprint(name, ".", i)
		}
		it.settings = append(it.settings, entry{name: name, text: quoted(from)})
	}
	files := stage.DataFiles()
	for path, value := range leaves(parseJSON(stage.Settings)) {
		setting := strings.Join(path, ".")
		// A file counts by its contents, wherever it lies.
		if _, isFile := files[setting]; isFile {
			continue
		}
		if e := (entry{name: stage.Name + "." + setting, text: textOf(value)}); stage.Gives(path) {
			it.settings = append(it.settings, e)
		} else {
			it.defaults = append(it.defaults, e)
		}
	}
}

// Counts returns the numbers of items and of results.
func (l *Lock) Counts() (items, results int) {
	for _, it := range l.items {
		results += len(it.results)
		if it.name != gatheredName {
			items++
		}
	}
	return items, results
}
