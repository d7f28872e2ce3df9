package qcodes

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"

	"fluxtrace/internal/formats/container/npy"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/table"
)

// A runReader gathers each measured parameter with the values of its axes. QCoDeS gives each its own rows.
type runReader struct {
	parameters []Parameter
	measured   []*measurement
	values     int // held so far

	blob    npy.Blobs
	decoded []runColumn // of one row
}

type measurement struct {
	members []int // parameters: the measured one, then its axes
	columns []runColumn
	// host is the parameter in whose rows it stands: itself, unless it is only linked to a measured one or to its axis.
	host int
}

func (m *measurement) inferred() bool { return m.host != m.members[0] }

// A runColumn holds numbers, which count in words where the parameter is text.
type runColumn struct {
	re, im []float64
	words  map[string]float64
}

func newRunReader(parameters []Parameter) *runReader {
	r := &runReader{parameters: parameters, decoded: make([]runColumn, len(parameters))}
	for i := range parameters {
		if !slices.ContainsFunc(parameters, func(other Parameter) bool { return slices.Contains(other.Axes, i) }) {
			r.measured = append(r.measured, newMeasurement(parameters, i))
		}
	}
	return r
}

// newMeasurement finds a parameter's axes. QCoDeS writes linked parameters into one row, so each lies on the axes of
// the others too.
func newMeasurement(parameters []Parameter, i int) *measurement {
	family := []int{i}
	for k := 0; k < len(family); k++ {
		family = append(family, pick.Filter(parameters[family[k]].linked, func(other int) bool {
			return !slices.Contains(family, other)
		})...)
	}
	own := parameters[i].Axes
	axes, host := own, i
	for k, other := range parameters {
		onItsAxis := slices.ContainsFunc(other.Axes, func(axis int) bool { return slices.Contains(family, axis) })
		wider := len(other.Axes) > len(axes) &&
			!slices.ContainsFunc(own, func(axis int) bool { return !slices.Contains(other.Axes, axis) })
		switch {
		case wider && own == nil && (onItsAxis || slices.Contains(family, k)):
			axes, host = other.Axes, k
		case wider && slices.Contains(family, k):
			axes = other.Axes
		}
	}
	return &measurement{members: append([]int{i}, axes...), columns: make([]runColumn, 1+len(axes)), host: host}
}

func (r *runReader) addRow(cells []Cell) error {
	for i, cell := range cells {
		if err := r.decode(cell, i); err != nil {
			return fmt.Errorf("%q: %w", r.parameters[i].Name, err)
		}
	}
	for _, m := range r.measured {
		if cells[m.host].Kind == Empty || m.columns == nil {
			continue
		}
		count, err := r.rowLength(m)
		if err != nil && m.inferred() {
			m.columns = nil // such as the raw record behind each trace, which fits no axis
			continue
		} else if err != nil {
			return err
		}
		if r.values += count * (len(m.members) + 1); r.values > array.MaxValues {
			return fmt.Errorf("it is past the limit of %d values", array.MaxValues)
		}
		for k, i := range m.members {
			m.columns[k].extend(r.decoded[i], count)
		}
	}
	return nil
}

// rowLength is the number of a measurement's values in the row, where single numbers hold for all.
func (r *runReader) rowLength(m *measurement) (int, error) {
	count := 1
	for _, i := range m.members {
		if n := len(r.decoded[i].re); n != 1 && count != 1 && n != count {
			return 0, fmt.Errorf("a row has %d values of %q beside %d of another parameter", n, r.parameters[i].Name,
				count)
		} else if n != 1 {
			count = n
		}
	}
	return count, nil
}

func (r *runReader) decode(cell Cell, parameter int) (err error) {
	into := &r.decoded[parameter]
	into.re, into.im = into.re[:0], into.im[:0]
	switch cell.Kind {
	case Empty:
		into.re = append(into.re, math.NaN())
	case Number:
		into.re = append(into.re, cell.Number)
	case Text:
		if into.words == nil {
			into.words = map[string]float64{}
		}
		if _, known := into.words[string(cell.Bytes)]; !known {
			into.words[string(cell.Bytes)] = float64(len(into.words))
		}
		into.re = append(into.re, into.words[string(cell.Bytes)])
	case Array:
		into.re, into.im, err = r.blob.Decode(cell.Bytes, into.re, into.im)
	}
	return err
}

// extend appends count values: those of a row, or its one value repeated.
func (c *runColumn) extend(row runColumn, count int) {
	if c.words = row.words; len(row.im) > 0 && c.im == nil {
		c.im = make([]float64, len(c.re), cap(c.re))
	}
	for k := range count {
		k = min(k, len(row.re)-1)
		c.re = append(c.re, row.re[k])
		if len(row.im) > 0 {
			c.im = append(c.im, row.im[k])
		} else if c.im != nil {
			c.im = append(c.im, 0)
		}
	}
}

// sharesAxes reports whether m was measured at the points of a longer measurement, or at the first of them.
func (m *measurement) sharesAxes(longer *measurement) bool {
	if len(m.members) != len(longer.members) || len(m.members) == 1 ||
		len(m.columns[0].re) > len(longer.columns[0].re) {
		return false
	}
	same := func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) }
	for k, parameter := range m.members[1:] {
		at, own := slices.Index(longer.members, parameter), m.columns[k+1].re
		if at < 1 || !slices.EqualFunc(own, longer.columns[at].re[:len(own)], same) {
			return false
		}
	}
	return true
}

// arrays makes a table of each set of parameters that were measured at the same points. The axes of the longest keep
// their own names, and those of another stand under its name.
func (r *runReader) arrays() []*array.Array {
	length := func(m *measurement) int { return len(m.columns[0].re) }
	measured := pick.Filter(r.measured, func(m *measurement) bool { return m.columns != nil && length(m) > 0 })
	slices.SortStableFunc(measured, func(a, b *measurement) int {
		return cmp.Or(pick.Point(a.inferred())-pick.Point(b.inferred()), length(b)-length(a))
	})
	var arrays []*array.Array
	var tables []*measurement
	named := map[int]bool{}
	for _, m := range measured {
		at := slices.IndexFunc(tables, m.sharesAxes)
		if at < 0 {
			at, tables = len(tables), append(tables, m)
		}
		table := tables[at]
		dimension := r.parameters[table.members[0]].Name + " row"
		for k, i := range m.members {
			if k > 0 && table != m {
				break
			}
			p := r.parameters[i]
			a := m.columns[k].array(array.CleanText(p.Name), length(table))
			a.Label, a.Unit, a.Dimensions = array.CleanText(p.Label), array.CleanText(p.Unit), []string{dimension}
			if k == 0 && m.inferred() {
				a.Role = array.Inferred
			} else if k == 0 {
				a.Role = array.Measured
			} else if a.Role = array.Swept; named[i] {
				a.Name = array.CleanText(r.parameters[m.members[0]].Name) + "/" + a.Name
			}
			arrays, named[i] = append(arrays, a), true
		}
	}
	return arrays
}

// array pads the column to a length.
func (c runColumn) array(name string, length int) *array.Array {
	values := table.Column{Re: c.re, Im: c.im}
	for len(values.Re) < length {
		if values.Re = append(values.Re, math.NaN()); values.Im != nil {
			values.Im = append(values.Im, math.NaN())
		}
	}
	if c.words == nil {
		return values.Array(name, length)
	}
	return &array.Array{Name: name, Shape: []int{length}, Type: "text", Text: func() ([]string, error) {
		known, text := map[float64]string{}, make([]string, length)
		for word, number := range c.words {
			known[number] = array.CleanText(word)
		}
		for i, number := range values.Re {
			text[i] = known[number]
		}
		return text, nil
	}}
}
