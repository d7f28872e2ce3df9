package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// strengths finds the elements of C, and of the resonator's quadrature that couples to it, between dressed levels.
func (d *dressed) strengths(count int) Strengths {
	levels, c := len(d.qubit.energies), &d.qubit.operator
	// The quadrature is a + a† beside a symmetric C and a − a† beside an antisymmetric one.
	parity := d.parity()
	driven, lowered := d.amplitudes.Reset(d.size(), d.vectors.Cols), d.lowered.Reset(d.size(), d.vectors.Cols)
	for n := range d.fock {
		block, into := d.vectors.RowRange(n*levels, (n+1)*levels), driven.RowRange(n*levels, (n+1)*levels)
		into.MulAdd(1, c, &block, 0)
		if n > 0 {
			into = lowered.RowRange((n-1)*levels, n*levels)
			into.AddScaled(math.Sqrt(float64(n)), &block)
		}
	}
	d.exchange.MulT(d.vectors, lowered)
	d.exchange.AddScaled(parity, d.density.Transpose(&d.exchange))
	return Strengths{Qubit: sizes(d.density.MulT(d.vectors, driven), count), Resonator: sizes(&d.exchange, count)}
}

func sizes(elements *linalg.Matrix, count int) []float64 {
	out := make([]float64, 0, count*count)
	for i := range count {
		for _, element := range elements.Row(i)[:count] {
			out = append(out, math.Abs(element))
		}
	}
	return out
}
