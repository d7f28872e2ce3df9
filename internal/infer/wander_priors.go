package infer

import (
	"math"

	"fluxtrace/physics"
)

// What is known of wander before any fit, for the search and the fits alike.
const (
	// UsualJump and UsualBend are shares of WanderReach. A vortex moves the flux by a few hundredths of a quantum. A coil that
	// settles, or one that is not quite linear, moves it by a few thousandths.
	UsualJump, UsualBend = 0.05, 0.005
	// A bend of more than mostBend more likely makes up for a wrong circuit.
	mostBend = 4 * UsualBend
	// FewestWanderBiases is the least that can tell a bend from the circuit's own shape.
	FewestWanderBiases = 24
	// wanderOdds is the prior probability that a scan's flux jumps, and again that it bends measurably.
	wanderOdds = 0.05
)

// BendFee is minus the log prior of a scan's flux bending at all.
var BendFee = -math.Log(wanderOdds)

// JumpFee is minus the log prior of a jump after one particular bias of so many.
func JumpFee(biases int) float64 { return math.Log(float64(biases) / wanderOdds) }

// WanderReach is the bias that wander is large or small against: a period, or twice a sweep that is much shorter.
func WanderReach(circuit physics.Circuit, values []float64, scan int, span float64) float64 {
	if dial, ok := circuit.Dial(scan); ok && circuit.Model.Traits().Periodic {
		return min(2*span, dial.Frame(values).Period)
	}
	return span
}

// BendTerms returns the smooth terms of a scan's wander up to a degree. The two lowest degrees are the anchor and the period
// themselves. The priors fall with the degree as those of a random walk do, from size at degree 2.
func BendTerms(scan int, from, to float64, degree int, size float64) (terms []WanderTerm) {
	for n := 2; n <= degree; n++ {
		terms = append(terms, WanderTerm{Wander: physics.Wander{Scan: scan, Degree: n, From: from, To: to}, Prior: size * walkShare(n)})
	}
	return terms
}

// walkShare is the standard deviation of a random walk's Legendre coefficient, over that of degree 2.
func walkShare(degree int) float64 {
	variance := func(n float64) float64 { return (2*n + 1) / ((2*n - 1) * (2*n + 3)) }
	return math.Sqrt(variance(float64(degree)) / variance(2))
}
