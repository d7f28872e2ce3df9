package spectrum

import (
	"math"

	"fluxtrace/internal/order"
)

// MADToSigma turns a median absolute deviation into the standard deviation of a Gaussian.
const MADToSigma = 1.482602218505602

// Median returns the median of the values that are not NaN, or NaN if there are none. It works in scratch, which
// may be nil, or values itself where their order does not matter.
func Median(values, scratch []float64) float64 {
	kept := scratch[:0]
	for _, v := range values {
		if !math.IsNaN(v) {
			kept = append(kept, v)
		}
	}
	if len(kept) == 0 {
		return math.NaN()
	}
	half := len(kept) / 2
	upper := order.Nth(kept, half)
	if len(kept)%2 == 1 {
		return upper
	}
	lower := kept[0]
	for _, v := range kept[1:half] {
		if v > lower {
			lower = v
		}
	}
	return lower/2 + upper/2
}

// Quantile returns the value that a share of values lie under, or 0 if there are none. It reorders them.
func Quantile(values []float64, share float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return order.Nth(values, min(len(values)-1, int(share*float64(len(values)))))
}
