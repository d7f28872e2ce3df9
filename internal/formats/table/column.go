package table

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

// A Column is the numbers in one column of a table.
type Column struct {
	Re, Im []float64 // im is nil until a complex number comes
	Unit   string    // that its cells carry
	Filled int       // cells with a number
}

// Add appends a number, which must have the unit of those before it.
func (c *Column) Add(n Number) error {
	if n.Complex && c.Im == nil {
		c.Im = make([]float64, len(c.Re), cap(c.Re))
	}
	if c.Re = append(c.Re, n.Re); c.Im != nil {
		c.Im = append(c.Im, n.Im)
	}
	if math.IsNaN(n.Re) {
		return nil
	}
	if c.Filled++; c.Filled == 1 {
		c.Unit = n.Unit
	} else if !strings.EqualFold(c.Unit, n.Unit) {
		return fmt.Errorf("its unit is %q here and %q above; give the whole column one unit", n.Unit, c.Unit)
	}
	return nil
}

// Array wraps the numbers, which are in row-major order.
func (c *Column) Array(name string, shape ...int) *array.Array {
	a := array.FromValues(name, c.Re, shape...)
	if a.Unit = c.Unit; c.Im != nil {
		a.Type, a.Complex = "complex128", true
		a.Read = func(_ context.Context, into array.Target) error {
			into.PutValues(c.Re)
			into.Data = into.Data[into.Imag:]
			into.PutValues(c.Im)
			return nil
		}
	}
	return a
}

// ColumnAt returns one column of a matrix of a width.
func (c Column) ColumnAt(index, width int) []float64 {
	var values []float64
	for i := index; i < len(c.Re); i += width {
		values = append(values, c.Re[i])
	}
	return values
}

// Part drops the first rows and columns of a matrix of a width, in place.
func (c Column) Part(rows, columns, width int) Column {
	for _, values := range []*[]float64{&c.Re, &c.Im} {
		if *values == nil {
			continue
		}
		kept := (*values)[:0]
		for row := range slices.Chunk((*values)[rows*width:], width) {
			kept = append(kept, row[columns:]...)
		}
		*values = kept
	}
	return c
}
