//go:build !linux

package array

import "fluxtrace/internal/machine"

// Allocate returns n zeros, as machine.Make does.
func Allocate(n int) []float64 { return machine.Make[float64](n) }
