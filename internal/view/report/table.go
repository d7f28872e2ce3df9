package report

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/estimate"
	"fluxtrace/internal/formats"
)

// A Table is what a stage's result says of parameters.
type Table struct {
	Rows     []Row
	Warnings []string
	// Doubts has one for each of the warnings.
	Doubts   []doubt.Doubt
	Trusted  *bool // nil in a result without a verdict
	Readings []Reading
	// Advice says what to measure next.
	Advice []string
}

// A Row is one parameter, or one quantity derived from the parameters.
type Row estimate.Entry

// Rounded keeps two digits of the error, and the value down to the same place.
func (r Row) Rounded() estimate.Rounded { return estimate.Entry(r).Rounded() }

// ReadTable takes the parameters, the predictions and the verdict from a stage's result, in the result's own order.
func ReadTable(result []byte) (Table, error) {
	var table Table
	var parts struct {
		estimate.Parts
		Warnings []string
		Doubts   []doubt.Doubt
		Trusted  *bool
		Readings []Reading
		Advice   []string
	}
	if len(result) == 0 {
		return table, nil
	}
	if err := json.Unmarshal(result, &parts); err != nil {
		return table, fmt.Errorf("reading a result's parameters: %w", err)
	}
	table = Table{Warnings: parts.Warnings, Doubts: parts.Doubts, Trusted: parts.Trusted, Readings: parts.Readings,
		Advice: parts.Advice}
	for _, text := range parts.Warnings {
		if !slices.Contains(doubt.Texts(parts.Doubts), text) {
			table.Doubts = append(table.Doubts, doubt.Doubt{Text: text})
		}
	}
	entries, err := parts.Entries()
	for _, entry := range entries {
		table.Rows = append(table.Rows, Row(entry))
	}
	return table, err
}

// Status says where the value comes from: fitted, derived, fixed, undetermined, on bound, or mostly prior.
func (r Row) Status() string { return estimate.Entry(r).Status() }

// Doubtful reports whether the value should not be quoted as a measurement, although it was free.
func (r Row) Doubtful() bool {
	return !slices.Contains([]string{"fitted", "derived", "fixed"}, r.Status())
}

// WriteCSV writes the table, rounded to its errors.
func (t Table) WriteCSV(w io.Writer) error {
	records := [][]string{{"name", "value", "stderr", "unit", "status"}}
	for _, row := range t.Rows {
		value, stderr := row.Rounded().Plain()
		records = append(records, []string{formats.GuardCell(row.Name), value, stderr, formats.GuardCell(row.Unit), row.Status()})
	}
	return csv.NewWriter(w).WriteAll(records)
}
