package trace

import "math"

// reach is where the kernels are cut off, in Gaussian widths.
const reach = 6

// FWHMPerScale is a Gaussian's full width at half maximum over its standard deviation.
const FWHMPerScale = 2.355

// A tap holds the weights, at one distance, of a Gaussian and of its first and second derivative. The derivatives
// are by the distance in Gaussian widths, which makes responses at different scales comparable.
type tap = [3]float32

// gaussian returns the taps from the centre outwards. The first derivative's change sign on the other side.
func gaussian(width float64) []tap {
	bell := make([]float64, max(1, int(reach*width+0.5))+1)
	total, moment := 0.0, 0.0
	for k := range bell {
		u := float64(k) / width
		bell[k] = math.Exp(-u * u / 2)
		total += sides(k) * bell[k]
		moment += sides(k) * bell[k] * u * u
	}
	// The sampled moment stands in for 1, so that a constant gives no response even at widths under a pixel.
	moment /= total
	taps := make([]tap, len(bell))
	for k, b := range bell {
		u := float64(k) / width
		taps[k] = tap{float32(b / total), float32(u * b / total), float32((u*u - moment) * b / total)}
	}
	return taps
}

func sides(k int) float64 { return float64(min(k, 1) + 1) }

// gain is the spread that a kernel gives to white noise of spread 1.
func gain(taps []tap, order int) float64 {
	sum := 0.0
	for k, t := range taps {
		sum += sides(k) * float64(t[order]) * float64(t[order])
	}
	return math.Sqrt(sum)
}
