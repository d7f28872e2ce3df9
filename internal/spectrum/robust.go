package spectrum

import "math"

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
	upper := selectNth(kept, half)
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
	return selectNth(values, min(len(values)-1, int(share*float64(len(values)))))
}

// selectNth reorders values so that the nth smallest is in its sorted place, with none larger before it. A median
// is taken for every slice of a map, and sorting would cost several times more.
func selectNth(values []float64, n int) float64 {
	for low, high := 0, len(values)-1; low < high; {
		a, b, c := values[low], values[(low+high)/2], values[high]
		pivot := max(min(a, b), min(max(a, b), c))
		split := low + partition(values[low:high+1], pivot)
		switch {
		case n < split:
			high = split - 1
		case split > low:
			low = split
		default:
			// The pivot is the least, and all that equal it are set aside at once.
			low += max(1, partition(values[low:high+1], math.Nextafter(pivot, math.Inf(1))))
			if n < low {
				return values[n]
			}
		}
	}
	return values[n]
}

// partition moves the values below a limit to the front, and counts them. It has no branch that noise could mislead.
func partition(values []float64, limit float64) (count int) {
	for k, v := range values {
		below := 0
		if v < limit {
			below = 1
		}
		values[k], values[count] = values[count], v
		count += below
	}
	return count
}
