package infer

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/physics"
)

// A Crosstalk is the matrix that takes the controls to the fluxes and offset charges.
type Crosstalk struct {
	Driven, Controls []string
	// Matrix has a row for each of Driven. Inverse has one for each of Controls, and is nil where there is none.
	Matrix, Inverse [][]Estimate
}

// Crosstalk returns the matrix of the first scan over the controls that act on anything, or nil if it has only one entry.
func (s *Solution) Crosstalk() *Crosstalk {
	c, specs := &Crosstalk{}, s.Circuit.Params()
	for _, spec := range specs {
		if _, given := s.Given[spec.Name]; spec.Role == physics.RoleGain && given {
			c.Driven, c.Controls = append(c.Driven, spec.Drives), append(c.Controls, spec.Control)
		}
	}
	c.Driven, c.Controls = slices.Compact(c.Driven), slices.Compact(slices.Sorted(slices.Values(c.Controls)))
	if len(c.Driven)*len(c.Controls) < 2 {
		return nil
	}
	estimates := s.Estimates()
	var entries []int
	for _, driven := range c.Driven {
		var row []Estimate
		for _, control := range c.Controls {
			i := slices.IndexFunc(specs, func(spec physics.Param) bool { return spec.Drives == driven && spec.Control == control })
			row, entries = append(row, estimates[i]), append(entries, i)
		}
		c.Matrix = append(c.Matrix, row)
	}
	if len(c.Driven) == len(c.Controls) {
		c.Inverse = s.inverseOf(entries, len(c.Driven))
	}
	return c
}

// inverseOf inverts the n by n matrix of some parameters.
func (s *Solution) inverseOf(entries []int, n int) [][]Estimate {
	flat := s.Propagate(func(values []float64) (quantities []physics.Quantity) {
		matrix := mat.NewDense(n, n, nil)
		for k, i := range entries {
			matrix.Set(k/n, k%n, values[i])
		}
		var inverse mat.Dense
		if inverse.Inverse(matrix) != nil {
			return nil
		}
		for k := range entries {
			quantities = append(quantities, physics.Quantity{Name: fmt.Sprint("inverse ", k), Value: inverse.At(k/n, k%n)})
		}
		return quantities
	})
	if len(flat) < len(entries) {
		return nil
	}
	rows := slices.Collect(slices.Chunk(flat, n))
	for _, row := range rows {
		// Zero is a fair value for an entry, which counts against the largest of its row.
		size := 0.0
		for _, e := range row {
			size = max(size, math.Abs(e.Value))
		}
		for k := range row {
			row[k].Resize(size)
		}
	}
	return rows
}

// Resize judges the estimate anew, against another size than its own.
func (e *Estimate) Resize(size float64) {
	e.Size, e.Undetermined = size, false
	e.judge()
}
