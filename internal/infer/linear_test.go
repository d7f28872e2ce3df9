package infer

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// Eliminating block by block must give what the residuals' whole covariance, 1 + Σ prior² c cᵀ, gives.
func TestBlocksGiveTheEvidenceOfTheWholeCovariance(t *testing.T) {
	const rows, n = 7, 21
	random := rand.New(rand.NewPCG(1, 1))
	draw := func(n int) (column []float64) {
		for range n {
			column = append(column, random.NormFloat64())
		}
		return column
	}
	m := &linearModel{residual: draw(n)}
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		covariance.SetSym(i, i, 1)
	}
	padded := func(block int, column []float64) *mat.VecDense {
		whole := make([]float64, n)
		copy(whole[block*rows:], column)
		return mat.NewVecDense(n, whole)
	}
	shared := [][]float64{draw(n), draw(n)}
	m.setShared(shared)
	for _, column := range shared {
		covariance.SymRankOne(covariance, 1, padded(0, column))
	}
	var fits []*blockFit
	for block, priors := range [][]float64{{2, 0, 0.5}, {}, {3, 1}} {
		m.blocks = append(m.blocks, linearBlock{from: block * rows, to: (block + 1) * rows})
		for _, prior := range priors {
			column := draw(rows)
			m.add(block, column)
			covariance.SymRankOne(covariance, prior*prior, padded(block, column))
		}
		fits = append(fits, m.fitBlock(block, priors))
	}
	f, residual := m.join(fits), mat.NewVecDense(n, m.residual)
	var factor mat.Cholesky
	factor.Factorize(covariance)
	form := func(a, b *mat.VecDense) float64 {
		var solved mat.VecDense
		factor.SolveVecTo(&solved, b)
		return mat.Dot(a, &solved)
	}
	variance, extra := form(residual, residual)/n, draw(rows)
	information, pull := form(padded(2, extra), padded(2, extra))/variance, form(padded(2, extra), residual)/variance
	for name, pair := range map[string][2]float64{
		"evidence":    {f.evidence, -(n*math.Log(n*variance) + factor.LogDet()) / 2},
		"coefficient": {f.coefficients(0)[1], 0.25 * form(padded(0, m.blocks[0].columns[2]), residual)},
		"gain":        {m.gain(f, 2, extra, 1), (pull*pull/(information+1) - math.Log1p(information)) / 2},
	} {
		if math.Abs(pair[0]-pair[1]) > 1e-8 {
			t.Errorf("the %s is %g, and should be %g", name, pair[0], pair[1])
		}
	}
}
