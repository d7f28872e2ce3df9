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
}

// Read returns the entries of a result's `params` and `derived`, in the result's own order. It leaves out those that
// it cannot read, and names the first of them in its error.
func Read(params, derived json.RawMessage) (entries []Entry, err error) {
	for i, object := range []json.RawMessage{params, derived} {
		for name, text := range Members(object) {
			entry := Entry{Name: name, Derived: i == 1}
			failure := entry.read(text)
			if failure == nil {
				entries = append(entries, entry)
			} else if err == nil {
				err = fmt.Errorf("reading the parameter %q: %w", name, failure)
			}
		}
	}
	return entries, err
}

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
