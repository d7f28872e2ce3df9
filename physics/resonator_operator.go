package physics

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/linalg"
)

// These bound the residuals of dressed states, over the range of the energies found. Energies err by the square.
const (
	dressedValueTolerance  = 2e-6
	dressedVectorTolerance = 1e-7
)

// iterate finds the lowest count levels without storing H.
func (d *dressed) iterate(ctx context.Context, count int, vectors bool) error {
	op := &d.operator
	op.set(d)
	d.team.Start(ctx, true)
	d.subspace.Seed(d.size(), linalg.BlockWidth(count))
	d.order = d.order[:0]
	for state := range d.size() {
		d.order = append(d.order, state)
	}
	slices.SortFunc(d.order, func(i, j int) int { return cmp.Or(cmp.Compare(op.diagonal[i], op.diagonal[j]), i-j) })
	for column, state := range d.order[:d.subspace.Vectors.Cols] {
		d.subspace.Vectors.Set(state, column, 1)
	}
	d.subspace.Shake(0, 0.01)
	if _, err := d.subspace.Measure(&d.team, op, count); err != nil {
		return err
	}
	tolerance := dressedValueTolerance
	if vectors {
		tolerance = dressedVectorTolerance
	}
	if err := d.subspace.Converge(&d.team, op, count, tolerance); err != nil {
		return err
	}
	d.energies, d.vectors = d.subspace.Values[:count], &d.subspace.Vectors
	return nil
}

// dressedOperator applies the H of dressed, a block of qubit levels at a time. It serves one goroutine.
type dressedOperator struct {
	diagonal   []float64
	g, ceiling float64
	qubit      *linalg.Matrix // C
	parity     float64        // Cᵀ over C
	field      linalg.Matrix  // one block of (a + parity·a†) x
}

func (o *dressedOperator) set(d *dressed) {
	o.g, o.qubit, o.parity, o.diagonal = d.g, &d.qubit.operator, d.parity(), o.diagonal[:0]
	o.field.Reset(o.qubit.Rows, linalg.Lanes)
	o.ceiling = 0
	for i := range o.qubit.Rows {
		reach := 0.0 // Gershgorin's bound
		for _, c := range o.qubit.Row(i) {
			reach += math.Abs(c)
		}
		o.ceiling = max(o.ceiling, d.bareEnergy(i, d.fock-1)+2*math.Abs(d.g)*math.Sqrt(float64(d.fock-1))*reach)
	}
	for n := range d.fock {
		for i := range o.qubit.Rows {
			o.diagonal = append(o.diagonal, d.bareEnergy(i, n))
		}
	}
}

func (o *dressedOperator) Size() int        { return len(o.diagonal) }
func (o *dressedOperator) Ceiling() float64 { return o.ceiling }

func (o *dressedOperator) Apply(alpha, shift float64, x []float64, beta float64, y []float64) {
	levels := o.qubit.Rows
	fock, length := len(o.diagonal)/levels, levels*linalg.Lanes
	for n := range fock {
		clear(o.field.Data)
		if n+1 < fock {
			linalg.AddScaled(o.field.Data, math.Sqrt(float64(n+1)), x[(n+1)*length:])
		}
		if n > 0 {
			linalg.AddScaled(o.field.Data, o.parity*math.Sqrt(float64(n)), x[(n-1)*length:])
		}
		block := linalg.Matrix{Rows: levels, Cols: linalg.Lanes, Stride: linalg.Lanes, Data: y[n*length:]}
		block.MulAdd(alpha*o.g, o.qubit, &o.field, beta)
	}
	linalg.AddDiagonal(y, alpha, o.diagonal, shift, x)
}
