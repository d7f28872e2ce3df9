package formats

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/table"
)

// readColumns makes an array of each column.
func (f textReader) readColumns(ctx context.Context, t *table.Table, head header) error {
	width, least := len(t.Numeric), 0
	if len(head.names) > width && head.recognised > 0 && t.Aligned() {
		return head.mismatch(t)
	}
	first := t.First()
	if t.Numeric[0] && table.IsWord(first.Cell(0)) && head.names == nil {
		if err := faultInTopAxis(t, first); err != nil {
			return err
		}
	}
	if width > maxColumns {
		return errNoAxes(t)
	}
	columns, words := make([]column, width), make([][]string, width)
	for i, numeric := range t.Numeric {
		if numeric {
			columns[i].re = make([]float64, 0, capacity(t))
			// A column that is empty throughout, as after a closing separator, need not be written.
			if head.name(i) != "" || first.Cell(i) != "" {
				least = i + 1
			}
		}
	}
	rows := 0
	err := f.eachRow(ctx, t, least, max(width, len(head.names)), func(row table.Row) error {
		rows++
		for i, numeric := range t.Numeric {
			if !numeric {
				words[i] = append(words[i], row.Cell(i))
				continue
			}
			n, err := t.Number(row.Cell(i))
			if err == nil {
				err = columns[i].add(n)
			}
			if err != nil {
				return row.Errorf("%s: %w", head.describe(i), err)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	f.Format = "text table"
	for i, name := range head.arrayNames(width) {
		// NumPy writes the axes beside a complex signal as complex numbers too.
		if !slices.ContainsFunc(columns[i].im, func(v float64) bool { return v != 0 }) {
			columns[i].im = nil
		}
		a := columns[i].array(name, rows)
		switch {
		case words[i] != nil:
			a = &array.Array{Name: name, Shape: []int{rows}, Type: "text", Text: func() ([]string, error) { return words[i], nil }}
		case columns[i].filled == 0:
			continue
		}
		if _, unit := splitUnit(head.name(i)); a.Unit == "" {
			a.Unit = unit
		} else if unit != "" && unit != standardUnit(a.Unit) {
			return t.First().Errorf("%s: its cells are in %s, which is not the header's unit", head.describe(i), a.Unit)
		}
		f.Arrays = append(f.Arrays, a)
	}
	return nil
}

// checkColumnsCanBeMap refuses columns that can hold no map.
func (f textReader) checkColumnsCanBeMap(ctx context.Context, t *table.Table, head header) error {
	numeric := filter(f.Arrays, func(a *array.Array) bool { return a.Read != nil })
	repeats := func(a *array.Array) bool {
		values, _, _ := a.Values(ctx)
		return repeatsAsAxis(values)
	}
	switch {
	case len(numeric) < 3:
		return fmt.Errorf("a map needs three columns of numbers (bias, frequency and signal), or a matrix with its axes, but the "+
			"table has %s; a list of line positions is read by `load-points`", describeColumns(f.Arrays))
	case head.names == nil && !slices.ContainsFunc(numeric, repeats):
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
	return t.First().Errorf("found no axes: a matrix needs one along its first row and one down its first column, and a " +
		"table of columns needs a row for each bias and frequency; axes from elsewhere go in " + outsideAxisSettings)
}

func describeColumns(arrays []*array.Array) string {
	var parts []string
	for _, a := range arrays {
		parts = append(parts, fmt.Sprintf("%q", a.Name)+[]string{"", " (text)"}[point(a.Read == nil)])
	}
	return strings.Join(parts, ", ")
}
