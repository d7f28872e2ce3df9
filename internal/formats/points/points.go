// Package points reads line positions from a table or from vectors.
package points

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/hertz"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/spectrum"
)

// MaxPoints is the most that a table of points may hold.
const MaxPoints = 2_000_000

// A Request is the settings of the load-points stage. What is left empty is found from the file.
type Request struct {
	Bias, Frequency, Sigma  string // columns
	Line                    string // a column, or the line that all points are on
	Sheet                   string // of a workbook
	BiasUnit, FrequencyUnit string
	// ParseLine returns the standard spelling of a line.
	ParseLine func(text string) (string, error)
}

// parseLine also takes a line as people type it.
func (q Request) parseLine(text string) (string, error) { return q.ParseLine(spellLine(text)) }

// Loaded is points and the story of how they were read.
type Loaded struct {
	spectrum.Points
	FrequencyUnit, UnitFrom string // as in Loaded
	remark.Remarks
}

// FromText reads a table. remarks are those made in getting at its text.
func FromText(ctx context.Context, text string, request Request, remarks remark.Remarks) (*Loaded, error) {
	loaded := &Loaded{Remarks: remarks}
	t, err := table.Find(text, &loaded.Remarks)
	if err != nil {
		return nil, err
	}
	r := &pointsReader{table: t, request: request, loaded: loaded}
	if err := r.findColumns(); err != nil {
		return nil, err
	}
	if err := r.findUnit(); err != nil {
		return nil, err
	}
	for row := range t.Rows() {
		if err := errors.Join(ctx.Err(), r.addRow(row)); err != nil {
			return nil, err
		}
	}
	return r.loaded, r.finish()
}

// A pointsReader turns a table's rows into points.
type pointsReader struct {
	table   *table.Table
	request Request
	pointColumns
	unit   spectrum.FrequencyUnit // of frequencies whose cell and heading give none
	biases table.Column
	// The lines of the rows that are left out, for want of a frequency or of another cell.
	empty, blank []int
	loaded       *Loaded
}

// findUnit settles the unit of the frequencies as for a map.
func (r *pointsReader) findUnit() (err error) {
	first := r.sources[0].frequency
	_, stated := naming.SplitUnit(r.head.Name(first))
	ours := slices.Equal(r.head.Names[:min(len(r.head.Names), 4)], []string{"line", "bias", "frequency", "sigma"})
	low, high, inCell := math.Inf(1), math.Inf(-1), ""
	for row := range r.table.Rows() {
		for _, source := range r.sources {
			_, own := naming.SplitUnit(r.head.Name(source.frequency))
			if n, err := r.table.Number(row.Cell(source.frequency)); err == nil && n.Unit != "" {
				inCell = n.Unit
			} else if err == nil && series.Finite(n.Re) {
				if own == stated {
					low, high = min(low, n.Re), max(high, n.Re)
				}
				if (own == "") != (stated == "") && r.request.FrequencyUnit == "" {
					return fmt.Errorf("line %d: only some of the lines' columns have a unit; give each one, or set "+
						"`frequency_unit`", r.head.Line)
				}
			}
		}
	}
	switch {
	case low > high && stated == "" && inCell != "":
		stated = inCell
	case low > high && stated == "":
		stated = "GHz" // there is no number, which is reported later
	case stated == "" && ours && high < 1000 && r.request.FrequencyUnit == "":
		stated = "GHz"
	case stated == "" && inCell != "" && r.request.FrequencyUnit == "":
		return errors.New("only some of the frequencies have a unit; put the others' in the header, or set " +
			"`frequency_unit`")
	}
	clues := hertz.Clues{Setting: r.request.FrequencyUnit, Stated: stated, Low: low, High: high}
	r.unit, r.loaded.UnitFrom, err = clues.Unit(&r.loaded.Remarks)
	for _, source := range r.sources {
		if r.units[source.frequency] == stated {
			delete(r.units, source.frequency) // r.unit is that unit, or corrects it
		}
	}
	r.loaded.FrequencyUnit = r.unit.Name
	return err
}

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
		(len(r.sources) > 1 || len(row.Cells) <= max(r.line, r.bias, r.sources[0].frequency)) {
		r.blank = append(r.blank, row.Line) // between spaces, there is no telling which cell it lacks
		return nil
	}
	if i := slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" }); i >= 0 &&
		summaryWord.MatchString(row.Cells[i]) {
		r.loaded.Warn(remark.SkippedRows, "line %d is taken as a %.20q of the other rows, and left out", row.Line,
			row.Cells[i])
		return nil
	}
	if bias, err := t.Number(row.Cell(r.bias)); err == nil && math.IsNaN(bias.Re) {
		r.blank = append(r.blank, row.Line)
		return nil
	}
	before := len(r.loaded.List)
	for _, source := range r.sources {
		if err := r.addPoint(row, source); err != nil {
			return err
		}
	}
	if len(r.loaded.List) == before {
		r.empty = append(r.empty, row.Line)
	} else if len(r.loaded.List) > MaxPoints {
		return row.Errorf("the table is past the limit of %d points", MaxPoints)
	}
	return nil
}

func (r *pointsReader) addPoint(row table.Row, source pointSource) (err error) {
	blame := func(column int, err error) error { return row.Errorf("%s: %w", r.head.Describe(column), err) }
	bias, err := r.table.Number(row.Cell(r.bias))
	if err != nil {
		return blame(r.bias, err)
	}
	p := spectrum.Point{Line: source.line, Bias: bias.Re}
	unit := r.unit
	if p.Frequency, unit, err = r.gigahertz(row, source.frequency, unit); err != nil || math.IsNaN(p.Frequency) {
		return err
	}
	if !series.Finite(bias.Re) || bias.Complex {
		return blame(r.bias, fmt.Errorf("expected the point's bias, but found %.40q", row.Cell(r.bias)))
	}
	if err := r.biases.Add(bias); err != nil {
		return blame(r.bias, err)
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

// gigahertz reads a frequency or its error, in the unit of its cell, else of its heading, else the given one.
func (r *pointsReader) gigahertz(row table.Row, column int, unit spectrum.FrequencyUnit) (float64,
	spectrum.FrequencyUnit, error) {
	n, err := r.table.Number(row.Cell(column))
	stated := n.Unit
	if stated == "" && column >= 0 {
		stated = r.units[column]
	}
	switch {
	case err != nil || math.IsNaN(n.Re):
	case n.Complex || n.Re < 0 || !series.Finite(unit.ToGHz(n.Re)*1e3):
		err = fmt.Errorf("expected a finite number that is not negative, but found %.40q", row.Cell(column))
	case stated != "":
		unit, err = naming.ParseHertz(stated)
	}
	if err != nil {
		return 0, unit, row.Errorf("%s: %w", r.head.Describe(column), err)
	}
	return unit.ToGHz(n.Re), unit, nil
}

func (r *pointsReader) finish() error {
	l := r.loaded
	if len(l.List) == 0 {
		return errors.New("no row has both a bias and a frequency")
	}
	if len(r.empty) > 0 {
		l.Warn(remark.SkippedRows, "rows without a frequency are left out: %d, the first on line %d", len(r.empty),
			r.empty[0])
	}
	if len(r.blank) > 0 {
		l.Warn(remark.SkippedRows, "rows with a blank cell are left out: %d, the first on line %d", len(r.blank),
			r.blank[0])
	}
	if exact := len(pick.Filter(l.List, func(p spectrum.Point) bool { return p.Sigma == 0 })); exact > 0 &&
		exact < len(l.List) {
		l.Warn(remark.OddSigmas, "%d of %d points have no sigma, while the others do", exact, len(l.List))
	}
	if slices.ContainsFunc(l.List, func(p spectrum.Point) bool {
		return p.Sigma > p.Frequency/2 && p.Frequency > 0.1
	}) {
		l.Warn(remark.OddSigmas, "some sigmas are over half their frequency; if they are in another unit, name it in "+
			"the header, as in `sigma (MHz)`")
	}
	l.BiasName, l.BiasUnit = naming.SplitUnit(r.head.Name(r.bias))
	if r.biases.Unit != "" {
		l.BiasUnit = naming.StandardUnit(r.biases.Unit)
	}
	if given := r.request.BiasUnit; given != "" {
		if l.BiasUnit != "" && l.BiasUnit != naming.StandardUnit(given) {
			l.Warn(remark.UnitConflict, "the file gives the bias in %s; `bias_unit: %s` changes its label, not its "+
				"numbers", l.BiasUnit, given)
		}
		l.BiasUnit = given
	}
	return nil
}
