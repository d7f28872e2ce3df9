package linalg

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func randomMatrix(rng *rand.Rand, rows, cols int) *Matrix {
	m := New(rows, cols)
	for i := range rows {
		for j := range cols {
			m.Set(i, j, rng.NormFloat64())
		}
	}
	return m
}

func asGonum(m *Matrix) *mat.Dense {
	out := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		out.SetRow(i, m.Row(i))
	}
	return out
}

func TestProductsAgreeWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for trial := range 200 {
		rows, cols, depth := 1+rng.IntN(20), 1+rng.IntN(30), 1+rng.IntN(40)+trial%2*1100
		a, b, c := randomMatrix(rng, rows, depth), randomMatrix(rng, depth, cols), randomMatrix(rng, rows, cols)
		var want mat.Dense
		want.Mul(asGonum(a), asGonum(b))
		if !mat.EqualApprox(asGonum(new(Matrix).MulT(new(Matrix).Transpose(a), b)), &want, 1e-11) {
			t.Fatalf("MulT is wrong for %d x %d x %d", rows, depth, cols)
		}
		want.Apply(func(i, j int, v float64) float64 { return 2*v - 3*c.At(i, j) }, &want)
		if c.MulAdd(2, a, b, -3); !mat.EqualApprox(asGonum(c), &want, 1e-11) {
			t.Fatalf("MulAdd is wrong for %d x %d x %d", rows, depth, cols)
		}
	}
}

// awkward returns a symmetric matrix of one of the kinds that break eigensolvers.
func awkward(rng *rand.Rand, n, kind int) *Matrix {
	a := New(n, n)
	for i := range n {
		for j := 0; j <= i; j++ {
			v := rng.NormFloat64()
			switch kind {
			case 1: // Wilkinson's, whose eigenvalues come in ever closer pairs
				v = []float64{math.Abs(float64(i - n/2)), 1, 0}[min(i-j, 2)]
			case 2: // diagonal, with repeats
				v = []float64{float64(i % 3), 0}[min(i-j, 1)]
			case 3: // graded
				v *= math.Pow(0.5, float64(i+j))
			case 4: // of rank one
				v = 1
			case 5: // in blocks
				v *= float64(1 - min(i/5-j/5, 1))
			case 6: // zero pivots at the eigenvalue 0
				v = []float64{0, 1, 0}[min(i-j, 2)]
			case 7: // diagonal, distinct
				v = []float64{float64(n - i), 0}[min(i-j, 1)]
			case 8:
				v = 0
			case 9:
				v *= 1e-30
			}
			a.Set(i, j, v)
			a.Set(j, i, v)
		}
	}
	return a
}

func checkPairs(t *testing.T, a *Matrix, values []float64, vectors *Matrix, tolerance float64) {
	t.Helper()
	var exact mat.EigenSym
	if !exact.Factorize(mat.NewSymDense(a.Rows, asGonum(a).RawMatrix().Data), false) {
		t.Fatal("gonum failed")
	}
	want := exact.Values(nil)
	norm := max(-want[0], want[len(want)-1])
	for k, value := range values {
		if !(math.Abs(value-want[k]) <= 1e-13*norm) {
			t.Fatalf("value %d is %v, want %v", k, value, want[k])
		}
	}
	if vectors == nil {
		return
	}
	image, gram := new(Matrix).Mul(a, vectors), new(Matrix).MulT(vectors, vectors)
	for k, value := range values {
		gram.Row(k)[k]--
		for i := range a.Rows {
			if miss := math.Abs(image.At(i, k) - value*vectors.At(i, k)); !(miss <= tolerance*norm) {
				t.Fatalf("vector %d misses by %g of the norm", k, miss/norm)
			}
		}
		for j := range values {
			if !(math.Abs(gram.At(k, j)) < 1e-9) {
				t.Fatalf("vectors %d and %d are %g from orthonormal", k, j, gram.At(k, j))
			}
		}
	}
}

func TestEigenAgreesWithGonum(t *testing.T) {
	var e Eigen
	for kind := range 10 {
		t.Run(fmt.Sprint("kind ", kind), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(2, uint64(kind)))
			for n := 1; n < 70; n++ {
				a, count := awkward(rng, n, kind), 1+rng.IntN(n)
				for _, vectors := range []*Matrix{nil, &e.Vectors} {
					if err := e.Solve(new(Matrix).Copy(a, n, n), count, vectors != nil); err != nil {
						t.Fatal(err)
					}
					checkPairs(t, a, e.Values, vectors, 1e-13)
				}
			}
		})
	}
}

func TestEigenRefusesWhatIsNotFinite(t *testing.T) {
	for _, bad := range []float64{math.NaN(), math.Inf(1), 1e200} {
		for _, at := range [][2]int{{0, 0}, {2, 11}, {11, 11}} {
			a := awkward(rand.New(rand.NewPCG(3, 3)), 12, 0)
			a.Set(at[0], at[1], bad)
			a.Set(at[1], at[0], bad)
			if err := new(Eigen).Solve(a, 3, true); !errors.Is(err, ErrNotFinite) {
				t.Errorf("%v at %v gave %v", bad, at, err)
			}
		}
	}
}

func TestEigenReusesItsStorage(t *testing.T) {
	a := awkward(rand.New(rand.NewPCG(4, 4)), 40, 0)
	var e Eigen
	var scratch Matrix
	if n := testing.AllocsPerRun(5, func() { _ = e.Solve(scratch.Copy(a, 40, 40), 10, true) }); n != 0 {
		t.Errorf("%v allocations for each solution", n)
	}
}

func BenchmarkEigen(b *testing.B) {
	for _, size := range [][2]int{{26, 4}, {50, 12}, {110, 20}, {120, 120}} {
		for _, vectors := range []bool{false, true} {
			b.Run(fmt.Sprint(size, vectors), func(b *testing.B) {
				a := awkward(rand.New(rand.NewPCG(5, 5)), size[0], 0)
				var e Eigen
				var scratch Matrix
				for b.Loop() {
					_ = e.Solve(scratch.Copy(a, a.Rows, a.Rows), size[1], vectors)
				}
			})
		}
	}
}
