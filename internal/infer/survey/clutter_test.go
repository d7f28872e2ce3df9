package survey

import (
	"math"
	"testing"
)

// The reference values are ln[q^q (1-q)^(1-q)] - ln[q^q e^-q] over q, and the divergence of N(0, 1) from N(0, 2).
func TestAStripeGainsWhatBernoullisLawHasOverPoissons(t *testing.T) {
	const blurred = 0.096574
	for share, want := range map[float64]float64{1: 1 + blurred, 0.5: 0.306853 + blurred, 0: 0} {
		if got := regularity(share); math.Abs(got-want) > 1e-6 {
			t.Errorf("at a share of %g it gains %g, not %g", share, got, want)
		}
	}
}
