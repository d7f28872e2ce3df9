// Package traceset joins traces that were saved one at a time, as files or as groups, into the arrays of one map.
package traceset

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
)

// MaxFields is the most vectors and numbers that are kept of a trace.
const MaxFields = table.MaxColumns + table.MaxSettings

// A Trace is what was saved at one bias: vectors and single numbers, named from the trace's own group or file.
type Trace struct {
	Name   string
	Arrays []*array.Array
}

// Join makes a matrix [trace, point] of each vector that the traces have, and a vector of each number. Where
// no number in the traces is a bias, it adds those that differ between their names. All names get a prefix.
func Join(ctx context.Context, f *array.Contents, prefix string, traces []Trace) []*array.Array {
	names := make([]string, len(traces))
	for i, t := range traces {
		names[i] = t.Name
	}
	numbered := ReadTraceNames(names)
	order := numbered.order(len(traces))
	var fields []string
	rows := map[string][]*array.Array{}
	for row, i := range order {
		for _, a := range traces[i].Arrays {
			// What the first few traces lack is no part of the sweep, and would only make tables of nothing.
			if rows[a.Name] == nil && row < fewestTraces && len(fields) < MaxFields {
				fields, rows[a.Name] = append(fields, a.Name), make([]*array.Array, len(traces))
			}
			if rows[a.Name] != nil {
				rows[a.Name][row] = a
			}
		}
	}
	var joined []*array.Array
	holdsBias, square := false, false
	for _, field := range fields {
		a := array.Stack(array.JoinName(prefix, field, "signal"), rows[field])
		// The last trace of a sweep that was stopped may well lack something.
		if lacking := len(pick.Filter(rows[field], func(a *array.Array) bool { return a == nil })); lacking > 1 &&
			a.Shape[1] > 1 {
			f.Remarks.Warn(remark.SkippedRows, "%d of the %d traces lack %q", lacking, len(traces), field)
		}
		if a.Shape[1] == 1 {
			a = asVector(a)
			values, _, _ := a.Values(ctx)
			holdsBias = holdsBias || array.QuantityOf(a) == array.BiasQuantity && series.New(values).Distinct > 1
		}
		joined, square = append(joined, a), square || len(a.Shape) == 2 && a.Shape[1] == len(traces)
	}
	if !holdsBias {
		joined = append(joined, numbersInNames(f, prefix, numbered, order)...)
	}
	if square { // the lengths then do not tell the axes apart
		for _, a := range joined {
			a.Dimensions = []string{prefix + " trace", prefix + " step"}[:len(a.Shape)]
		}
	}
	return joined
}

// Vectors keeps a trace's vectors and single numbers, and cuts up its matrices of two columns. Beside a vector
// of their length those are real and imaginary parts, and otherwise a table.
func Vectors(arrays []*array.Array) []*array.Array {
	vectors := pick.Filter(arrays, isVector)
	for _, a := range arrays {
		if a.Read == nil || a.Complex || len(a.Shape) != 2 || slices.Min(a.Shape) != 2 {
			continue
		}
		columns := array.ColumnsOf(a)
		if slices.ContainsFunc(arrays, func(other *array.Array) bool {
			return isVector(other) && other.Len() == columns[0].Len()
		}) {
			columns[0].Name, columns[1].Name = a.Name+"/real", a.Name+"/imag"
		}
		vectors = append(vectors, columns...)
	}
	return vectors
}

// isVector also holds of a single number.
func isVector(a *array.Array) bool { return a.Read != nil && a.Len() > 0 && len(a.LongDims()) <= 1 }

// fewestTraces is the least that are joined unasked.
const fewestTraces = 3

func numbersInNames(f *array.Contents, prefix string, numbered traceNames, order []int) []*array.Array {
	var arrays []*array.Array
	for _, s := range numbered {
		values := make([]float64, len(order))
		for row, i := range order {
			values[row] = s.Values[i]
		}
		a := array.FromValues(array.JoinName(prefix, s.name, ""), values, len(values))
		a.Unit = s.unit
		whole := !slices.ContainsFunc(values, func(v float64) bool { return v != math.Trunc(v) || v < 0 })
		if array.QuantityOf(a) != array.BiasQuantity && whole {
			a.Label = "index" // or a time of day; either yields to any other vector
			f.Counters = append(f.Counters, a)
		} else if s.dashed {
			f.Remarks.Warn(remark.GuessedAxis, "every name has a dash before its %q, which is taken as no minus sign",
				s.name)
		}
		arrays = append(arrays, a)
	}
	return arrays
}

// asVector drops the second axis of a matrix of one column.
func asVector(matrix *array.Array) *array.Array {
	vector := *matrix
	vector.Shape = matrix.Shape[:1]
	vector.Read = func(ctx context.Context, into array.Target) error {
		into.Axes = []array.Axis{into.Axes[0], {Len: 1}}
		return matrix.Read(ctx, into)
	}
	return &vector
}

// IsMap reports whether an array is too wide both ways to be the table of one trace.
func IsMap(a *array.Array) bool {
	return len(pick.Filter(a.Shape, func(n int) bool { return n > array.WidestTable })) > 1
}
