package posterior

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A term is an earlier one times a variable. The first is the constant.
type term struct{ parent, factor int }

// termsUpTo lists the products of variables whose weights sum to the degree at most.
func termsUpTo(weights []int, degree int) []term {
	terms, degrees := []term{{}}, []int{0}
	for parent := 0; parent < len(terms); parent++ {
		for factor := terms[parent].factor; factor < len(weights); factor++ {
			if sum := degrees[parent] + weights[factor]; sum <= degree {
				terms, degrees = append(terms, term{parent, factor}), append(degrees, sum)
			}
		}
	}
	return terms
}

// A knot is a function with several outputs, and its slopes, at one point.
type knot struct {
	x, outputs []float64
	slopes     [][]float64 // of the outputs, by each coordinate
}

// A polynomial has several outputs.
type polynomial struct {
	middle       []float64
	rounding     *mat.Dense // turns a distance from the middle into the variables
	terms        []term
	coefficients [][]float64 // for each output, by term
}

// fitPolynomial fits the knots' outputs and slopes by least squares. It is for use about middle + root·z, for
// standard normal z.
func fitPolynomial(middle []float64, root *mat.Dense, terms []term, knots []knot) *polynomial {
	p := &polynomial{middle: middle, rounding: &mat.Dense{}, terms: terms}
	// The error tells only of a condition number, which the parameters' units alone can make huge.
	_ = p.rounding.Inverse(root)
	var rows, sides [][]float64
	for _, at := range knots {
		e := p.newExpansion()
		e.moveTo(at.x)
		rows, sides = append(rows, e.values), append(sides, floats.SubTo(make([]float64, len(at.outputs)), at.outputs, knots[0].outputs))
		for k := range middle {
			slopes := make([]float64, len(terms))
			for t := 1; t < len(terms); t++ {
				if slopes[t] = slopes[terms[t].parent] * e.z[terms[t].factor]; terms[t].factor == k {
					slopes[t] += e.values[terms[t].parent]
				}
			}
			rows, sides = append(rows, slopes), append(sides, at.along(root, k))
		}
	}
	p.coefficients = leastSquares(rows, sides)
	for output, value := range knots[0].outputs {
		p.coefficients[output][0] += value
	}
	return p
}

// along returns the outputs' slopes along one column of a matrix.
func (at knot) along(directions *mat.Dense, column int) []float64 {
	sum := make([]float64, len(at.outputs))
	for k, slopes := range at.slopes {
		floats.AddScaled(sum, directions.At(k, column), slopes)
	}
	return sum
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
			if row[k] == 0 {
				continue
			}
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

// An expansion is a polynomial's terms at one point, for one goroutine.
type expansion struct {
	*polynomial
	z, values, byZ, byTerm []float64
}

func (p *polynomial) newExpansion() *expansion {
	n, terms := len(p.middle), len(p.terms)
	return &expansion{p, make([]float64, n), make([]float64, terms), make([]float64, n), make([]float64, terms)}
}

func (e *expansion) moveTo(x []float64) {
	for k := range e.z {
		e.z[k] = 0
		for l, weight := range e.rounding.RawRowView(k) {
			e.z[k] += weight * (x[l] - e.middle[l])
		}
	}
	e.values[0] = 1
	for t := 1; t < len(e.terms); t++ {
		e.values[t] = e.values[e.terms[t].parent] * e.z[e.terms[t].factor]
	}
}

func (e *expansion) output(number int) float64 { return floats.Dot(e.coefficients[number], e.values) }

// addGradient adds that of a weighted sum of the outputs.
func (e *expansion) addGradient(gradient, weights []float64) {
	clear(e.byTerm)
	clear(e.byZ)
	for output, weight := range weights {
		floats.AddScaled(e.byTerm, weight, e.coefficients[output])
	}
	for t := len(e.terms) - 1; t > 0; t-- {
		e.byZ[e.terms[t].factor] += e.byTerm[t] * e.values[e.terms[t].parent]
		e.byTerm[e.terms[t].parent] += e.byTerm[t] * e.z[e.terms[t].factor]
	}
	for k, slope := range e.byZ {
		floats.AddScaled(gradient, slope, e.rounding.RawRowView(k))
	}
}
