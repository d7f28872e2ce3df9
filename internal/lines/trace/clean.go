package trace

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"

	"fluxtrace/internal/spectrum"
)

// Within returns the cells of an axis from low to high, both included, as the bounds of a slice.
func Within(axis []float64, low, high float64) (from, to int, err error) {
	// A limit typed as 0.3 must keep the cell that was computed as 0.30000000000000004.
	slack := 1e-6 * (axis[len(axis)-1] - axis[0]) / float64(len(axis))
	from, to = sort.SearchFloat64s(axis, low-slack), sort.SearchFloat64s(axis, high+slack)
	if to-from < 2 {
		return 0, 0, fmt.Errorf("%g to %g leaves fewer than two of the map's values, which run from %g to %g",
			low, high, axis[0], axis[len(axis)-1])
	}
	return from, to, nil
}

// Crop returns a copy of a map's rows from i0 up to i1 and its columns from j0 up to j1.
func Crop(m *spectrum.Map, i0, i1, j0, j1 int) *spectrum.Map {
	cut := func(values []float64) []float64 {
		if values == nil {
			return nil
		}
		out := make([]float64, 0, (i1-i0)*(j1-j0))
		for i := i0; i < i1; i++ {
			out = append(out, values[i*len(m.Frequency):][j0:j1]...)
		}
		return out
	}
	return &spectrum.Map{Bias: slices.Clone(m.Bias[i0:i1]), Frequency: slices.Clone(m.Frequency[j0:j1]),
		Signal: cut(m.Signal), Imag: cut(m.Imag), Labels: m.Labels}
}

// RemoveBackground changes m: it takes from each cell the median at its bias, at its frequency, or both. A complex
// map's two parts are treated alike.
func RemoveBackground(ctx context.Context, m *spectrum.Map, perBias, perFrequency bool) error {
	nb, nf := len(m.Bias), len(m.Frequency)
	rounds := 1
	if perBias && perFrequency {
		rounds = 2 // each median is blurred by the other background until that is gone (Tukey's median polish)
	}
	for _, values := range [][]float64{m.Signal, m.Imag} {
		for n := 0; n < rounds && values != nil; n++ {
			if perBias {
				if err := subtractMedians(ctx, values, nb, nf, nf, 1); err != nil {
					return err
				}
			}
			if perFrequency {
				if err := subtractMedians(ctx, values, nf, 1, nb, nf); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// subtractMedians works on count lines of cells, pitch apart, each of which has length cells, stride apart.
func subtractMedians(ctx context.Context, values []float64, count, pitch, length, stride int) error {
	return eachBand(ctx, count, func(band span) {
		scratch := make([]float64, length)
		for line := band.From; line < band.To; line++ {
			for k := range scratch {
				scratch[k] = values[line*pitch+k*stride]
			}
			if middle := median(scratch); !math.IsNaN(middle) {
				for k := range length {
					values[line*pitch+k*stride] -= middle
				}
			}
		}
	})
}
