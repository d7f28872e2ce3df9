package converge

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"fluxtrace/physics"
)

const (
	// mostRows bounds a table that chooses its own sizes.
	mostRows = 48
	// A table that chooses its own sizes goes down until the error is hopeless times the tolerance.
	hopeless = 100
)

// A Variation changes some numbers of a truncation together.
type Variation struct {
	Axes []physics.Axis
	// Sizes has, for each row, a size for each of Axes. If it is nil there is one axis, and the table chooses.
	Sizes [][]int
}

// A Table holds the errors along one variation, cheapest first.
type Table struct {
	Axes []physics.Axis
	Rows []Row
}

// A Row compares a size with the reference's, while the other axes are held.
type Row struct {
	Sizes []int
	Difference
}

// SizesOf returns t's sizes along some axes.
func SizesOf(t physics.Truncation, axes []physics.Axis) []int {
	sizes := make([]int, len(axes))
	for i, axis := range axes {
		sizes[i] = axis.Size(t)
	}
	return sizes
}

func with(t physics.Truncation, axes []physics.Axis, sizes []int) physics.Truncation {
	for i, axis := range axes {
		t = axis.With(t, sizes[i])
	}
	return t
}

// states is the factor that some sizes add to the number of states, which stands for their cost.
func states(axes []physics.Axis, sizes []int) float64 {
	product := 1.0
	for i, axis := range axes {
		switch axis.Key {
		case "charge":
			product *= float64(2*sizes[i] + 1)
		case "grid": // it adds no states, and costs little
			product *= 1 + float64(sizes[i])/100
		default:
			product *= float64(sizes[i])
		}
	}
	return product
}

// changesQubit reports whether each size needs its own solution of the qubit.
func (v Variation) changesQubit() bool {
	return v.Axes[0].Key != "qubit_levels" && v.Axes[0].Key != "fock"
}

// tabulate measures a variation about base. Sizes too small to hold the lines are left out.
func (s *Subject) tabulate(ctx context.Context, v Variation, base, used, reference physics.Truncation, tolerance float64) (Table, error) {
	top := with(base, v.Axes, SizesOf(reference, v.Axes))
	if !s.Holds(top) {
		base, top = reference, reference // as when the basis has fewer states than the reference keeps levels
	}
	sizes := slices.Clone(v.Sizes)
	if sizes == nil {
		sizes = sizesUpTo(v.Axes[0].Size(reference), v.Axes[0].Size(used))
	}
	sizes = slices.DeleteFunc(sizes, func(size []int) bool { return !s.Holds(with(base, v.Axes, size)) })
	if len(sizes) == 0 {
		return Table{}, fmt.Errorf("no size of %s that is to be tried holds the lines within the limits", v.Axes[0].Key)
	}
	slices.SortStableFunc(sizes, func(a, b []int) int { return cmp.Compare(states(v.Axes, a), states(v.Axes, b)) })
	if !v.changesQubit() {
		family := []physics.Truncation{top}
		for _, size := range sizes {
			family = append(family, with(base, v.Axes, size))
		}
		if err := s.solve(ctx, family...); err != nil {
			return Table{}, err
		}
	}
	table := Table{Axes: v.Axes}
	for _, size := range slices.Backward(sizes) {
		difference, err := s.compare(ctx, with(base, v.Axes, size), top)
		if err != nil {
			return Table{}, err
		}
		table.Rows = append(table.Rows, Row{Sizes: size, Difference: difference})
		// The next row errs by more, so it needs fewer digits.
		s.tolerance = max(tolerance, difference.Error) / referenceMargin
		if v.Sizes == nil && v.changesQubit() && size[0] <= v.Axes[0].Size(used) && difference.Error > hopeless*tolerance {
			break
		}
	}
	slices.Reverse(table.Rows)
	return table, nil
}

// sizesUpTo lists sizes below the reference's, among them the one used.
func sizesUpTo(reference, used int) [][]int {
	var sizes [][]int
	step := (reference + mostRows - 1) / mostRows
	for size := 1; size <= reference; size++ {
		if size == used || size%step == 0 && size < reference {
			sizes = append(sizes, []int{size})
		}
	}
	return sizes
}
