package fit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// The columns are in a joint fit's order: the shared ones, one of each scan, and then more of each.
func TestAJointFitsInverseIsTheDenseOneAndTiesNoScans(t *testing.T) {
	const shared, scans, own, points = 3, 8, 4, 10
	const n = shared + scans*own
	random, jacobian := rand.New(rand.NewPCG(1, 2)), mat.NewDense(scans*points, n, nil)
	for i := range scans * points {
		for k := range n {
			if k < shared || (k-shared)%scans == i/points {
				jacobian.Set(i, k, random.NormFloat64())
			}
		}
	}
	ones := slices.Repeat([]float64{1}, scans*points)
	curvature := stretched(jacobian, scans*points, ones[:n]).information(ones)
	var want mat.Dense
	want.Mul(jacobian.T(), jacobian)
	if err := want.Inverse(&want); err != nil {
		t.Fatal(err)
	}
	factor, definite := factorise(curvature)
	if !definite || !mat.EqualApprox(factor.inverse(), &want, 1e-10) {
		t.Error("the factor gives another inverse")
	}
	for _, p := range factor {
		if len(p.later) >= shared+own {
			t.Errorf("unknown %d is tied to %d later ones", p.at, len(p.later))
		}
	}
	inverse := invert(curvature, make([]float64, n))
	for k := range n {
		for l := range n {
			if !(math.Abs(inverse.at(k, l)-want.At(k, l)) < 1e-10) {
				t.Fatalf("element %d, %d is %g, want %g", k, l, inverse.at(k, l), want.At(k, l))
			}
		}
	}
}
