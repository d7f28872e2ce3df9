package linalg

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func TestEnvelopeAgreesWithADenseFactor(t *testing.T) {
	const n = 40
	random := rand.New(rand.NewPCG(1, 2))
	dense, right := mat.NewSymDense(n, nil), make([]float64, n)
	var envelope Envelope
	for i := range n {
		row := make([]float64, 1+random.IntN(i+1))
		for k := range row {
			row[k] = random.NormFloat64()
		}
		row[len(row)-1], right[i] = n, random.NormFloat64()
		for k, entry := range row {
			dense.SetSym(i, i+1-len(row)+k, entry)
		}
		if !envelope.Extend(row) {
			t.Fatal("refused row", i)
		}
	}
	var factor mat.Cholesky
	var want mat.VecDense
	if !factor.Factorize(dense) || factor.SolveVecTo(&want, mat.NewVecDense(n, right)) != nil {
		t.Fatal("the matrix is singular")
	}
	got := envelope.Backward(envelope.Forward(slices.Clone(right)))
	if !floats.EqualApprox(got, want.RawVector().Data, 1e-12) || math.Abs(envelope.LogDet()-factor.LogDet()) > 1e-10 {
		t.Errorf("got %v and %g, want %v and %g", got, envelope.LogDet(), want.RawVector().Data, factor.LogDet())
	}
	if envelope.Extend([]float64{100, 1}) {
		t.Error("an indefinite matrix was factored")
	}
}
