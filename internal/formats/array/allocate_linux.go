package array

import (
	"golang.org/x/sys/unix"

	"fluxtrace/internal/machine"
)

// Allocate returns n zeros, as machine.Make does. For many, it asks for huge pages: the faults on small ones cost as
// much as inflating.
func Allocate(n int) []float64 {
	const worthwhile = 1 << 20
	values := machine.Make[float64](n)
	if n >= worthwhile {
		_ = unix.Madvise(bytesOf(values), unix.MADV_HUGEPAGE) // only a hint
	}
	return values
}
