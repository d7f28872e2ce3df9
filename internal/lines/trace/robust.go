package trace

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

// median reorders values. It is NaN for none.
func median(values []float64) float64 { return spectrum.Median(values, values) }

// quietSpread is noise.Spread from the smallest quarter, for samples of which most may be signal.
func quietSpread(sizes []float64) float64 {
	if len(sizes) < 2 {
		return noise.Spread(sizes)
	}
	median(sizes) // leaves the smaller half in front
	return median(sizes[:len(sizes)/2]) / distuv.UnitNormal.Quantile(0.625)
}

// clearMedian returns the median of values if chance could not have taken it so far from zero, and otherwise zero.
func clearMedian(values []float64) float64 {
	centre, spread := noise.CentreAndSpread(values)
	if math.Abs(centre)*math.Sqrt(float64(len(values))) > 5*spread {
		return centre
	}
	return 0
}
