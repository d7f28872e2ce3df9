package noise

import (
	"math"

	"fluxtrace/internal/spectrum"
)

// Spread estimates a centred Gaussian's width from the absolute values of samples, which it reorders.
func Spread(sizes []float64) float64 {
	if len(sizes) == 0 {
		return 0
	}
	return spectrum.MADToSigma * spectrum.Median(sizes, sizes)
}

// ClippedRMS is Spread with more precision, and gives heavy tails some of their weight.
func ClippedRMS(sizes []float64) float64 {
	spread := Spread(sizes)
	for pass := 0; pass < 2 && spread > 0; pass++ {
		sum, count := 0.0, 0.0
		for _, v := range sizes {
			if v <= 4*spread {
				sum, count = sum+v*v, count+1
			}
		}
		spread = math.Sqrt(sum / count)
	}
	return spread
}

// CentreAndSpread returns the median of values and their robust width about it. It overwrites them.
func CentreAndSpread(values []float64) (centre, spread float64) {
	if len(values) == 0 {
		return 0, 0
	}
	centre = spectrum.Median(values, values)
	for k, v := range values {
		values[k] = math.Abs(v - centre)
	}
	return centre, Spread(values)
}

// Spaced returns at most count positions, spread evenly over n cells.
func Spaced(n, count int) []int {
	positions := make([]int, min(n, count))
	for k := range positions {
		positions[k] = int((float64(k) + 0.5) * float64(n) / float64(len(positions)))
	}
	return positions
}
