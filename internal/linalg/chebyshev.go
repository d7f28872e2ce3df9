package linalg

import "math"

// A band is a range of eigenvalues on which a Chebyshev polynomial stays within ±1. Below it, no other
// polynomial of that degree grows faster.
type band struct{ centre, halfWidth float64 }

func bandOf(low, high float64) band { return band{(low + high) / 2, (high - low) / 2} }

// growth is the logarithm of the factor by which each degree raises the polynomial at value.
func (b band) growth(value float64) float64 {
	return math.Acosh(max(1, (b.centre-value)/b.halfWidth))
}

// filter multiplies each panel of x by the band's polynomial, of the degree given for that panel.
func (t *Team) filter(x *Matrix, op Operator, b band, degrees []int) {
	t.byPanel(x, x, func(panel int, now, before, _ []float64) []float64 {
		scale := 1 / b.halfWidth
		for step := 0; step < degrees[panel] && t.Err() == nil; step++ {
			op.Apply(scale, b.centre, now, -1, before)
			now, before, scale = before, now, 2/b.halfWidth
		}
		return now
	})
}

// Resolve replaces x by (A − shift)⁻¹·x, to a relative error of about tolerance. x must have next to no part in the
// eigenvectors below floor, which lies above the shift.
func (t *Team) Resolve(x *Matrix, op Operator, shift, floor, tolerance float64) {
	b := bandOf(floor, op.Ceiling())
	degree := int(min(math.Ceil(math.Acosh(1/tolerance)/b.growth(shift)), maxProducts))
	distance := (b.centre - shift) / b.halfWidth
	t.byPanel(x, x, func(_ int, right, before, now []float64) []float64 {
		clear(now)
		axpy(1/(b.centre-shift), right, now)
		// ratio is that of the last two polynomials at the shift.
		for step, ratio := 1, 1/distance; step < degree && t.Err() == nil; step++ {
			next := 1 / (2*distance - ratio)
			op.Apply(-2*next/b.halfWidth, b.centre, now, -ratio*next, before)
			axpy(2*next/b.halfWidth, right, before)
			now, before, ratio = before, now, next
		}
		return now
	})
}
