package pipeline

import (
	"encoding/json"
	"slices"

	"fluxtrace/internal/estimate"
)

// A digest is the part of any result that tables and summaries read.
type digest struct {
	estimate.Parts
	Warnings []string        `json:"warnings,omitempty"`
	Doubts   []Doubt         `json:"doubts,omitempty"`
	Trusted  *bool           `json:"trusted,omitempty"`
	Best     json.RawMessage `json:"best,omitempty"`
}

func (s *StageOutcome) digest() (d digest) {
	json.Unmarshal(s.Result, &d) // a stage without a result has an empty one
	return d
}

// abridge cuts each result down to its digest, and drops what only the item's own files and report need. A failed
// stage stays whole.
func (it *Item) abridge() {
	for _, s := range it.Stages {
		s.step = nil
		if s.Result != nil {
			s.Result = compactJSON(s.digest())
			s.Settings, s.Files, s.Summary, s.DataHash, s.Exports = nil, nil, "", "", nil
		}
	}
	it.Expect = slices.DeleteFunc(it.Expect, func(e Expectation) bool { return e.Verdict != Unmet })
}

// A Parameter is an entry of `params` or `derived` in a result, a scan's own parameter, or a prediction.
type Parameter struct {
	Name string
	// Group is the working point or the scan that it belongs to, if any. Name then starts with that and a dot.
	Group   string
	Derived bool
	Value   float64
	// Estimated is false for a value that was computed or given, and so has no error to speak of.
	Estimated bool
	Stderr    *float64 // nil where nothing limits the value
	Unit      string
	Fixed     bool
	OnBound   bool
	// Undetermined marks a value that the data do not fix.
	Undetermined bool
	// Status is that of <stage>.params.csv, such as "fitted" or "undetermined".
	Status string
}

// Parameters returns those of the result, in its order. A result whose params are plain numbers has none.
func (s *StageOutcome) Parameters() []Parameter {
	var all []Parameter
	entries, _ := s.digest().Entries() // a stage of the caller's own may put anything there
	for _, e := range entries {
		if e.Bare || e.Value == nil {
			continue
		}
		p := Parameter{Name: e.Name, Group: e.Group, Derived: e.Derived, Value: *e.Value, Estimated: !e.Exact, Unit: e.Unit,
			Fixed: e.Fixed, OnBound: e.OnBound, Undetermined: e.Undetermined, Status: e.Status()}
		if p.Estimated {
			p.Stderr = e.Stderr
		}
		all = append(all, p)
	}
	return all
}

// Warnings returns the result's `warnings`.
func (s *StageOutcome) Warnings() []string { return s.digest().Warnings }
