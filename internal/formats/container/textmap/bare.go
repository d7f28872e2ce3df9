package textmap

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/spectrum"
)

// readVector makes the array of a text with one number on each line, if it is one.
func (f textReader) readVector(text string) (found bool, err error) {
	v, err := table.ParseVector(text)
	if v == nil {
		return false, err
	}
	heading, numbers := v.Heading, v.Numbers
	var c table.Column
	for _, n := range numbers {
		if err := c.Add(n); err != nil {
			return true, err
		}
	}
	heading, _, _ = strings.Cut(heading, ",")
	if !table.IsWord(heading) || table.Prose.MatchString(heading) {
		heading = ""
	}
	a := c.Array(table.Header{Names: []string{heading}}.ArrayNames(1)[0], len(numbers))
	if _, unit := naming.SplitUnit(heading); a.Unit == "" {
		a.Unit = unit
	}
	f.Format, f.Arrays = "text table", []*array.Array{a}
	return true, nil
}

// readBareMatrix reads a matrix whose axes, one or both, come from elsewhere. The other is its first row or column.
func (f textReader) readBareMatrix(ctx context.Context, t *table.Table) error {
	width, rows := 0, 0
	for row := range t.Rows() { // a row's last cells may be empty
		width = max(width, min(len(table.Filled(row.Cells)), len(t.Numeric)))
		if width == len(t.Numeric) {
			break
		}
	}
	cells := table.Column{Re: make([]float64, 0, min(capacity(t)*width, spectrum.MaxCells))}
	err := f.eachRow(ctx, t, width, width, func(row table.Row) error {
		rows++
		if err := spectrum.CheckSize(rows, width); err != nil {
			return err
		}
		for i, cell := range row.Cells[:width] {
			n, err := t.Number(cell)
			if err == nil {
				err = cells.Add(n)
			}
			if err != nil {
				return row.Errorf("column %d: %w", i+1, err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if rows == 0 || width == 0 {
		return table.ErrNoRows
	}
	f.Format = "text matrix"
	if f.use == array.ForAxis {
		f.Arrays = axisCandidates(&cells, rows, width)
		return nil
	}
	top := slices.Clone(cells.Re[:width])
	if series.CountsPlaces(top) && top[0] == 0 && rows > 1 {
		f.Remarks.Note("the first row only numbers the columns, and is left out")
		cells, rows = cells.Part(1, 0, width), rows-1
		top = slices.Clone(cells.Re[:width])
	}
	side := cells.ColumnAt(0, width)
	if f.outsideAxes == 1 {
		return f.splitOffAxis(cells, top, side)
	}
	f.Arrays = []*array.Array{measured(cells, rows, width)}
	return nil
}

// splitOffAxis takes the first row or the first column of a matrix as its one axis.
func (f textReader) splitOffAxis(cells table.Column, top, side []float64) error {
	likeAxis := func(values []float64) int {
		s := series.New(slices.Clone(values))
		return pick.Point(s.Ordered) + pick.Point(s.Steady)
	}
	rows, width := len(side), len(top)
	var axis *array.Array
	switch {
	case likeAxis(top) > likeAxis(side):
		axis, cells, rows = array.FromValues("first row", top, width), cells.Part(1, 0, width), rows-1
	case likeAxis(side) > likeAxis(top):
		axis, cells, width = array.FromValues("first column", side, rows), cells.Part(0, 1, width), width-1
	default:
		return errors.New("it is not clear that the matrix's first row or its first column is the other axis; give " +
			"both axes with " + remark.OutsideAxisSettings)
	}
	signal := measured(cells, rows, width)
	axis.Role, axis.Dimensions, signal.Dimensions = array.Swept, []string{axis.Name}, make([]string, 2)
	signal.Dimensions[pick.Point(axis.Name == "first row")] = axis.Name
	f.Arrays = []*array.Array{axis, signal}
	return nil
}

// axisCandidates lists what may be the axis in a matrix without a header: all of it, or one of two columns.
func axisCandidates(cells *table.Column, rows, width int) []*array.Array {
	if width != 2 || rows <= 2 {
		return []*array.Array{cells.Array("values", rows, width)}
	}
	if math.IsNaN(cells.Re[0]) { // pandas heads its index with nothing, and a vector without a name with 0
		*cells, rows = cells.Part(1, 0, width), rows-1
	}
	return []*array.Array{array.FromValues("column 1", cells.ColumnAt(0, width), rows),
		array.FromValues("column 2", cells.ColumnAt(1, width), rows)}
}

func measured(cells table.Column, rows, width int) *array.Array {
	signal := cells.Array("signal", rows, width)
	signal.Role = array.Measured
	return signal
}
