package formats

import (
	"context"
	"fmt"
	"slices"

	"fluxtrace/internal/formats/array"
)

// stack makes vectors the rows of a matrix. Where one is nil, or shorter than the longest, the matrix has NaN.
func stack(name string, rows []*array.Array) *array.Array {
	// MATLAB drops an imaginary part that is all zeros, so the rows may differ in that.
	present := filter(rows, func(a *array.Array) bool { return a != nil })
	model := best(present, func(a *array.Array) int { return point(a.Complex) })[0]
	width := best(present, (*array.Array).Len)[0].Len()
	a := &array.Array{Name: name, Shape: []int{len(rows), width}, Type: model.Type, Complex: model.Complex, Label: model.Label, Unit: model.Unit}
	if model.Role == array.Swept || model.Role == array.Measured && width > 1 {
		a.Role = model.Role
	}
	a.Check = func() error {
		held := 0
		for _, row := range present {
			if err := row.Verify(); err != nil {
				return err
			}
			if held += row.Len(); standardUnit(row.Unit) != standardUnit(a.Unit) {
				return fmt.Errorf("some traces give it in %q, and others in %q", a.Unit, row.Unit)
			}
		}
		return checkSparseness(len(rows), width, held)
	}
	a.Read = func(ctx context.Context, into array.Target) error {
		for i, row := range rows {
			place := into.Axes[0].Place(i)
			if place == array.Skip {
				continue
			}
			if row == nil || row.Len() < width {
				into.Blank([]int{i, 0}, []int{1, width}, a.Complex)
			}
			if row == nil {
				continue
			}
			own := into
			own.Data, own.Axes = into.Data[place:], slices.Repeat([]array.Axis{{Len: 1}}, len(row.Shape))
			if long := row.LongDims(); len(long) == 1 {
				own.Axes[long[0]] = into.Axes[1]
				own.Axes[long[0]].Len = row.Len()
			} else if first := into.Axes[1].Place(0); first == array.Skip {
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

func checkSparseness(biases, frequencies, values int) error {
	if cells := biases * frequencies; cells > 1<<20 && cells > maxSparseness*values {
		return fmt.Errorf("the %d values do not lie on a grid: they have %d biases and %d frequencies", values, biases, frequencies)
	}
	return nil
}
