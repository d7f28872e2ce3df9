// Package estimate reads the parameters in a stage's result, and rounds them to their errors, for the terminal, the
// summaries and the report alike.
package estimate

import (
	"bytes"
	"encoding/json"
	"fmt"
	"iter"
)

// An Entry is one parameter, or one quantity derived from the parameters.
type Entry struct {
	Name    string `json:"-"`
	Derived bool   `json:"-"`
	// Group is the working point or the scan that the entry belongs to, if any. Name then starts with it and a dot.
	Group string `json:"-"`
	// Bare marks an entry that is only a number: a value that was given, and so is Fixed.
	Bare bool `json:"-"`
	// Exact marks an entry that comes without a stderr. Its Stderr is zero.
	Exact        bool     `json:"-"`
	Value        *float64 `json:"value"`
	Stderr       *float64 `json:"stderr"` // nil where the data do not fix the value
	Unit         string   `json:"unit"`
	Fixed        bool     `json:"fixed"`
	Undetermined bool     `json:"undetermined"`
	OnBound      bool     `json:"on_bound"`
	PriorShare   float64  `json:"prior_share"`
	// Range is where an undetermined value may lie. A nil end is open.
	Range *[2]*float64 `json:"range"`
}

// Status says where the value comes from: fitted, derived, fixed, undetermined, on bound, or mostly prior.
func (e Entry) Status() string {
	switch {
	case e.Fixed:
		return "fixed"
	case e.Stderr == nil || e.Value == nil || e.Undetermined:
		return "undetermined"
	case e.OnBound:
		return "on bound"
	case e.PriorShare > 0.5:
		return "mostly prior"
	case e.Derived:
		return "derived"
	}
	return "fitted"
}

// Parts are the fields of a result that hold entries.
type Parts struct {
	Params    json.RawMessage `json:"params,omitempty"`
	Derived   json.RawMessage `json:"derived,omitempty"`
	At        json.RawMessage `json:"at,omitempty"`
	Scans     json.RawMessage `json:"scans,omitempty"`
	Crosstalk json.RawMessage `json:"crosstalk,omitempty"`
}

// Entries returns the parameters, each scan's own, the derived quantities, the inverse of the crosstalk, and the
// predictions, in the result's own order. It leaves out those that it cannot read, and names the first in its error.
func (p Parts) Entries() (entries []Entry, err error) {
	add := func(entry Entry, text json.RawMessage) {
		if entry.Group != "" {
			entry.Name = entry.Group + "." + entry.Name
		}
		if failure := entry.read(text); failure == nil {
			entries = append(entries, entry)
		} else if err == nil {
			err = fmt.Errorf("reading the parameter %q: %w", entry.Name, failure)
		}
	}
	addAll := func(object json.RawMessage, group string, derived bool) {
		for name, text := range Members(object) {
			add(Entry{Name: name, Group: group, Derived: derived}, text)
		}
	}
	addAll(p.Params, "", false)
	// In a result of another kind these two fields may have another form, and then hold nothing to read.
	var scans []Parts
	if json.Unmarshal(p.Scans, &scans) == nil && len(scans) > 1 {
		for i, scan := range scans {
			addAll(scan.Params, fmt.Sprint("scan", i+1), false)
		}
	}
	addAll(p.Derived, "", true)
	var crosstalk struct {
		Driven, Controls []string
		Inverse          [][]json.RawMessage
	}
	if json.Unmarshal(p.Crosstalk, &crosstalk) == nil && len(crosstalk.Inverse) == len(crosstalk.Controls) {
		for k, row := range crosstalk.Inverse {
			for d := range min(len(row), len(crosstalk.Driven)) {
				add(Entry{Name: GainName(crosstalk.Controls[k], crosstalk.Driven[d]), Derived: true}, row[d])
			}
		}
	}
	for point, quantities := range Members(p.At) {
		addAll(quantities, point, true)
	}
	return entries, err
}

// GainName names the change of one thing for a unit of another, in a crosstalk matrix or its inverse.
func GainName(of, per string) string { return of + "_per_" + per }

func (e *Entry) read(text json.RawMessage) error {
	e.Stderr, e.Exact = new(0.0), true
	if !bytes.HasPrefix(text, []byte("{")) {
		e.Bare, e.Fixed = true, true
		return json.Unmarshal(text, &e.Value)
	}
	for key := range Members(text) {
		if key == "stderr" {
			e.Exact = false
		}
	}
	return json.Unmarshal(text, e)
}

// Members walks a valid JSON object in order. Anything else has no members.
func Members(object []byte) iter.Seq2[string, json.RawMessage] {
	return func(yield func(string, json.RawMessage) bool) {
		decoder := json.NewDecoder(bytes.NewReader(object))
		if opening, _ := decoder.Token(); opening != json.Delim('{') {
			return
		}
		for decoder.More() {
			key, _ := decoder.Token()
			name, _ := key.(string)
			var value json.RawMessage
			if decoder.Decode(&value) != nil || !yield(name, value) {
				return
			}
		}
	}
}
