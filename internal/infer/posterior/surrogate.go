package posterior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer/nuts"
)

// A surrogate is a polynomial for the misses. Those change in only a few patterns, however many observations there
// are, so it predicts the size of each pattern.
type surrogate struct{ *polynomial }

func newSurrogate(middle []float64, root *mat.Dense, terms []term, knots []knot) surrogate {
	var changes [][]float64
	for _, at := range knots {
		changes = append(changes, floats.SubTo(make([]float64, len(at.outputs)), at.outputs, knots[0].outputs))
		for k := range middle {
			changes = append(changes, at.along(root, k))
		}
	}
	patterns := patternsOf(changes)
	sizes := func(misses []float64) []float64 {
		sizes := make([]float64, len(patterns))
		for p, pattern := range patterns {
			sizes[p] = floats.Dot(pattern, misses)
		}
		return sizes
	}
	reduced := make([]knot, len(knots))
	for n, at := range knots {
		reduced[n] = knot{x: at.x, outputs: sizes(at.outputs)}
		for _, slopes := range at.slopes {
			reduced[n].slopes = append(reduced[n].slopes, sizes(slopes))
		}
	}
	return surrogate{fitPolynomial(middle, root, terms, reduced)}
}

// patternsOf returns orthonormal vectors that span the given ones, but for remainders too small to matter. It
// overwrites them.
func patternsOf(vectors [][]float64) [][]float64 {
	const negligible, most = 1e-3, 60
	var patterns [][]float64
	for len(patterns) < most {
		var longest []float64
		length := negligible
		for _, vector := range vectors {
			if size := math.Sqrt(floats.Dot(vector, vector)); size > length {
				longest, length = vector, size
			}
		}
		if longest == nil {
			break
		}
		pattern := slices.Clone(longest)
		floats.Scale(1/length, pattern)
		for _, vector := range vectors {
			floats.AddScaled(vector, -floats.Dot(pattern, vector), pattern)
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}

// newDensity returns the log likelihood, up to a constant.
func (s surrogate) newDensity() nuts.Density {
	e, pulls := s.newExpansion(), make([]float64, len(s.coefficients))
	return func(x, gradient []float64) float64 {
		e.moveTo(x)
		for pattern := range pulls {
			pulls[pattern] = -e.output(pattern)
		}
		clear(gradient)
		e.addGradient(gradient, pulls)
		return -floats.Dot(pulls, pulls) / 2
	}
}
