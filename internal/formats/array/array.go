// Package array is the view of a data file that all formats share: named arrays that are read on demand.
package array

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"fluxtrace/internal/spectrum"
)

// Limits on what a file may declare.
const (
	MaxValues = 2 * spectrum.MaxCells // read from one array at once
	MaxArrays = 50_000
	MaxRank   = 32
	// MaxInflation is the most that deflate, the strongest compression read here, can shrink anything.
	MaxInflation = 1040
)

// An Array is one named block of values in a file. Numbers have Read, text has Text, and the rest has Problem.
type Array struct {
	Name string // unique in its file, with "/" after each group
	// Aliases are other names that the file has for it.
	Aliases []string
	Shape   []int  // as the file's own tools show it
	Type    string // for people: "float32"
	// Label and Unit are what the file says of the values, if anything.
	Label, Unit string
	Complex     bool

	// Dimensions names each axis, where the file does. Arrays that share a name share that axis, and the array
	// of that very name is the axis' own scale. It is nil or as long as Shape, and a name may be empty.
	Dimensions []string
	// Role is what the file declares the array to be.
	Role Role
	// Growing says that the array was made to be appended to, so it may be shorter than its axis.
	Growing bool

	// Check, if set, confirms that the file holds what Shape promises. It comes before any allocation.
	Check func() error
	Read  func(ctx context.Context, into Target) error
	Text  func() ([]string, error)
	// Letters reads the codes of a matrix of characters, which is how MATLAB keeps words, in column-major order.
	Letters func(ctx context.Context) ([]float64, error)
	// Problem says why the values cannot be read.
	Problem error
}

// A Role tells what was set from what was measured.
type Role int

// The roles.
const (
	Undeclared Role = iota
	Swept
	Measured
	// Inferred values stand behind a swept or measured array, or follow from it. They serve only where they are named.
	Inferred
)

// Count returns the number of elements in a shape, or a number past every limit where that would overflow.
func Count(shape []int) int {
	const huge = 1 << 50
	count := 1
	for _, n := range shape {
		switch {
		case n == 0:
			return 0
		case n < 0 || n > huge/count:
			count = huge
		default:
			count *= n
		}
	}
	return count
}

// Len is the number of elements.
func (a *Array) Len() int { return Count(a.Shape) }

// LongDims lists the axes that have more than one element.
func (a *Array) LongDims() []int {
	var dims []int
	for d, n := range a.Shape {
		if n > 1 {
			dims = append(dims, d)
		}
	}
	return dims
}

// Dimension returns the name of an axis, or "".
func (a *Array) Dimension(d int) string {
	if d < len(a.Dimensions) {
		return a.Dimensions[d]
	}
	return ""
}

// Verify reports why the array's numbers cannot be read, as far as that is known without reading them.
func (a *Array) Verify() error {
	var err error
	switch {
	case a.Problem != nil:
		err = a.Problem
	case a.Read == nil:
		err = fmt.Errorf("it holds %s, not numbers", a.Type)
	case a.Check != nil:
		err = a.Check()
	}
	return a.Blame(err)
}

// Blame puts the array's name before an error, and passes nil through.
func (a *Array) Blame(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("array %q: %w", a.Name, err)
}

// Values reads the whole array in row-major order. im is nil for real numbers.
func (a *Array) Values(ctx context.Context) (re, im []float64, err error) {
	if err := a.Verify(); err != nil {
		return nil, nil, err
	}
	n, parts := a.Len(), 1
	if a.Complex {
		parts = 2
	}
	if n*parts > MaxValues {
		return nil, nil, a.Blame(fmt.Errorf("%s values are past the limit of %d", ShapeText(a.Shape), MaxValues))
	}
	into := Target{Data: Allocate(n * parts), Axes: RowMajor(a.Shape), Imag: n}
	if n > 0 {
		if err := a.Read(ctx, into); err != nil {
			return nil, nil, a.Blame(err)
		}
	}
	if a.Complex {
		im = into.Data[n:]
	}
	return into.Data[:n:n], im, nil
}

// FromValues wraps real numbers that are already in memory, in row-major order.
func FromValues(name string, values []float64, shape ...int) *Array {
	return &Array{Name: name, Shape: shape, Type: "float64", Read: func(_ context.Context, into Target) error {
		into.PutValues(values)
		return nil
	}}
}

// ShapeText gives "81 x 2793", or "scalar".
func ShapeText(shape []int) string {
	if len(shape) == 0 {
		return "scalar"
	}
	parts := make([]string, len(shape))
	for d, n := range shape {
		parts[d] = strconv.Itoa(n)
	}
	return strings.Join(parts, " x ")
}
