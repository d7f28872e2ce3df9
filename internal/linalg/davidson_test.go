package linalg

import (
	"math"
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
		var d Davidson
		err := d.Solve(t.Context(), Eigenproblem{Diagonal: diagonal, Count: count, Guards: 1, Tolerance: 1e-9,
			Apply: func(into, x *Complex) { into.Zero(x.Rows, x.Cols).AddProduct(1, &h, x) }}, &start)
		if err != nil {
			t.Fatal(below, err)
		}
		if sum := d.Values[0] + d.Values[1] + d.Values[2]; !(math.Abs(sum-3+max(below, 0)) < 1e-8) {
			t.Errorf("with a state %g below the third: %v", below, d.Values)
		}
	}
}
