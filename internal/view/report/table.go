package report

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"slices"

	"fluxtrace/internal/formats"
)

// A Table is what a stage's result says of parameters.
type Table struct {
	Rows     []Row
	Warnings []string
}

// A Row is one parameter, or one quantity derived from the parameters.
type Row struct {
	Name         string   `json:"-"`
	Derived      bool     `json:"-"`
	Value        *float64 `json:"value"`
	Stderr       *float64 `json:"stderr"` // nil where the data do not fix the value
	Unit         string   `json:"unit"`
	Fixed        bool     `json:"fixed"`
	Undetermined bool     `json:"undetermined"`
	OnBound      bool     `json:"on_bound"`
	PriorShare   float64  `json:"prior_share"`
}

// ReadTable takes `params`, `derived` and `warnings` from a stage's result, in the result's own order.
func ReadTable(result []byte) (Table, error) {
	var table Table
	var parts struct {
		Params, Derived json.RawMessage
		Warnings        []string
	}
	if len(result) == 0 {
		return table, nil
	}
	if err := json.Unmarshal(result, &parts); err != nil {
		return table, fmt.Errorf("reading a result's parameters: %w", err)
	}
	table.Warnings = parts.Warnings
	for i, object := range []json.RawMessage{parts.Params, parts.Derived} {
		for name, entry := range members(object) {
			// A value that comes without a stderr is exact. Only a null says that nothing limits it.
			row := Row{Name: name, Derived: i == 1, Stderr: new(0.0)}
			target := any(&row)
			if !bytes.HasPrefix(entry, []byte("{")) { // a bare number is a value that was given
				target, row.Fixed = &row.Value, true
			}
			if err := json.Unmarshal(entry, target); err != nil {
				return table, fmt.Errorf("reading the parameter %q: %w", name, err)
			}
			table.Rows = append(table.Rows, row)
		}
	}
	return table, nil
}

// members walks a valid JSON object in order. Anything else has no members.
func members(object []byte) iter.Seq2[string, json.RawMessage] {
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

// Status says where the value comes from: fitted, derived, fixed, undetermined, on bound, or mostly prior.
func (r Row) Status() string {
	switch {
	case r.Fixed:
		return "fixed"
	case r.Stderr == nil || r.Value == nil || r.Undetermined:
		return "undetermined"
	case r.OnBound:
		return "on bound"
	case r.PriorShare > 0.5:
		return "mostly prior"
	case r.Derived:
		return "derived"
	}
	return "fitted"
}

// Doubtful reports whether the value should not be quoted as a measurement, although it was free.
func (r Row) Doubtful() bool {
	return !slices.Contains([]string{"fitted", "derived", "fixed"}, r.Status())
}

// WriteCSV writes the table, rounded to its errors.
func (t Table) WriteCSV(w io.Writer) error {
	records := [][]string{{"name", "value", "stderr", "unit", "status"}}
	for _, row := range t.Rows {
		value, stderr := row.Rounded().plain()
		records = append(records, []string{formats.GuardCell(row.Name), value, stderr, formats.GuardCell(row.Unit), row.Status()})
	}
	return csv.NewWriter(w).WriteAll(records)
}
