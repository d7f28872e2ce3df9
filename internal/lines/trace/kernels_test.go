package trace

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
)

func randomRow(seed, n int) []float32 {
	r, row := seeded(seed), make([]float32, n)
	for k := range row {
		row[k] = float32(r.NormFloat64())
	}
	return row
}

func nearlyEqual(a, b []float32) bool {
	return slices.EqualFunc(a, b, func(x, y float32) bool { return math.Abs(float64(x-y)) < 2e-5 })
}

// Without AVX2 both sides are the plain kernels, which TestAgreesWithSciPy then covers.
func TestKernelsAgreeWithTheirPlainTwins(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		taps := gaussian(rapid.Float64Range(MinScale, 9).Draw(t, "width"))
		n, stride := block*rapid.IntRange(1, 5).Draw(t, "blocks"), rapid.IntRange(1, 99).Draw(t, "stride")
		seed, radius := rapid.IntRange(0, 1e6).Draw(t, "seed"), len(taps)-1
		// One more value than is asked for shows a write past the end.
		got, want := newThree(n+1), newThree(n+1)
		compare := func(kernel string) {
			for order := range got {
				if !nearlyEqual(got[order], want[order]) {
					t.Fatalf("%s, output %d: got %v, want %v", kernel, order, got[order], want[order])
				}
			}
		}
		in := randomRow(seed, 2*radius*stride+n)
		derivatives(got, in, radius*stride, stride, taps, n)
		derivativesPlain(want, in, radius*stride, stride, taps, n)
		compare("derivatives")

		partial := three{randomRow(seed+1, n+2*radius), randomRow(seed+2, n+2*radius), randomRow(seed+3, n+2*radius)}
		hessian(got, partial, taps, n)
		hessianPlain(want, partial, taps, n)
		compare("hessian")

		rule := signRuleFor(rapid.SampledFrom([]Polarity{Valley, Ridge, Both}).Draw(t, "lines"))
		best, plain := make([]float32, n), make([]float32, n)
		for scale, h := range []three{want, partial} {
			keepLarger(best, h, rule, uint32(scale+14))
			keepLargerPlain(plain, h, rule, uint32(scale+14))
		}
		for j, v := range best {
			if math.Abs(strength(v)-strength(plain[j])) > 1e-4 ||
				v > 1e-4 && (scaleOf(v) != scaleOf(plain[j]) || isDip(v) != isDip(plain[j])) {
				t.Fatalf("keepLarger at %d: got bits %x, want %x", j, math.Float32bits(v), math.Float32bits(plain[j]))
			}
		}
	})
}
