package trace

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/spectrum"
)

// median reorders values. It is NaN for none.
func median(values []float64) float64 { return spectrum.Median(values, values) }

// spreadOf estimates a centred Gaussian's width from the absolute values of samples, which it reorders.
func spreadOf(sizes []float64) float64 {
	if len(sizes) == 0 {
		return 0
	}
	return spectrum.MADToSigma * median(sizes)
}

// quietSpread is spreadOf from the smallest quarter, for samples of which most may be signal.
func quietSpread(sizes []float64) float64 {
	if len(sizes) < 2 {
		return spreadOf(sizes)
	}
	median(sizes) // leaves the smaller half in front
	return median(sizes[:len(sizes)/2]) / distuv.UnitNormal.Quantile(0.625)
}

// clippedRMS is spreadOf with more precision, and gives heavy tails some of their weight.
func clippedRMS(sizes []float64) float64 {
	spread := spreadOf(sizes)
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

// centreAndSpread returns the median of values and their robust width about it. It overwrites them.
func centreAndSpread(values []float64) (centre, spread float64) {
	if len(values) == 0 {
		return 0, 0
	}
	centre = median(values)
	for k, v := range values {
		values[k] = math.Abs(v - centre)
	}
	return centre, spreadOf(values)
}

// clearMedian returns the median of values if chance could not have taken it so far from zero, and otherwise zero.
func clearMedian(values []float64) float64 {
	centre, spread := centreAndSpread(values)
	if math.Abs(centre)*math.Sqrt(float64(len(values))) > 5*spread {
		return centre
	}
	return 0
}
