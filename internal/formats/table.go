package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/textfile"
)

// maxTextBytes is the largest text table. Reading one takes about three times its size in memory.
const maxTextBytes = 2_000_000_000

// readTable reads a text table: a matrix, or a column for each quantity.
func (f *File) readTable(ctx context.Context, text string, request Request) error {
	if found, err := f.readTouchstone(text, request); found {
		return err
	}
	if request.forAxis || request.forTrace {
		if found, err := f.readVector(text); found || err != nil {
			return err
		}
	}
	t, err := parseTable(text, &f.remarks)
	if err != nil {
		return err
	}
	var top *topAxis
	if request.forTrace {
		f.numbers = func() []*array.Array { return numbersInHeader(t.Above) }
	} else {
		top = findTopAxis(t)
	}
	if top != nil && (request.outsideAxes() == 0 || top.marked(t)) {
		return f.readMatrix(ctx, t, top)
	}
	head, err := findHeader(t, func(name string) bool {
		a := &array.Array{Name: name}
		return quantityOf(a) != unknownQuantity || kindOfPart(a) != wholeSignal
	})
	if request.outsideAxes() > 0 || request.forAxis && head.names == nil {
		return f.readBareMatrix(ctx, t, request)
	}
	if err != nil {
		return err
	}
	if err := f.readColumns(ctx, t, head); err != nil || request.forAxis || request.forTrace {
		return err
	}
	return f.checkColumnsCanBeMap(ctx, t, head)
}

// readText decodes a text file, in whichever encoding.
func readText(source *io.SectionReader) (string, error) {
	// The start is enough to refuse a large file of some other kind.
	head := make([]byte, min(source.Size(), 1024)&^3)
	if _, err := source.ReadAt(head, 0); err != nil && len(head) > 0 {
		return "", err
	}
	if _, err := textfile.Decode(head); errors.Is(err, textfile.ErrBinary) {
		return "", fmt.Errorf("not a format that can be read, and %w", err)
	}
	if source.Size() > maxTextBytes {
		return "", fmt.Errorf("a text table of %d bytes is past the limit of %d; save it as npz or HDF5", source.Size(), maxTextBytes)
	}
	raw := make([]byte, source.Size())
	if _, err := io.ReadFull(io.NewSectionReader(source, 0, source.Size()), raw); err != nil {
		return "", err
	}
	return textfile.Decode(raw)
}

// parseTable finds the table in a text, and warns of the text that it leaves out after it.
func parseTable(text string, remarks *Remarks) (*table.Table, error) {
	if start := strings.TrimSpace(text); strings.HasPrefix(start, `{"`) || strings.HasPrefix(start, "{\n") || strings.HasPrefix(start, "[[") {
		return nil, errors.New("this is JSON or a printed array, not a table; save the numbers as CSV or npz")
	}
	t, err := table.Parse(text)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(t.Below, func(l table.Line) bool { return strings.ContainsAny(l.Text, "0123456789") }); i >= 0 {
		remarks.warn(skippedRows, "line %d is taken as text after the table, and left out: %.60q", t.Below[i].Number, t.Below[i].Text)
	}
	return t, nil
}

// A column is the numbers in one column of a table.
type column struct {
	re, im []float64 // im is nil until a complex number comes
	unit   string    // that its cells carry
	filled int       // cells with a number
}

func (c *column) add(n table.Number) error {
	if n.Complex && c.im == nil {
		c.im = make([]float64, len(c.re), cap(c.re))
	}
	if c.re = append(c.re, n.Re); c.im != nil {
		c.im = append(c.im, n.Im)
	}
	if math.IsNaN(n.Re) {
		return nil
	}
	if c.filled++; c.filled == 1 {
		c.unit = n.Unit
	} else if !strings.EqualFold(c.unit, n.Unit) {
		return fmt.Errorf("its unit is %q here and %q above; give the whole column one unit", n.Unit, c.unit)
	}
	return nil
}

// array wraps the numbers, which are in row-major order.
func (c *column) array(name string, shape ...int) *array.Array {
	a := array.FromValues(name, c.re, shape...)
	if a.Unit = c.unit; c.im != nil {
		a.Type, a.Complex = "complex128", true
		a.Read = func(_ context.Context, into array.Target) error {
			into.PutValues(c.re)
			into.Data = into.Data[into.Imag:]
			into.PutValues(c.im)
			return nil
		}
	}
	return a
}

// eachRow visits the rows, which must have from least to most cells. A last row that is short is what a stopped
// sweep leaves, so it is left out with a warning.
func (f *File) eachRow(ctx context.Context, t *table.Table, least, most int, visit func(table.Row) error) error {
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
			return tooManyCells(t, row, most)
		case len(row.Cells) < least && len(filled) > 0 && !slices.ContainsFunc(filled, func(cell string) bool { return !table.IsWord(cell) }):
			short = errNotARow(row)
		case len(row.Cells) < least:
			short = row.Errorf("expected %d cells as in the other rows, but found %d", least, len(row.Cells))
		default:
			if err := visit(row); err != nil {
				return err
			}
		}
	}
	if short != nil {
		f.remarks.warn(stoppedSweep, "%v; this last row is left out, as after a sweep that was stopped", short)
	}
	return nil
}

func errNotARow(row table.Row) error {
	return row.Errorf("%.60q is not a row of numbers; start the line with # if it is a comment", strings.Join(table.Filled(row.Cells), " "))
}

func tooManyCells(t *table.Table, row table.Row, most int) error {
	hint := ""
	if t.CommaSeparated() {
		hint = "; if its numbers have decimal commas, save the table with semicolons or with decimal points"
	}
	return row.Errorf("expected %d cells, but found %d%s", most, len(table.Filled(row.Cells)), hint)
}

// capacity is room for the rows of a table, but no more than its bytes could fill.
func capacity(t *table.Table) int { return min(t.MaxRows(), t.Bytes()/len(t.Numeric)+1) }
