package points

import (
	"cmp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// findHeader finds the block's headings. One without any takes those of the block before.
func (r *pointsReader) findHeader() (err error) {
	if r.block.head != nil {
		r.head = *r.block.head
		return nil
	}
	if r.takeTwoRows() {
		return nil
	}
	if r.head, err = table.FindHeader(r.table, r.request.known); err != nil {
		return err
	}
	r.takeHeaderOfDigits()
	return nil
}

// takeTwoRows reads a header with a row of lines above it, each over its own columns of biases and frequencies.
// Programs that digitise a plot head those X and Y.
func (r *pointsReader) takeTwoRows() bool {
	above := r.table.Above
	if len(above) < 2 || r.table.Aligned() {
		return false
	}
	last := above[len(above)-1]
	upper, lower := r.table.Splits(above[len(above)-2]), r.table.Splits(last)
	if len(upper) == 0 || len(lower) == 0 || len(upper[0]) > len(lower[0]) {
		return false
	}
	names, over := slices.Clone(lower[0]), make([]string, len(lower[0]))
	line, lines, plotted := "", 0, false
	for i, name := range names {
		if cell := (table.Row{Cells: upper[0]}).Cell(i); cell != "" {
			if line = r.request.lineIn(cell); line == "" {
				return false
			}
			lines++
		}
		over[i] = line
		if axis, found := map[string]string{"x": "bias", "y": "frequency"}[strings.ToLower(name)]; found {
			names[i], plotted = axis, true
		}
	}
	if lines < 2 || len(pick.Filter(names, func(name string) bool { return roleOf(name) == frequencyRole })) < 2 {
		return false
	}
	if plotted {
		r.loaded.Warn(remark.GuessedAxis, "each X is taken as the bias, and each Y as the frequency")
	}
	r.head, r.over = table.Header{Line: last.Number, Names: names, Recognised: len(names)}, over
	return true
}

// lineOf returns the line whose frequencies a column holds, or "".
func (r *pointsReader) lineOf(column int) string {
	if column < len(r.over) && roleOf(r.head.Name(column)) == frequencyRole {
		return r.over[column]
	}
	return r.request.lineIn(r.head.Name(column))
}

// tagOf returns the line that a column of biases or errors belongs to, or "".
func (r *pointsReader) tagOf(column int) string {
	if column < len(r.over) {
		return r.over[column]
	}
	heading := r.head.Name(column)
	name, _ := naming.SplitUnit(heading)
	_, inName := r.request.splitTag(name)
	_, inBrackets := r.request.splitTag(heading)
	return cmp.Or(inName, inBrackets)
}

// takeHeaderOfDigits makes a header of a first row such as "flux, 01, 02", which was taken for numbers.
func (r *pointsReader) takeHeaderOfDigits() {
	first := r.table.First()
	cells := table.Filled(first.Cells)
	if r.head.Recognised < 2 && len(cells) > 1 && roleOf(cells[0]) == biasRole && r.request.lineIn(cells[1]) != "" &&
		!couldBeNumber(cells[1]) {
		r.head = table.Header{Line: first.Line, Names: slices.Clone(cells), Recognised: len(cells)}
		r.table.StartAfter(first.Line)
	}
}
