package fit

import "math"

// A Loss says how much a residual costs. All are half its square near zero.
type Loss int

// The losses. The robust ones are tuned to keep 95% of the information in Gaussian noise.
const (
	Cauchy Loss = iota // far outliers lose all their pull
	SoftL1             // an outlier's pull is bounded, smoothly
	Huber              // an outlier's pull is bounded
	Linear             // plain least squares
)

const (
	// clippedVariance is the share of a Gaussian's variance that pull leaves.
	clippedVariance = 0.95
	// robustVarianceFactor is the price of those 95%, and makes up for what pull clips.
	robustVarianceFactor = 1 / 0.95 / clippedVariance
)

// at returns the cost of a residual of u standard deviations, and its weight: the cost's slope over u.
func (l Loss) at(u float64) (cost, weight float64) {
	switch l {
	case Cauchy:
		const knee = 2.385
		z := u * u / (knee * knee)
		return knee * knee / 2 * math.Log1p(z), 1 / (1 + z)
	case SoftL1:
		const knee = 1.287
		root := math.Sqrt(1 + u*u/(knee*knee))
		return u * u / (1 + root), 1 / root
	case Huber:
		const knee = 1.345
		if size := math.Abs(u); size > knee {
			return knee * (size - knee/2), knee / size
		}
	}
	return u * u / 2, 1
}

// pull is the size of a residual as it counts towards the errors. Under a robust loss the tails move the fit
// little, so they must not swell its errors either.
func (l Loss) pull(u float64) float64 {
	if l == Linear {
		return u
	}
	return min(math.Abs(u), 2.2)
}

// convex returns the loss to approach with. From a poor start, a loss that lets go of far points would settle
// for whichever few happen to lie near.
func (l Loss) convex() Loss {
	if l == Cauchy {
		return SoftL1
	}
	return l
}
