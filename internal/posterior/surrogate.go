package posterior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"fluxtrace/internal/nuts"
)

// maxTerms bounds the cost of a step of the sampler.
const maxTerms = 340

func termCount(dimensions, degree int) int { return combin.Binomial(dimensions+degree, degree) }

// degreesFor lists the degrees to try in turn. One that repeats still gains from the new evaluations.
func degreesFor(dimensions int, costly bool) []int {
	degrees := []int{2, 3, 5, 8}
	if costly {
		degrees = []int{2, 3, 3}
	}
	for round := range degrees {
		for degrees[round] > 2 && termCount(dimensions, degrees[round]) > maxTerms {
			degrees[round]--
		}
	}
	return degrees
}

// A term is an earlier one times a coordinate. The first is the constant.
type term struct{ parent, factor int }

func termsUpTo(dimensions, degree int) []term {
	terms, from := []term{{}}, 0
	for range degree {
		to := len(terms)
		for parent := from; parent < to; parent++ {
			for factor := terms[parent].factor; factor < dimensions; factor++ {
				terms = append(terms, term{parent, factor})
			}
		}
		from = to
	}
	return terms
}

// A surrogate is a polynomial for the misses. Those change in only a few patterns, however many observations there
// are, so it predicts the size of each pattern.
type surrogate struct {
	middle       []float64
	rounding     *mat.Dense // turns a distance from the middle into the polynomial's variables
	terms        []term
	coefficients [][]float64 // for each pattern, by term
}

// newSurrogate fits the values and slopes of the evaluations by least squares. The posterior lies about
// middle + root·z, for standard normal z.
func newSurrogate(middle []float64, root *mat.Dense, degree int, known []*evaluation) *surrogate {
	n := len(middle)
	s := &surrogate{middle: middle, rounding: &mat.Dense{}, terms: termsUpTo(n, degree)}
	// The error tells only of a condition number, which the parameters' units alone can make huge.
	_ = s.rounding.Inverse(root)
	var rows, sides [][]float64
	z := make([]float64, n)
	for _, at := range known {
		values := make([]float64, len(s.terms))
		s.expand(at.x, z, values)
		rows, sides = append(rows, values), append(sides, floats.SubTo(make([]float64, len(at.misses)), at.misses, known[0].misses))
		for k := range n {
			slopes, side := make([]float64, len(s.terms)), make([]float64, len(at.misses))
			for t := 1; t < len(s.terms); t++ {
				if slopes[t] = slopes[s.terms[t].parent] * z[s.terms[t].factor]; s.terms[t].factor == k {
					slopes[t] += values[s.terms[t].parent]
				}
			}
			for l := range n {
				floats.AddScaled(side, root.At(l, k), at.slopes[l])
			}
			rows, sides = append(rows, slopes), append(sides, side)
		}
	}
	patterns := patternsOf(sides)
	sizes := make([][]float64, len(sides))
	for r, side := range sides {
		for _, pattern := range patterns {
			sizes[r] = append(sizes[r], floats.Dot(pattern, side))
		}
	}
	s.coefficients = leastSquares(rows, sizes)
	for p, pattern := range patterns {
		s.coefficients[p][0] += floats.Dot(pattern, known[0].misses)
	}
	return s
}

// patternsOf returns orthonormal vectors that span the given ones, but for remainders too small to matter.
func patternsOf(vectors [][]float64) [][]float64 {
	const negligible, most = 1e-3, 60
	left := make([][]float64, len(vectors))
	for i, vector := range vectors {
		left[i] = slices.Clone(vector)
	}
	var patterns [][]float64
	for len(patterns) < most {
		var longest []float64
		length := negligible
		for _, vector := range left {
			if size := math.Sqrt(floats.Dot(vector, vector)); size > length {
				longest, length = vector, size
			}
		}
		if longest == nil {
			break
		}
		pattern := floats.ScaleTo(make([]float64, len(longest)), 1/length, longest)
		for _, vector := range left {
			floats.AddScaled(vector, -floats.Dot(pattern, vector), pattern)
		}
		patterns = append(patterns, pattern)
	}
	return patterns
}

// leastSquares solves rows·x = sides by Givens rotations, and returns x for each column of sides. A faint pull
// towards zero settles whatever the rows leave open.
func leastSquares(rows, sides [][]float64) [][]float64 {
	const pull = 1e-7
	n, count := len(rows[0]), len(sides[0])
	upper := make([][]float64, n)
	for k := range upper {
		upper[k] = make([]float64, n+count)
		upper[k][k] = pull
	}
	for r := range rows {
		row := slices.Concat(rows[r], sides[r])
		for k, pivot := range upper {
			length := math.Hypot(pivot[k], row[k])
			cos, sin := pivot[k]/length, row[k]/length
			for l := k; l < len(row); l++ {
				pivot[l], row[l] = cos*pivot[l]+sin*row[l], cos*row[l]-sin*pivot[l]
			}
		}
	}
	solutions := make([][]float64, count)
	for c := range solutions {
		x := make([]float64, n)
		for k := n - 1; k >= 0; k-- {
			x[k] = (upper[k][n+c] - floats.Dot(upper[k][k+1:n], x[k+1:])) / upper[k][k]
		}
		solutions[c] = x
	}
	return solutions
}

// expand fills in the polynomial's variables and terms at x.
func (s *surrogate) expand(x, z, values []float64) {
	for k := range z {
		z[k] = 0
		for l, weight := range s.rounding.RawRowView(k) {
			z[k] += weight * (x[l] - s.middle[l])
		}
	}
	values[0] = 1
	for t := 1; t < len(s.terms); t++ {
		values[t] = values[s.terms[t].parent] * z[s.terms[t].factor]
	}
}

// newDensity returns the log likelihood, up to a constant.
func (s *surrogate) newDensity() nuts.Density {
	z, byZ := make([]float64, len(s.middle)), make([]float64, len(s.middle))
	values, byTerm := make([]float64, len(s.terms)), make([]float64, len(s.terms))
	return func(x, gradient []float64) float64 {
		s.expand(x, z, values)
		clear(byTerm)
		clear(byZ)
		clear(gradient)
		total := 0.0
		for _, coefficients := range s.coefficients {
			miss := floats.Dot(coefficients, values)
			total -= miss * miss / 2
			floats.AddScaled(byTerm, -miss, coefficients)
		}
		for t := len(s.terms) - 1; t > 0; t-- {
			byZ[s.terms[t].factor] += byTerm[t] * values[s.terms[t].parent]
			byTerm[s.terms[t].parent] += byTerm[t] * z[s.terms[t].factor]
		}
		for k, slope := range byZ {
			floats.AddScaled(gradient, slope, s.rounding.RawRowView(k))
		}
		return total
	}
}
