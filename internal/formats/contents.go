package formats

import (
	"io"
	"slices"

	"fluxtrace/internal/formats/array"
)

// Contents is what a container makes of an open data file.
type Contents struct {
	Format  string // for people: "NumPy npz"
	Arrays  []*array.Array
	remarks Remarks

	ours    bool // written by this program, so its orientation and unit are known
	picture bool
	pixels  *[4]int // the part of a picture that was read, if not all
	// numbers lists the single numbers that the format keeps apart from its arrays, if it does.
	numbers func() []*array.Array
	// columnMajor says that the program that wrote the file flattens arrays with their first index running fastest.
	columnMajor bool
	// counters are axes that only count their places, and stand in for the true ones.
	counters []*array.Array
	closer   io.Closer
}

// arraysAndNumbers lists the arrays, and then the single numbers.
func (c *Contents) arraysAndNumbers() []*array.Array {
	if c.numbers == nil {
		return c.Arrays
	}
	return slices.Concat(c.Arrays, c.numbers())
}

// Close lets go of the file. Its arrays cannot be read afterwards.
func (c *Contents) Close() error {
	if c.closer == nil {
		return nil
	}
	return c.closer.Close()
}

// A Purpose is the part of a map that a file is opened for. A text leaves its layout open without it.
type Purpose int

// The purposes.
const (
	forMap Purpose = iota
	forAxis
	forTrace
)
