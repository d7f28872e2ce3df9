package infer

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// A linearModel explains residuals by columns whose coefficients have Gaussian priors, and by white noise of unknown size.
// Its evidence has a closed form, so many priors can be compared at no solve of the circuit.
type linearModel struct {
	residual []float64 // in units of each point's own error, as the columns are
	columns  [][]float64
	// The products of the columns with each other and with the residual.
	gram       [][]float64
	projection []float64
	// flat counts the combinations of the circuit's own parameters that the data fix. Each uses up one residual.
	flat float64
}

// add appends a column and returns its position.
func (m *linearModel) add(column []float64) int {
	m.columns = append(m.columns, column)
	m.gram, m.projection = append(m.gram, m.products(column)), append(m.projection, floats.Dot(column, m.residual))
	return len(m.columns) - 1
}

func (m *linearModel) products(column []float64) []float64 {
	products := make([]float64, len(m.columns))
	for k, other := range m.columns {
		products[k] = floats.Dot(column, other)
	}
	return products
}

// A linearFit is a linearModel under one set of priors.
type linearFit struct {
	// evidence is the logarithm of the restricted likelihood, up to a constant.
	evidence float64
	// noise is the white noise's size, in units of the points' own errors.
	noise float64

	used     []int
	priors   []float64
	factor   mat.Cholesky
	solution mat.VecDense // the coefficients of used, over their priors
}

// fit takes each column's prior in units of the noise. A prior of zero leaves its column out.
func (m *linearModel) fit(priors []float64) *linearFit {
	f := &linearFit{evidence: math.Inf(-1), priors: priors}
	for k, prior := range priors {
		if prior > 0 {
			f.used = append(f.used, k)
		}
	}
	system, right := mat.NewSymDense(len(f.used), nil), mat.NewVecDense(len(f.used), nil)
	for a, k := range f.used {
		for b, l := range f.used[:a+1] {
			system.SetSym(b, a, priors[k]*m.gram[k][l]*priors[l])
		}
		system.SetSym(a, a, system.At(a, a)*(1+1e-12)+1)
		right.SetVec(a, priors[k]*m.projection[k])
	}
	if !f.factor.Factorize(system) {
		return f
	}
	_ = f.factor.SolveVecTo(&f.solution, right) // a poor condition costs digits that a choice of priors does not need
	squares := floats.Dot(m.residual, m.residual)
	left, freedom := max(squares-mat.Dot(&f.solution, right), 1e-12*squares), max(float64(len(m.residual))-m.flat, 1)
	f.evidence, f.noise = -(freedom*math.Log(left)+f.factor.LogDet())/2, math.Sqrt(left/freedom)
	return f
}

// gain is how much the evidence would rise with one more column, whose prior is in units of the points' own errors.
func (m *linearModel) gain(f *linearFit, column []float64, prior float64) float64 {
	products, cross := m.products(column), mat.NewVecDense(len(f.used), nil)
	for a, k := range f.used {
		cross.SetVec(a, f.priors[k]*products[k])
	}
	var explained mat.VecDense
	_ = f.factor.SolveVecTo(&explained, cross) // as in fit
	information := max(floats.Dot(column, column)-mat.Dot(cross, &explained), 0) / (f.noise * f.noise)
	pull := (floats.Dot(column, m.residual) - mat.Dot(cross, &f.solution)) / (f.noise * f.noise)
	return (pull*pull/(information+1/(prior*prior)) - math.Log1p(prior*prior*information)) / 2
}
