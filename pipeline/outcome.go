package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"slices"

	"fluxtrace/internal/build"
	"fluxtrace/internal/expression"
)

// ResultVersion is the value of `format_version` in each <stage>.json.
const ResultVersion = 1

// A Status says what became of a stage.
type Status string

// The statuses.
const (
	Ran     Status = "ran"
	Cached  Status = "cached"
	Failed  Status = "failed"
	Skipped Status = "skipped" // its input failed, or the run was interrupted
)

// An Outcome is what became of a run.
type Outcome struct {
	Recipe *Recipe
	Build  build.Identity
	Out    string // the results folder, or empty
	Plots  string // the pictures' format, or empty
	// Items has one entry unless the recipe is a batch. A hook for one item must not look at the others.
	Items []*Item
	// Gathered holds the stages that come after all items of a batch, or is nil. Its folder is the batch's own.
	Gathered *Item
	// Files names what WriteFile has put into a batch's own folder.
	Files []string

	folder *folder
}

// An Item is one pass through the recipe's stages.
type Item struct {
	Name string // of its folder within a batch's results; empty outside a batch
	// Label says which item of a batch it is, as in "data=q1.npz, height=0.3".
	Label string
	Out   string         // its results folder, or empty
	Vars  map[string]any // all the vars, as JSON values
	// Stages are those asked for, each after its input.
	Stages []*StageOutcome
	Expect []Expectation
	// Files names what WriteFile has put into Out.
	Files []string
	// Stale names the files in Out that an earlier run wrote and that no longer match the recipe. It is set after
	// the hooks have run.
	Stale []string

	folder *folder
}

// A StageOutcome is what became of one stage.
type StageOutcome struct {
	Name, Kind, From string
	// Inputs are all the stages that `from` names. From is the first.
	Inputs  []string
	Status  Status
	Error   string  // in full, with the recipe's name and line
	Seconds float64 // of computing in this run
	// Settings are complete with defaults: a JSON object with sorted keys, and files as the recipe wrote them.
	Settings json.RawMessage
	Files    []FileHash
	// Result is what <stage>.json holds, and is nil unless the stage ran or was cached.
	Result  json.RawMessage
	Summary string
	// DataHash is the SHA-256 of the data that later stages read. It holds only for one build and set of kernels.
	DataHash string
	// Pictures and Exports are file names in the item's Out. The main picture comes first.
	Pictures, Exports []string
	PictureError      string // why the pictures are missing

	step *step // nil once a batch has dropped the settings
	task *task
}

// A FileHash identifies a file that a stage read.
type FileHash struct {
	Setting string `json:"setting"` // such as "path"
	Path    string `json:"path"`    // as the recipe wrote it
	SHA256  string `json:"sha256"`
	Bytes   int64  `json:"bytes"`
}

// A Verdict says what became of a line of expect.
type Verdict string

// The verdicts.
const (
	Met       Verdict = "met"
	Unmet     Verdict = "unmet"   // false, or without a value: see Error
	Unchecked Verdict = "skipped" // a stage that it reads has no result
)

// An Expectation is a line of expect.
type Expectation struct {
	Expression string             `json:"expression"`
	Position   string             `json:"position"` // file:line:column
	Verdict    Verdict            `json:"status"`
	Error      string             `json:"error,omitempty"`
	Values     []expression.Value `json:"values,omitempty"` // what it saw
}

// All returns the Items, and then Gathered if there is one.
func (o *Outcome) All() []*Item {
	if o.Gathered == nil {
		return o.Items
	}
	return append(slices.Clip(o.Items), o.Gathered)
}

// Failed reports whether a stage of any item has no result.
func (o *Outcome) Failed() bool { return slices.ContainsFunc(o.All(), (*Item).Failed) }

// Unmet reports whether a line of expect is not met in any item.
func (o *Outcome) Unmet() bool { return slices.ContainsFunc(o.All(), (*Item).Unmet) }

// Failed reports whether a stage has no result.
func (it *Item) Failed() bool {
	return slices.ContainsFunc(it.Stages, func(s *StageOutcome) bool { return s.Status == Failed || s.Status == Skipped })
}

// Unmet reports whether a line of expect is not met.
func (it *Item) Unmet() bool {
	return slices.ContainsFunc(it.Expect, func(e Expectation) bool { return e.Verdict == Unmet })
}

// OK reports whether every stage has a result and no line of expect is unmet.
func (it *Item) OK() bool { return !it.Failed() && !it.Unmet() }

// Problems words each failed stage and unmet line of expect.
func (it *Item) Problems() []string {
	var problems []string
	for _, s := range it.Stages {
		if s.Status == Failed {
			problems = append(problems, s.Error)
		}
	}
	for _, e := range it.Expect {
		if e.Verdict != Unmet {
			continue
		}
		text, separator := e.Position+": expect is not met: "+e.Expression, "; here "
		if e.Error != "" {
			text += "; " + e.Error
		}
		for _, value := range e.Values {
			text, separator = text+separator+value.Name+" = "+value.Text, ", "
		}
		problems = append(problems, text)
	}
	return problems
}

// Stage returns the stage of that name, or nil.
func (it *Item) Stage(name string) *StageOutcome {
	if i := slices.IndexFunc(it.Stages, func(s *StageOutcome) bool { return s.Name == name }); i >= 0 {
		return it.Stages[i]
	}
	return nil
}

var errAfterHooks = errors.New("only a hook for the item may do this, since its data is dropped afterwards")

// WriteFile lets a hook add a file to the item's results. The file appears whole, and a later run knows it as ours.
// Without a results folder it does nothing.
func (it *Item) WriteFile(name string, write func(io.Writer) error) error {
	return it.folder.writeExtra(name, write, &it.Files)
}

// WriteFile is Item.WriteFile for a batch's own folder.
func (o *Outcome) WriteFile(name string, write func(io.Writer) error) error {
	return o.folder.writeExtra(name, write, &o.Files)
}

// Data returns the stage's data, from the cache if it has left memory. Only a hook for the item may call it.
func (s *StageOutcome) Data(ctx context.Context) (Data, error) {
	if s.task == nil {
		return nil, errAfterHooks
	}
	return s.task.load(ctx)
}

// Render returns the stage's pictures in any format, from the cache if they are there. Only a hook for the item
// may call it.
func (s *StageOutcome) Render(ctx context.Context, format string) ([]Rendered, error) {
	if s.task == nil {
		return nil, errAfterHooks
	}
	return s.task.render(ctx, format)
}
