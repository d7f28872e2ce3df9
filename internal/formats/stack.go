package formats

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"

	"fluxtrace/internal/formats/array"
)

// lastIndex finds the innermost index in a name such as "runs(2)/traces{3}".
var lastIndex = regexp.MustCompile(`^(.*)[({](\d+)[)}]([^({]*)$`)

// stackElements joins the elements of a MATLAB cell or struct array that holds one trace for each bias:
// "runs(1)/s21", "runs(2)/s21" and so on become the rows of "runs/s21". Containers that hold whole maps, or vectors
// that have nothing to do with each other, stay as they are.
func stackElements(arrays []*array.Array) []*array.Array {
	type field struct{ container, rest string }
	rows, keys, holdsMaps := map[field][]*array.Array{}, map[*array.Array]field{}, map[string]bool{}
	misfit := map[field]bool{}
	for _, a := range arrays {
		if parts := lastIndex.FindStringSubmatch(a.Name); parts != nil {
			key := field{parts[1], parts[3]}
			rows[key], keys[a] = append(rows[key], a), key
			misfit[key] = misfit[key] || a.Read == nil || a.Len() != rows[key][0].Len() || parts[2] != strconv.Itoa(len(rows[key]))
			holdsMaps[key.container] = holdsMaps[key.container] || a.Read != nil && len(a.LongDims()) > 1
		}
	}
	var joined []*array.Array
	for _, a := range arrays {
		switch key, indexed := keys[a]; {
		case !indexed || misfit[key] || holdsMaps[key.container] || len(rows[key]) < 3:
			joined = append(joined, a)
		case a == rows[key][0]:
			joined = append(joined, stack(key.container+key.rest, rows[key]))
		}
	}
	return joined
}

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

// gathered is the vector of source's values at some indices, with NaN where an index is out of its range.
func gathered(source *array.Array, indices []int) *array.Array {
	a := *source
	a.Shape = []int{len(indices)}
	if source.Text != nil {
		a.Text = func() ([]string, error) {
			known, err := source.Text()
			words := make([]string, len(indices))
			for k, i := range indices {
				if i >= 0 && i < len(known) {
					words[k] = known[i]
				}
			}
			return words, err
		}
		return &a
	}
	a.Read = func(ctx context.Context, into array.Target) error {
		known, _, err := source.Values(ctx)
		values := slices.Repeat([]float64{math.NaN()}, len(indices))
		for k, i := range indices {
			if i >= 0 && i < len(known) {
				values[k] = known[i]
			}
		}
		into.PutValues(values)
		return err
	}
	return &a
}
