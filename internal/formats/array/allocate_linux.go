package array

import "golang.org/x/sys/unix"

// Allocate returns n zeros. For many, it asks for huge pages: the faults on small ones cost as much as inflating.
func Allocate(n int) []float64 {
	const worthwhile = 1 << 20
	values := make([]float64, n)
	if n >= worthwhile {
		_ = unix.Madvise(bytesOf(values), unix.MADV_HUGEPAGE) // only a hint
	}
	return values
}
