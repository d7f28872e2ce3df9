// Package textmap makes arrays of a text table that holds a map, a trace or an axis.
package textmap

import (
	"context"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// A textReader fills in the contents of a text table.
type textReader struct {
	*array.Contents
	use         array.Purpose
	outsideAxes int
}

// Read adds a text table to the contents: a matrix, or a column for each quantity. outsideAxes counts the
// axes that come from elsewhere.
func Read(ctx context.Context, into *array.Contents, text string, use array.Purpose, outsideAxes int) error {
	return textReader{into, use, outsideAxes}.read(ctx, text)
}

func (f textReader) read(ctx context.Context, text string) error {
	if f.use != array.ForMap {
		if found, err := f.readVector(text); found || err != nil {
			return err
		}
	}
	t, err := table.Find(text, 1, &f.Remarks)
	if err != nil {
		return err
	}
	f.UnitInTitle = t.UnitInTitles()
	var top *topAxis
	if f.use == array.ForTrace {
		f.Numbers = func() []*array.Array { return table.SettingsIn(t.Above) }
	} else {
		top = findTopAxis(t)
	}
	if top != nil && (f.outsideAxes == 0 || top.marked(t)) {
		return f.readMatrix(ctx, t, top)
	}
	head, err := table.FindHeader(t, knownHeading)
	if f.outsideAxes > 0 || f.use == array.ForAxis && head.Names == nil {
		return f.readBareMatrix(ctx, t)
	}
	if err != nil {
		return err
	}
	if err := t.CheckOneHeader(head, knownHeading); err != nil {
		return err
	}
	if err := f.readColumns(ctx, t, head); err != nil || f.use != array.ForMap {
		return err
	}
	return f.checkColumnsCanBeMap(ctx, t, head)
}

func knownHeading(name string) bool {
	a := &array.Array{Name: name}
	return array.QuantityOf(a) != array.UnknownQuantity || array.KindOfPart(a) != array.WholeSignal
}

// eachRow visits the rows, which must have from least to most cells. A last row that is short is what a stopped
// sweep leaves, so it is left out with a warning.
func (f textReader) eachRow(ctx context.Context, t *table.Table, least, most int, visit func(table.Row) error) error {
	var short error
	count := 0
	for row := range t.Rows() {
		if count++; count%1024 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		switch filled := table.Filled(row.Cells); {
		case short != nil:
			return short
		case len(filled) > most:
			return table.TooManyCells(t, row, most)
		case len(row.Cells) < least && len(filled) > 0 && !slices.ContainsFunc(filled, func(cell string) bool {
			return !table.IsWord(cell)
		}):
			short = table.ErrNotARow(row)
		case len(row.Cells) < least:
			short = row.Errorf("expected %d cells as in the other rows, but found %d", least, len(row.Cells))
		default:
			if err := visit(row); err != nil {
				return err
			}
		}
	}
	if short != nil {
		f.Remarks.Warn(remark.StoppedSweep, "%v; this last row is left out, as after a sweep that was stopped", short)
	}
	return nil
}

// capacity is room for the rows of a table, but no more than its bytes could fill.
func capacity(t *table.Table) int { return min(t.MaxRows(), t.Bytes()/len(t.Numeric)+1) }
