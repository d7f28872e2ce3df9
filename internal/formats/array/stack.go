package array

import (
	"context"
	"fmt"
	"slices"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
)

// Stack makes vectors the rows of a matrix. Where one is nil, or shorter than the longest, the matrix has NaN.
func Stack(name string, rows []*Array) *Array {
	// MATLAB drops an imaginary part that is all zeros, so the rows may differ in that.
	present := pick.Filter(rows, func(a *Array) bool { return a != nil })
	model := pick.Best(present, func(a *Array) int { return pick.Point(a.Complex) })[0]
	width := pick.Best(present, (*Array).Len)[0].Len()
	a := &Array{Name: name, Shape: []int{len(rows), width}, Type: model.Type, Complex: model.Complex,
		Label: model.Label, Unit: model.Unit}
	if model.Role == Swept || model.Role == Measured && width > 1 {
		a.Role = model.Role
	}
	a.Check = func() error {
		held := 0
		for _, row := range present {
			if err := row.Verify(); err != nil {
				return err
			}
			if held += row.Len(); naming.StandardUnit(row.Unit) != naming.StandardUnit(a.Unit) {
				return fmt.Errorf("some traces give it in %q, and others in %q", a.Unit, row.Unit)
			}
		}
		return CheckSparseness(len(rows), width, held)
	}
	a.Read = func(ctx context.Context, into Target) error {
		for i, row := range rows {
			place := into.Axes[0].Place(i)
			if place == Skip {
				continue
			}
			if row == nil || row.Len() < width {
				into.Blank([]int{i, 0}, []int{1, width}, a.Complex)
			}
			if row == nil {
				continue
			}
			own := into
			own.Data, own.Axes = into.Data[place:], slices.Repeat([]Axis{{Len: 1}}, len(row.Shape))
			if long := row.LongDims(); len(long) == 1 {
				own.Axes[long[0]] = into.Axes[1]
				own.Axes[long[0]].Len = row.Len()
			} else if first := into.Axes[1].Place(0); first == Skip {
				continue
			} else {
				own.Data = own.Data[first:]
			}
			if err := row.Read(ctx, own); err != nil {
				return row.Blame(err)
			}
		}
		return nil
	}
	return a
}

// maxSparseness bounds a map's cells for each measured value, so that a small file cannot ask for a huge map.
const maxSparseness = 200

// CheckSparseness refuses a large grid of which the values would fill next to nothing.
func CheckSparseness(biases, frequencies, values int) error {
	if cells := biases * frequencies; cells > 1<<20 && cells > maxSparseness*values {
		return fmt.Errorf("the %d values do not lie on a grid: they have %d biases and %d frequencies", values, biases,
			frequencies)
	}
	return nil
}
