package pipeline

import (
	"bytes"
	"encoding/json"
	"slices"
)

// A digest is the part of any result that tables and summaries read.
type digest struct {
	Params   json.RawMessage `json:"params,omitempty"`
	Derived  json.RawMessage `json:"derived,omitempty"`
	Warnings []string        `json:"warnings,omitempty"`
	Doubts   []Doubt         `json:"doubts,omitempty"`
	Trusted  *bool           `json:"trusted,omitempty"`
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

// A Parameter is an entry of `params` or `derived` in a result.
type Parameter struct {
	Name    string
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
}

// Parameters returns those of the result, in its order. A result whose params are plain numbers has none.
func (s *StageOutcome) Parameters() []Parameter {
	var all []Parameter
	d := s.digest()
	for i, group := range []json.RawMessage{d.Params, d.Derived} {
		decoder := json.NewDecoder(bytes.NewReader(group))
		if open, _ := decoder.Token(); open != json.Delim('{') {
			continue
		}
		for decoder.More() {
			key, _ := decoder.Token()
			var entry struct {
				Value               *float64
				Stderr              json.RawMessage
				Unit                string
				Fixed, Undetermined bool
				OnBound             bool `json:"on_bound"`
			}
			if decoder.Decode(&entry) != nil || entry.Value == nil {
				continue
			}
			p := Parameter{Derived: i == 1, Value: *entry.Value, Estimated: entry.Stderr != nil, Unit: entry.Unit,
				Fixed: entry.Fixed, OnBound: entry.OnBound, Undetermined: entry.Undetermined}
			p.Name, _ = key.(string)
			json.Unmarshal(entry.Stderr, &p.Stderr)
			all = append(all, p)
		}
	}
	return all
}

// Warnings returns the result's `warnings`.
func (s *StageOutcome) Warnings() []string { return s.digest().Warnings }
