package lineshape

import (
	"math"

	"fluxtrace/internal/spectrum"
)

// A reading is a noisy value at one bias. One with an infinite variance is missing.
type reading struct {
	value    complex128
	variance float64 // of each part
}

var missing = reading{variance: math.Inf(1)}

func (r reading) known() bool { return r.variance > 0 && r.variance < math.Inf(1) }

// A drift describes how a true value changes along a line: a random walk, plus jumps that last for one bias.
type drift struct{ walk, jump float64 } // variances

// kalmanSmooth returns what all the readings together say of each true value, under the likeliest drift. A value that
// holds still is thus averaged over the whole line, and one that changes at every bias is left as it was read.
func kalmanSmooth(readings []reading, parts float64) []reading {
	d := maximumLikelihoodDrift(readings, parts)
	n := len(readings)
	before, out := make([]reading, n), make([]reading, n)
	level := missing
	for i, r := range readings {
		before[i] = level
		level = level.joined(r.blurred(d.jump)).blurred(d.walk)
	}
	level = missing
	for i := n - 1; i >= 0; i-- {
		out[i] = before[i].joined(level).blurred(d.jump).joined(readings[i])
		level = level.joined(readings[i].blurred(d.jump)).blurred(d.walk)
	}
	return out
}

func (r reading) blurred(variance float64) reading { return reading{r.value, r.variance + variance} }

// joined combines two independent readings of one value.
func (r reading) joined(other reading) reading {
	if !other.known() {
		return r
	}
	if !r.known() {
		return other
	}
	gain := r.variance / (r.variance + other.variance)
	return reading{r.value + scaled(other.value-r.value, gain), gain * other.variance}
}

func maximumLikelihoodDrift(readings []reading, parts float64) drift {
	// evidence is the gain in log likelihood that it takes to believe in each kind of change.
	const evidence = 2
	var variances []float64
	largest := 0.0
	for _, r := range readings {
		if r.known() {
			variances, largest = append(variances, r.variance), max(largest, squared(r.value))
		}
	}
	if len(variances) < 2 {
		return drift{}
	}
	typical := spectrum.Median(variances, variances)
	sizes := []float64{0}
	for size := max(typical/float64(len(readings)*len(readings)), typical*1e-5); size < 4*max(largest, typical) && len(sizes) < 40; size *= 3 {
		sizes = append(sizes, size)
	}
	best, least := drift{}, drift{}.negLogLikelihood(readings, parts)
	try := func(d drift) {
		cost := d.negLogLikelihood(readings, parts) + evidence*(math.Ceil(min(d.walk, 1))+math.Ceil(min(d.jump, 1)))
		if cost < least {
			best, least = d, cost
		}
	}
	for range 2 {
		for _, size := range sizes {
			try(drift{size, best.jump})
		}
		for _, size := range sizes {
			if size == 0 || size > typical/10 {
				try(drift{best.walk, size})
				try(drift{best.walk / 9, size})
			}
		}
	}
	return best
}

// negLogLikelihood comes from Kalman's filter.
func (d drift) negLogLikelihood(readings []reading, parts float64) float64 {
	cost, level := 0.0, missing
	for _, r := range readings {
		r = r.blurred(d.jump)
		if variance := level.variance + r.variance; level.known() && r.known() {
			cost += (parts*math.Log(variance) + squared(r.value-level.value)/variance) / 2
		}
		level = level.joined(r).blurred(d.walk)
	}
	return cost
}
