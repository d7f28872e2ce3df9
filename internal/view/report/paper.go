package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/unit"
)

// A Paper is a table to print: a row for each quantity, and a column for each device.
type Paper struct {
	Columns  []string
	Rows     []PaperRow
	Warnings []string
}

// A PaperRow has a cell for each column.
type PaperRow struct {
	Name  string
	Label string // empty for the name's usual symbol
	Cells []Row
	Ruled bool // a line stands above it
}

// Paper has all of a table's rows, with a line above those that are derived.
func (t Table) Paper() Paper {
	p := Paper{Columns: []string{"Value"}, Warnings: t.Warnings}
	for i, row := range t.Rows {
		p.Rows = append(p.Rows, PaperRow{Name: row.Name, Cells: []Row{row}, Ruled: i > 0 && row.Derived &&
			!t.Rows[i-1].Derived})
	}
	return p
}

// WriteLaTeX leaves out the parameters that are held at zero, which are terms that the model does without.
func (t Table) WriteLaTeX(w io.Writer) error {
	t.Rows = slices.DeleteFunc(slices.Clone(t.Rows), func(row Row) bool {
		return row.Fixed && row.Value != nil && *row.Value == 0
	})
	return t.Paper().WriteLaTeX(w)
}

// ChipPaper is a chip's short table, with a column for each qubit. Its heading marks one that is not trusted.
func ChipPaper(r *chip.Result) Paper {
	var p Paper
	for _, name := range r.Crosstalk.Driven {
		if q := r.Qubits[name]; !q.Trusted {
			name += " (" + strings.ToLower(q.Verdict()) + ")"
		}
		p.Columns = append(p.Columns, name)
	}
	for _, column := range r.Columns() {
		row := PaperRow{Name: column.Name}
		for _, cell := range column.Cells {
			row.Cells = append(row.Cells, Row(cell))
		}
		p.Rows = append(p.Rows, row)
	}
	for _, d := range r.Doubts {
		p.Warnings = append(p.Warnings, d.Text)
	}
	return p
}

// Take appends a row of another table, with its own label and in its own unit where those are given.
func (p *Paper) Take(from Paper, name, label, toUnit string) error {
	var names []string
	for _, row := range from.Rows {
		names = append(names, row.Name)
	}
	i := slices.Index(names, name)
	if i < 0 {
		return suggest.Unknown("value", name, names)
	}
	row := PaperRow{Name: name, Label: label}
	for _, cell := range from.Rows[i].Cells {
		converted, err := cell.in(toUnit)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		row.Cells = append(row.Cells, converted)
	}
	p.Columns, p.Rows = from.Columns, append(p.Rows, row)
	for _, warning := range from.Warnings {
		if !slices.Contains(p.Warnings, warning) {
			p.Warnings = append(p.Warnings, warning)
		}
	}
	return nil
}

func (r Row) in(name string) (Row, error) {
	if name == "" || name == r.Unit || r.Value == nil {
		return r, nil
	}
	own, convertible := unit.Lookup(r.Unit)
	wanted, known := unit.Lookup(name)
	if !convertible || !known || wanted.Base != own.Base {
		return r, fmt.Errorf("it is in %q, which cannot be turned into %q", r.Unit, name)
	}
	r.Value, r.Unit = new(own.In(wanted, *r.Value)), name
	if r.Stderr != nil {
		r.Stderr = new(own.In(wanted, *r.Stderr))
	}
	return r, nil
}
