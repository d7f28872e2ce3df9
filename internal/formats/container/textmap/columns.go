package textmap

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
)

// readColumns makes an array of each column.
func (f textReader) readColumns(ctx context.Context, t *table.Table, head table.Header) error {
	width, least := len(t.Numeric), 0
	if len(head.Names) > width && head.Recognised > 0 && t.Aligned() {
		return head.Mismatch(t)
	}
	first := t.First()
	if t.Numeric[0] && table.IsWord(first.Cell(0)) && head.Names == nil {
		if err := faultInTopAxis(t, first); err != nil {
			return err
		}
	}
	if width > table.MaxColumns {
		return errNoAxes(t)
	}
	columns, words := make([]table.Column, width), make([][]string, width)
	for i, numeric := range t.Numeric {
		if numeric {
			columns[i].Re = make([]float64, 0, capacity(t))
			// A column that is empty throughout, as after a closing separator, need not be written.
			if head.Name(i) != "" || first.Cell(i) != "" {
				least = i + 1
			}
		}
	}
	rows := 0
	err := f.eachRow(ctx, t, least, max(width, len(head.Names)), func(row table.Row) error {
		rows++
		for i, numeric := range t.Numeric {
			if !numeric {
				words[i] = append(words[i], row.Cell(i))
				continue
			}
			n, err := t.Number(row.Cell(i))
			if err == nil {
				err = columns[i].Add(n)
			}
			if err != nil {
				return row.Errorf("%s: %w", head.Describe(i), err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	f.Format = "text table"
	for i, name := range head.ArrayNames(width) {
		// NumPy writes the axes beside a complex signal as complex numbers too.
		if !slices.ContainsFunc(columns[i].Im, func(v float64) bool { return v != 0 }) {
			columns[i].Im = nil
		}
		a := columns[i].Array(name, rows)
		switch {
		case words[i] != nil:
			a = &array.Array{Name: name, Shape: []int{rows}, Type: "text",
				Text: func() ([]string, error) { return words[i], nil }}
		case columns[i].Filled == 0:
			continue
		}
		if _, unit := naming.SplitUnit(head.Name(i)); a.Unit == "" {
			a.Unit = unit
		} else if unit != "" && unit != naming.StandardUnit(a.Unit) {
			return t.First().Errorf("%s: its cells are in %s, which is not the header's unit", head.Describe(i), a.Unit)
		}
		f.Arrays = append(f.Arrays, a)
	}
	return nil
}

// checkColumnsCanBeMap refuses columns that can hold no map.
func (f textReader) checkColumnsCanBeMap(ctx context.Context, t *table.Table, head table.Header) error {
	numeric := pick.Filter(f.Arrays, func(a *array.Array) bool { return a.Read != nil })
	repeats := func(a *array.Array) bool {
		values, _, _ := a.Values(ctx)
		return series.RepeatsAsAxis(values)
	}
	switch {
	case len(numeric) < 3:
		return fmt.Errorf("a map needs three columns of numbers (bias, frequency and signal), or a matrix with its "+
			"axes, but the table has %s; a list of line positions is read by `load-points`", describeColumns(f.Arrays))
	case head.Names == nil && !slices.ContainsFunc(numeric, repeats):
		return errNoAxes(t)
	}
	return nil
}

func errNoAxes(t *table.Table) error {
	if last := len(t.Above) - 1; last >= 0 && !t.Above[last].Comment() {
		for _, cells := range t.Splits(t.Above[last]) {
			if err := faultInTopAxis(t, table.Row{Line: t.Above[last].Number, Cells: cells}); err != nil {
				return err
			}
		}
	}
	return t.First().Errorf("found no axes: a matrix needs one along its first row and one down its first column, " +
		"and a table of columns needs a row for each bias and frequency; axes from elsewhere go in " +
		remark.OutsideAxisSettings)
}

func describeColumns(arrays []*array.Array) string {
	var parts []string
	for _, a := range arrays {
		parts = append(parts, fmt.Sprintf("%q", a.Name)+[]string{"", " (text)"}[pick.Point(a.Read == nil)])
	}
	return strings.Join(parts, ", ")
}
