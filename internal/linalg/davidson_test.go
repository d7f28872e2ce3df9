package linalg

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

// The matrix has two blocks that nothing joins, and the start lies in the first. The second has a high diagonal, and
// yet one state just below, or just above, the first block's third.
func TestDavidsonFindsAStateThatItsStartLacks(t *testing.T) {
	const half, count = 150, 3
	random := rand.New(rand.NewPCG(1, 2))
	for _, below := range []float64{2.5, 0.1, 1e-3, 1e-6, 0, -1e-6} {
		var h, start Complex
		m, diagonal, hidden := h.Zero(2*half, 2*half).Part(Real), make([]float64, 2*half), make([]float64, half)
		for i := range hidden {
			hidden[i] = float64(2*random.IntN(2)-1) / math.Sqrt(half)
		}
		for i := range half {
			m.Set(i, i, float64(i))
			m.Set(half+i, half+i, 40)
			for j := range half {
				m.Row(half + i)[half+j] -= (40 - 2 + below) * hidden[i] * hidden[j]
			}
			diagonal[i], diagonal[half+i] = m.At(i, i), m.At(half+i, half+i)
		}
		Scatter(start.Zero(2*half, Lanes), []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11})
		problem := Eigenproblem{Diagonal: diagonal, Count: count, Guards: 1, Tolerance: 1e-9,
			Apply: func(into, x *Complex) { into.Zero(x.Rows, x.Cols).AddProduct(1, &h, x) }}
		capped := problem
		capped.Count, capped.Ceiling = 7, func([]float64) float64 { return 2 }
		for _, problem := range []Eigenproblem{problem, capped} {
			var d Davidson
			if err := d.Solve(t.Context(), problem, &start); err != nil {
				t.Fatal(below, err)
			}
			if sum := d.Values[0] + d.Values[1] + d.Values[2]; !(math.Abs(sum-3+max(below, 0)) < 1e-8) {
				t.Errorf("with a state %g below the third, of %d: %v", below, problem.Count, d.Values)
			}
		}
	}
}

// Second-order perturbation theory among the widened states must give what it gives among all.
func TestWidenedStatesHoldTheResponse(t *testing.T) {
	const size, count, shift = 120, 3, -0.5
	random := rand.New(rand.NewPCG(3, 4))
	var h, source, spent Complex
	h.Zero(size, size)
	source.Zero(size, 1)
	diagonal := make([]float64, size)
	for i := range size {
		for j := range i {
			element := complex(0.1*random.NormFloat64(), 0.1*random.NormFloat64())
			h.Set(i, j, element)
			h.Set(j, i, cmplx.Conj(element))
		}
		diagonal[i] = float64(i)
		h.Set(i, i, complex(diagonal[i], 0))
		source.Set(i, 0, complex(random.NormFloat64(), random.NormFloat64()))
	}
	response := func(values []float64, vectors *Complex) (sum float64) {
		overlaps := new(Complex).Zero(len(values), 1).AddAdjointProduct(1, vectors, &source)
		for k := count; k < len(values); k++ {
			sum += overlaps.Square(k, 0) / (values[k] - shift)
		}
		return sum
	}
	var all, lowest Hermitian
	var d Davidson
	problem := Eigenproblem{Diagonal: diagonal, Tolerance: 1e-7,
		Apply: func(into, x *Complex) { into.Zero(x.Rows, x.Cols).AddProduct(1, &h, x) }}
	err := errors.Join(all.Solve(spent.Zero(size, size).AddScaled(1, &h), size, true),
		lowest.Solve(spent.Zero(size, size).AddScaled(1, &h), count, true),
		d.Widen(t.Context(), problem, &lowest.Vectors, spent.Zero(size, 1).AddScaled(1, &source), []float64{shift}))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := response(d.Values, &d.Vectors), response(all.Values, &all.Vectors); !(math.Abs(got-want) < 1e-6) {
		t.Errorf("%d states give %.8f, want %.8f", len(d.Values), got, want)
	}
}
