package array

import (
	"io"
	"slices"

	"fluxtrace/internal/formats/remark"
)

// Contents is what a container makes of an open data file.
type Contents struct {
	Format  string // for people: "NumPy npz"
	Arrays  []*Array
	Remarks remark.Remarks

	Ours    bool // written by this program, so its orientation and unit are known
	Picture bool
	Pixels  *[4]int // the part of a picture that was read, if not all
	// Rounding is how far a picture's colours may have moved its values, which run from 0 to 1.
	Rounding float64
	// UnitInTitle is the unit of frequency that a line above a table states, if any.
	UnitInTitle string
	// Numbers lists the single numbers that the format keeps apart from its arrays, if it does.
	Numbers func() []*Array
	// ColumnMajor says that the program that wrote the file flattens arrays with their first index running fastest.
	ColumnMajor bool
	// Counters are axes that only count their places, and stand in for the true ones.
	Counters []*Array
	Closer   io.Closer
}

// ArraysAndNumbers lists the arrays, and then the single numbers.
func (c *Contents) ArraysAndNumbers() []*Array {
	if c.Numbers == nil {
		return c.Arrays
	}
	return slices.Concat(c.Arrays, c.Numbers())
}

// Close lets go of the file. Its arrays cannot be read afterwards.
func (c *Contents) Close() error {
	if c.Closer == nil {
		return nil
	}
	return c.Closer.Close()
}

// A Purpose is the part of a map that a file is opened for. A text leaves its layout open without it.
type Purpose int

// The purposes.
const (
	ForMap Purpose = iota
	ForAxis
	ForTrace
)
