package axes

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

// A gridAxis is one axis of a signal's array on its way to being an axis of the map.
type gridAxis struct {
	order  []int     // the indices that are kept, by ascending value
	levels []float64 // their distinct values
	level  []int     // of each index in order
}

// assembleGrid builds a map whose bias and frequency each run along one axis of the signal. The reader sorts,
// transposes and selects as it goes.
func (r *reading) assembleGrid(ctx context.Context, c cut, l *Loaded) error {
	bias, err := r.gridAxis(r.bias, c, l)
	if err != nil {
		return err
	}
	frequency, err := r.gridAxis(r.frequency, c, l)
	if err != nil {
		return err
	}
	rows, width := len(bias.order), len(frequency.order)
	if err := spectrum.CheckSize(rows, width); err != nil {
		return err
	}
	axes := make([]array.Axis, len(r.first.Shape))
	for d, n := range r.first.Shape {
		switch kept := c.kept(d, n); {
		case d == r.bias.dims[0]:
			axes[d] = placed(bias.order, n, width)
		case d == r.frequency.dims[0]:
			axes[d] = placed(frequency.order, n, 1)
		case d == c.pairDim:
		case len(kept) == 0:
			return errNothingSelected
		case len(kept) > 1:
			return askToSelect(r.along(d), l.Reading)
		default:
			axes[d] = array.Only(kept[0], n)
		}
	}
	re, im, err := r.readSignal(ctx, axes, rows*width, c, l)
	if err != nil {
		return err
	}
	if len(bias.levels) == rows && len(frequency.levels) == width {
		l.Map = &spectrum.Map{Bias: bias.levels, Frequency: frequency.levels, Signal: re, Imag: im}
		return nil
	}
	mean, err := newAverager(bias.levels, frequency.levels, im != nil)
	if err != nil {
		return err
	}
	for i, row := range bias.level {
		for j, column := range frequency.level {
			mean.add(row*len(frequency.levels)+column, re, im, i*width+j)
		}
	}
	mean.finish(l)
	return nil
}

// kept lists the indices along an axis that the selection leaves.
func (c cut) kept(d, n int) []int {
	var kept []int
	for i := range n {
		if !slices.ContainsFunc(c.fixed, func(f fixedCoordinate) bool {
			return f.dims[0] == d && !f.holds(f.Values[i])
		}) {
			kept = append(kept, i)
		}
	}
	return kept
}

func (r *reading) gridAxis(along *coordinate, c cut, l *Loaded) (gridAxis, error) {
	values := along.Values
	selected := c.kept(along.dims[0], len(values))
	axis := gridAxis{order: pick.Filter(selected, func(i int) bool { return !math.IsNaN(values[i]) })}
	if len(axis.order) == 0 {
		return axis, errNothingSelected
	}
	if lost := len(selected) - len(axis.order); lost > 0 {
		l.Note(fmt.Sprintf("%d of the %d values of %q were never set, and are left out", lost, len(selected),
			along.name()))
	}
	slices.SortStableFunc(axis.order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	sorted := make([]float64, len(axis.order))
	for k, i := range axis.order {
		sorted[k] = values[i]
	}
	axis.levels = series.Levels(sorted)
	further := pick.Filter(r.furtherSweeps(c), func(other *coordinate) bool {
		return slices.Equal(other.dims, along.dims)
	})
	for k, v := range sorted {
		if axis.level = append(axis.level, series.LevelOf(axis.levels, v)); k == 0 || axis.level[k] != axis.level[k-1] {
			continue
		}
		for _, other := range further {
			if other.differs(axis.order[k], axis.order[k-1]) {
				return axis, askToSelect(other, l.Reading)
			}
		}
	}
	return axis, nil
}

// differs reports whether two of the coordinate's values are different steps of it.
func (c *coordinate) differs(i, j int) bool {
	return math.Abs(c.Values[i]-c.Values[j]) > 1e-5*(c.High-c.Low)/float64(c.Distinct)
}

// placed is the axis of length n that puts the indices in order, stride apart.
func placed(order []int, n, stride int) array.Axis {
	if len(order) == n && slices.IsSorted(order) {
		return array.Axis{Len: n, Stride: stride}
	}
	places := slices.Repeat([]int{array.Skip}, n)
	for k, i := range order {
		places[i] = k * stride
	}
	return array.Axis{Len: n, Places: places}
}
