package formats

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/table"
)

// A column is the numbers in one column of a table.
type column struct {
	re, im []float64 // im is nil until a complex number comes
	unit   string    // that its cells carry
	filled int       // cells with a number
}

func (c *column) add(n table.Number) error {
	if n.Complex && c.im == nil {
		c.im = make([]float64, len(c.re), cap(c.re))
	}
	if c.re = append(c.re, n.Re); c.im != nil {
		c.im = append(c.im, n.Im)
	}
	if math.IsNaN(n.Re) {
		return nil
	}
	if c.filled++; c.filled == 1 {
		c.unit = n.Unit
	} else if !strings.EqualFold(c.unit, n.Unit) {
		return fmt.Errorf("its unit is %q here and %q above; give the whole column one unit", n.Unit, c.unit)
	}
	return nil
}

// array wraps the numbers, which are in row-major order.
func (c *column) array(name string, shape ...int) *array.Array {
	a := array.FromValues(name, c.re, shape...)
	if a.Unit = c.unit; c.im != nil {
		a.Type, a.Complex = "complex128", true
		a.Read = func(_ context.Context, into array.Target) error {
			into.PutValues(c.re)
			into.Data = into.Data[into.Imag:]
			into.PutValues(c.im)
			return nil
		}
	}
	return a
}

// columnAt returns one column of a matrix of a width.
func (c column) columnAt(index, width int) []float64 {
	var values []float64
	for i := index; i < len(c.re); i += width {
		values = append(values, c.re[i])
	}
	return values
}

// part drops the first rows and columns of a matrix of a width, in place.
func (c column) part(rows, columns, width int) column {
	for _, values := range []*[]float64{&c.re, &c.im} {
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
