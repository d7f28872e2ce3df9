// Package order finds order statistics without sorting.
package order

import "math"

// Nth reorders values so that the nth smallest is in its sorted place, with none larger before it. A median is
// taken for every slice of a map and every trial of a fit's noise, and sorting would cost several times more.
func Nth(values []float64, n int) float64 {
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
