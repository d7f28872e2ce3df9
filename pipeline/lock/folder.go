package lock

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/pipeline"
)

// This file reads a results folder as if it were a lock file.

// inputsName is the file in a results folder that has the data and the settings, as a lock file writes them.
const inputsName = ".fluxtrace-inputs"

// NoteInputs is a pipeline.Hook that lets ReadResults tell an item's data and settings.
func NoteInputs(ctx context.Context, _ *pipeline.Outcome, from *pipeline.Item) error {
	if from == nil || from.Out == "" {
		return nil
	}
	computed := slices.ContainsFunc(from.Stages, func(s *pipeline.StageOutcome) bool {
		return s.Status != pipeline.Cached
	})
	if !computed && from.KeepFile(ctx, inputsName) {
		return nil
	}
	it := &item{}
	for _, stage := range from.Stages {
		it.addSettings(stage)
		if err := it.addData(ctx, stage); err != nil {
			return err
		}
	}
	return from.WriteFile(inputsName, func(w io.Writer) error {
		var text bytes.Buffer
		fmt.Fprintf(&text, "%s: %d\n", versionKey, Version)
		it.write(&text, "")
		_, err := text.WriteTo(w)
		return err
	})
}

var itemHash = regexp.MustCompile(`-[0-9a-f]{8}$`)

// ReadResults takes what a lock would keep from a results folder, of a batch too. It passes over stale files.
func ReadResults(folder fs.FS, kinds []*pipeline.Kind) (*Lock, error) {
	entries, err := fs.ReadDir(folder, ".")
	if err != nil {
		return nil, err
	}
	l := &Lock{}
	add := func(within, name string) error {
		sub, err := fs.Sub(folder, within)
		if err != nil {
			return err
		}
		it, err := readItem(sub, kinds)
		it.name = name
		if len(it.results) > 0 {
			l.items = append(l.items, it)
		}
		return err
	}
	own := ""
	if _, err := fs.Stat(folder, "summary.csv"); err == nil {
		for _, entry := range entries {
			if !entry.IsDir() || !itemHash.MatchString(entry.Name()) {
				continue
			}
			if own, err = gatheredName, add(entry.Name(), entry.Name()); err != nil {
				return nil, fmt.Errorf("%s: %w", entry.Name(), err)
			}
		}
	}
	if err := add(".", own); err != nil {
		return nil, err
	}
	if l.items == nil {
		return nil, errors.New("it holds no current results of fluxtrace")
	}
	return l, nil
}

func readItem(folder fs.FS, kinds []*pipeline.Kind) (*item, error) {
	it := &item{}
	names, _, err := pipeline.ResultFiles(folder)
	if err != nil {
		return it, err
	}
	for _, name := range names {
		text, err := fs.ReadFile(folder, name)
		if err != nil {
			return it, err
		}
		if err := it.readResult(strings.TrimSuffix(name, ".json"), text, kinds); err != nil {
			return it, fmt.Errorf("%s: %w", name, err)
		}
	}
	// An older program left no such file.
	if text, err := fs.ReadFile(folder, inputsName); err == nil {
		var document yaml.Node
		if err := yaml.Unmarshal(text, &document); err != nil || len(document.Content) == 0 {
			return it, errors.New(inputsName + " is damaged; run the recipe again")
		}
		return it, eachPair(document.Content[0], it.parseSection)
	}
	return it, nil
}

// readResult passes over a JSON file of another program's.
func (it *item) readResult(stage string, text []byte, kinds []*pipeline.Kind) error {
	var head struct {
		Version int `json:"format_version"`
		Trusted *bool
	}
	switch err := json.Unmarshal(text, &head); {
	case !bytes.Contains(text, []byte(`"format_version"`)):
		return nil
	case err != nil:
		return fmt.Errorf("it is damaged: %w", err)
	case head.Version > pipeline.ResultVersion:
		return ErrNewer
	}
	it.addResult(stage, likeliestResult(text, kinds), text)
	if head.Trusted != nil {
		it.addVerdict(stage, *head.Trusted)
	}
	return nil
}

// likeliestResult reads a result as the kind whose keys differ least from its own, since the file does not name one.
func likeliestResult(text []byte, kinds []*pipeline.Kind) (best pipeline.Result) {
	var keys map[string]json.RawMessage
	json.Unmarshal(text, &keys) // its head has been read
	fewest := math.MaxInt
	for _, kind := range kinds {
		result := kind.NewResult()
		var kept map[string]json.RawMessage
		if json.Unmarshal(text, result) != nil {
			continue
		}
		if again, err := json.Marshal(result); err != nil || json.Unmarshal(again, &kept) != nil {
			continue
		}
		differing := len(keys) + len(kept)
		for key := range kept {
			if keys[key] != nil {
				differing -= 2
			}
		}
		if differing < fewest {
			best, fewest = result, differing
		}
	}
	return best
}
