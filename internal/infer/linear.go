package infer

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

// A linearModel explains residuals by columns whose coefficients have Gaussian priors, and by white noise of unknown size.
// Its evidence has a closed form, so many priors can be compared at no solve of the circuit.
type linearModel struct {
	residual []float64 // in units of each point's own error, as the columns are
	columns  [][]float64
	// The products of the columns with each other and with the residual.
	gram       [][]float64
	projection []float64
	// firstOverlap is for each column the first with which its product is not zero.
	firstOverlap []int
	// flat counts the combinations of the circuit's own parameters that the data fix. Each uses up one residual.
	flat float64
}

// add appends a column and returns its position.
func (m *linearModel) add(column []float64) int {
	k := len(m.columns)
	m.columns = append(m.columns, column)
	products, first := make([]float64, k+1), k
	for l := k; l >= 0; l-- {
		if products[l] = floats.Dot(column, m.columns[l]); products[l] != 0 {
			first = l
		}
	}
	m.gram, m.firstOverlap = append(m.gram, products), append(m.firstOverlap, first)
	m.projection = append(m.projection, floats.Dot(column, m.residual))
	return k
}

// A linearFit is a linearModel under one set of priors.
type linearFit struct {
	// evidence is the logarithm of the restricted likelihood, up to a constant.
	evidence float64
	// noise is the white noise's size, in units of the points' own errors.
	noise float64

	used   []int
	priors []float64
	// factor is the Cholesky factor of the equations for the coefficients of used over their priors, and whitened
	// their right side after the first of the two substitutions.
	factor   linalg.Envelope
	whitened []float64
}

// solution returns the coefficients of used, over their priors.
func (f *linearFit) solution() []float64 { return f.factor.Backward(slices.Clone(f.whitened)) }

// fit takes each column's prior in units of the noise. A prior of zero leaves its column out.
func (m *linearModel) fit(priors []float64) *linearFit {
	f := &linearFit{evidence: math.Inf(-1), priors: priors}
	var right, row []float64
	for k, prior := range priors {
		if prior <= 0 {
			continue
		}
		f.used, right, row = append(f.used, k), append(right, prior*m.projection[k]), row[:0]
		first, _ := slices.BinarySearch(f.used, m.firstOverlap[k])
		for _, l := range f.used[first:] {
			row = append(row, prior*m.gram[k][l]*priors[l])
		}
		row[len(row)-1] = row[len(row)-1]*(1+1e-12) + 1
		if !f.factor.Extend(row) {
			return &linearFit{evidence: math.Inf(-1)}
		}
	}
	f.whitened = f.factor.Forward(right)
	squares := floats.Dot(m.residual, m.residual)
	left := max(squares-floats.Dot(f.whitened, f.whitened), 1e-12*squares)
	freedom := max(float64(len(m.residual))-m.flat, 1)
	f.evidence, f.noise = -(freedom*math.Log(left)+f.factor.LogDet())/2, math.Sqrt(left/freedom)
	return f
}

// gain is how much the evidence would rise with one more column, whose prior is in units of the points' own errors.
func (m *linearModel) gain(f *linearFit, column []float64, prior float64) float64 {
	cross := make([]float64, len(f.used))
	for a, k := range f.used {
		cross[a] = f.priors[k] * floats.Dot(column, m.columns[k])
	}
	f.factor.Forward(cross)
	information := max(floats.Dot(column, column)-floats.Dot(cross, cross), 0) / (f.noise * f.noise)
	pull := (floats.Dot(column, m.residual) - floats.Dot(cross, f.whitened)) / (f.noise * f.noise)
	return (pull*pull/(information+1/(prior*prior)) - math.Log1p(prior*prior*information)) / 2
}
