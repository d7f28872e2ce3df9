// Package chip reads a chip's result as its JSON has it, for all that shows it or hands it on.
package chip

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/estimate"
	"fluxtrace/internal/formats"
)

// Sweet names the entry of `park`, and the working point, that every chip has.
const Sweet = "sweet"

// The codes of the doubts that say what the parked settings take for granted.
const (
	CodeMissing     = "qubit-missing"
	CodeNotMeasured = "crosstalk-not-measured"
)

// Values are some estimates by name.
type Values map[string]estimate.Entry

// A Result is that of the chip stage.
type Result struct {
	Qubits    map[string]Qubit
	Crosstalk struct {
		Driven, Controls []string
		Matrix, Inverse  [][]estimate.Entry
		Missing          []string
	}
	Park    map[string]Values
	Trusted bool
	Doubts  []doubt.Doubt
}

// A Qubit is one of its rows.
type Qubit struct {
	Model, Source, Error string
	Trusted              bool
	Params, Derived      Values
	At                   map[string]Values
}

// Read refuses the result of any other stage.
func Read(result []byte) (*Result, error) {
	r := &Result{}
	if err := json.Unmarshal(result, r); err != nil {
		return nil, err
	}
	c := r.Crosstalk
	ragged := slices.ContainsFunc(c.Matrix, func(row []estimate.Entry) bool { return len(row) != len(c.Controls) })
	if len(r.Qubits) == 0 || len(c.Driven) != len(r.Qubits) || len(c.Matrix) != len(c.Driven) || ragged {
		return nil, errors.New("it is not the result of a chip")
	}
	return r, nil
}

// Known reports whether an estimate is there, and fit to quote.
func Known(e estimate.Entry) bool { return e.Value != nil && e.Stderr != nil && !e.Undetermined }

// Measured reports whether an entry of the matrix comes from a scan or was given, even if it is undetermined.
func Measured(e estimate.Entry) bool { return e.Stderr != nil || e.Value != nil && *e.Value != 0 }

// Seen returns a quantity as a measurement shows it: dressed by the resonator, if the model has one.
func (v Values) Seen(name string) estimate.Entry {
	if dressed, has := v[name+"_dressed"]; has {
		return dressed
	}
	return v[name]
}

// Gain returns the matrix's entry for a qubit and a source, which has no value if either is not there.
func (r *Result) Gain(qubit, source string) estimate.Entry {
	i, k := slices.Index(r.Crosstalk.Driven, qubit), slices.Index(r.Crosstalk.Controls, source)
	if i < 0 || k < 0 {
		return estimate.Entry{}
	}
	return r.Crosstalk.Matrix[i][k]
}

// Parks lists the entries of `park`, with the sweet spots first.
func (r *Result) Parks() []string {
	names := slices.DeleteFunc(slices.Sorted(maps.Keys(r.Park)), func(name string) bool { return name == Sweet })
	if r.Park[Sweet] != nil {
		names = slices.Insert(names, 0, Sweet)
	}
	return names
}

// Verdict is a word or two for the qubit's row.
func (q Qubit) Verdict() string {
	switch {
	case q.Error != "":
		return "FAILED"
	case !q.Trusted:
		return "NOT TRUSTED"
	}
	return "trusted"
}

// A Column is one quantity of the short table, with a cell for each qubit. One that a qubit lacks has no value.
type Column struct {
	Name string
	// Unit is the one that all cells have, or empty.
	Unit string
	// Main marks the few that fit across a terminal.
	Main  bool
	Cells []estimate.Entry
}

// Columns returns the short table: what each qubit does at its sweet spot, its circuit's fitted values, and the
// settings of its own source.
func (r *Result) Columns() (columns []Column) {
	add := func(name string, main bool, cell func(qubit string, q Qubit) estimate.Entry) {
		c, units := Column{Name: name, Main: main}, map[string]bool{}
		for _, qubit := range r.Crosstalk.Driven {
			e := cell(qubit, r.Qubits[qubit])
			c.Cells = append(c.Cells, e)
			if e.Value != nil {
				c.Unit, units[e.Unit] = e.Unit, true
			}
		}
		if len(units) > 1 {
			c.Unit = ""
		}
		if len(units) > 0 {
			columns = append(columns, c)
		}
	}
	for _, name := range []string{"f01", "anharmonicity", "fr", "chi"} {
		add(name, name != "chi", func(_ string, q Qubit) estimate.Entry { return q.At[Sweet].Seen(name) })
	}
	for _, name := range r.elements() {
		add(name, false, func(_ string, q Qubit) estimate.Entry { return q.Params[name] })
	}
	add("flux_per_source", false, func(qubit string, q Qubit) estimate.Entry { return r.Gain(qubit, q.Source) })
	for _, name := range r.Parks() {
		add("park."+name, name == Sweet, func(_ string, q Qubit) estimate.Entry { return r.Park[name][q.Source] })
	}
	return columns
}

// elements names the parameters of the circuits that some qubit has fitted, or holds at other than zero. The
// resonator's frequency is left to its dressed value.
func (r *Result) elements() []string {
	names := map[string]bool{}
	for _, q := range r.Qubits {
		for name, e := range q.Params {
			_, driven := q.Params[estimate.GainName(name, q.Source)]
			if !driven && name != "fr" && !strings.Contains(name, "_per_") && e.Value != nil &&
				(!e.Fixed || *e.Value != 0) {
				names[name] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// Heading is the column's name with its unit.
func (c Column) Heading() string {
	if c.Unit == "" {
		return c.Name
	}
	return c.Name + " (" + c.Unit + ")"
}

// Text words one of the column's cells for people.
func (c Column) Text(row int) string {
	e := c.Cells[row]
	if Known(e) && e.Unit != c.Unit {
		return Text(e) + " " + e.Unit
	}
	return Text(e)
}

// Text gives a value with its error. One that the data do not fix is left out, so that nobody quotes it.
func Text(e estimate.Entry) string {
	switch value, stderr := e.Rounded().Plain(); {
	case e.Value == nil:
		return ""
	case !Known(e):
		return "UNDETERMINED"
	case stderr == "":
		return value
	default:
		return value + " ± " + stderr
	}
}

// Undetermined counts such cells in the trusted rows of the short table.
func (r *Result) Undetermined() (count int) {
	for _, c := range r.Columns() {
		for i, e := range c.Cells {
			if e.Value != nil && !Known(e) && r.Qubits[r.Crosstalk.Driven[i]].Trusted {
				count++
			}
		}
	}
	return count
}

// WriteCSV writes the short table. The cells of an undetermined value are empty, and the row's last cells name it.
func (r *Result) WriteCSV(w io.Writer) error {
	columns := r.Columns()
	header := []string{"qubit", "trusted", "source"}
	for _, c := range columns {
		header = append(header, formats.GuardCell(c.Heading()), formats.GuardCell(c.Name+".stderr"))
	}
	rows := [][]string{append(header, "undetermined", "error")}
	for i, name := range r.Crosstalk.Driven {
		q := r.Qubits[name]
		row := []string{formats.GuardCell(name), strconv.FormatBool(q.Trusted), formats.GuardCell(q.Source)}
		var undetermined []string
		for _, c := range columns {
			value, stderr := c.Cells[i].Rounded().Plain()
			if value != "" && !Known(c.Cells[i]) {
				value, stderr, undetermined = "", "", append(undetermined, c.Name)
			}
			row = append(row, value, stderr)
		}
		rows = append(rows, append(row, strings.Join(undetermined, " "), formats.GuardCell(q.Error)))
	}
	return csv.NewWriter(w).WriteAll(rows)
}
