// Package kernels decides, once for the process, whether numerical code uses vector instructions.
package kernels

import (
	"os"

	"golang.org/x/sys/cpu"
)

// Variable names the environment variable that, set to "plain", turns the vector kernels off.
const Variable = "FLUXTRACE_KERNELS"

var vector = cpu.X86.HasAVX2 && cpu.X86.HasFMA && os.Getenv(Variable) != "plain"

// Vector reports whether the AVX2/FMA kernels are in use.
func Vector() bool { return vector }

// Name identifies the kernels in use. The two sets round differently, so it is part of every cache key.
func Name() string {
	if vector {
		return "avx2"
	}
	return "plain"
}
