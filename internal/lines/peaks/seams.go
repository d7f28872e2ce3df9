package peaks

import (
	"math"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

// findSeams counts for each column the seams before it. A map that was measured band by band has an offset for each
// band and bias. That shows as one step between columns, where a line, however narrow, makes two or more.
func findSeams(m *spectrum.Map) []int {
	const (
		clearly = 6  // standard deviations, so that no map has a seam by chance
		alone   = 8  // times the excess of the steps beside it; the narrowest Fano line reaches 4
		loudest = 30 // what one step may count, in mean squares, so that a moving line does not
		beside  = 5
	)
	n := len(m.Frequency)
	power, count := make([]float64, n), make([]float64, n)
	steps, scratch := make([]float64, n), make([]float64, n)
	for _, i := range noise.Spaced(len(m.Bias), sampledSlices) {
		steps[0] = math.NaN()
		for j := 1; j < n; j++ {
			step := cellOf(m, i, j) - cellOf(m, i, j-1)
			steps[j] = dot(step, step)
		}
		usual := spectrum.Median(steps, scratch) / medianSquare(m.Complex())
		for j, step := range steps {
			if usual > 0 && step < math.Inf(1) {
				power[j], count[j] = power[j]+min(step/usual, loudest), count[j]+1
			}
		}
	}
	// excess is how far a column's mean square step lies above the noise's, less some of its standard deviations.
	excess := func(j int, deviations float64) float64 {
		if count[j] == 0 {
			return 0
		}
		return power[j]/count[j] - 1 - deviations*math.Sqrt(2/count[j])
	}
	seams := make([]int, n)
	for j := 1; j < n; j++ {
		seams[j] = seams[j-1]
		isSeam := j >= shortestTrace && j <= n-shortestTrace && count[j] >= fewestShared && excess(j, clearly) > 0
		for k := j - beside; isSeam && k <= j+beside; k++ {
			isSeam = k == j || excess(j, clearly) > alone*excess(k, 2)
		}
		if isSeam {
			seams[j]++
		}
	}
	return seams
}

// medianSquare is the median of the squared size of Gaussian noise, over its mean.
func medianSquare(isComplex bool) float64 {
	if isComplex {
		return math.Ln2
	}
	return 1 / (spectrum.MADToSigma * spectrum.MADToSigma)
}
