package points

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/spectrum"
)

// summaryWord starts the row in which a spreadsheet sums up its columns.
var summaryWord = regexp.MustCompile(`(?i)^(total|sum|mean|average):?$`)

func (r *pointsReader) addRow(row table.Row) error {
	t := r.table
	most := len(r.head.Names)
	if most == 0 {
		most = len(t.Numeric)
	}
	// Remarks may stand beside the table, but a number there is a piece of a cell that was cut in two.
	if slices.ContainsFunc(row.Cells[min(most, len(row.Cells)):],
		func(cell string) bool { return cell != "" && !table.IsWord(cell) }) {
		return table.TooManyCells(t, row, most)
	}
	if t.Aligned() && len(row.Cells) < len(t.Numeric) &&
		(len(r.sources) > 1 || len(row.Cells) <= max(r.line, r.sources[0].bias, r.sources[0].frequency)) {
		r.blank = append(r.blank, row.Line) // between spaces, there is no telling which cell it lacks
		return nil
	}
	if i := slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" }); i >= 0 &&
		summaryWord.MatchString(row.Cells[i]) {
		r.loaded.Warn(remark.SkippedRows, "line %d is taken as a %.20q of the other rows, and left out", row.Line,
			row.Cells[i])
		return nil
	}
	before, blank := len(r.loaded.List)+len(r.zero), false
	for _, source := range r.sources {
		if r.lacks(row, source.bias) {
			// Where each line has its own biases, the shorter columns just end.
			blank = blank || !r.ownBiases() || !r.lacks(row, source.frequency)
		} else if err := r.addPoint(row, source); err != nil {
			return err
		}
	}
	switch {
	case blank:
		r.blank = append(r.blank, row.Line)
	case len(r.loaded.List)+len(r.zero) == before:
		r.empty = append(r.empty, row.Line)
	case len(r.loaded.List) > MaxPoints:
		return row.Errorf("the table is past the limit of %d points", MaxPoints)
	}
	return nil
}

func (r *pointsReader) lacks(row table.Row, column int) bool {
	n, err := r.table.Number(row.Cell(column))
	return err == nil && math.IsNaN(n.Re)
}

func (r *pointsReader) addPoint(row table.Row, source pointSource) (err error) {
	blame := func(column int, err error) error { return row.Errorf("%s: %w", r.head.Describe(column), err) }
	bias, err := r.table.Number(row.Cell(source.bias))
	if err != nil {
		return blame(source.bias, err)
	}
	p := spectrum.Point{Line: cmp.Or(source.line, r.block.line), Bias: bias.Re}
	unit := r.unit
	if p.Frequency, unit, err = r.gigahertz(row, source.frequency, unit); err != nil || math.IsNaN(p.Frequency) {
		return err
	}
	if p.Frequency == 0 {
		r.zero = append(r.zero, row.Line)
		return nil
	}
	if !series.Finite(bias.Re) || bias.Complex {
		return blame(source.bias, fmt.Errorf("expected the point's bias, but found %.40q", row.Cell(source.bias)))
	}
	if err := r.biases.Add(bias); err != nil {
		return blame(source.bias, err)
	}
	if p.Sigma, _, err = r.gigahertz(row, source.sigma, unit); err != nil {
		return err
	} else if math.IsNaN(p.Sigma) {
		p.Sigma = 0
	}
	if name := strings.TrimPrefix(row.Cell(r.line), "'"); table.IsWord(name) ||
		strings.ContainsAny(name, "0123456789") {
		if p.Line, err = r.request.parseLine(name); err != nil {
			return blame(r.line, err)
		}
	}
	if p.Line == "" {
		p.Line = r.common
	} else if r.common != "" && p.Line != r.common {
		return &remark.SettingError{Setting: "line",
			Err: row.Errorf("the table has points on %s, so they are not all on %s", p.Line, r.common)}
	}
	r.loaded.List = append(r.loaded.List, p)
	return nil
}
