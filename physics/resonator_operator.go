package physics

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/linalg"
)

// dressedTolerance bounds the residuals of dressed states, over the range of the energies found.
const dressedTolerance = 1e-8

// iterate finds the lowest count levels without storing H.
func (d *dressed) iterate(ctx context.Context, count int) error {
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
	if err := d.subspace.Converge(&d.team, op, count, dressedTolerance); err != nil {
		return err
	}
	d.energies, d.vectors = d.subspace.Values[:count], &d.subspace.Vectors
	return nil
}

// dressedOperator applies the H of dressed, a block of qubit levels at a time.
type dressedOperator struct {
	diagonal   []float64
	g, ceiling float64
	down, up   linalg.Matrix // C, which goes with a, and Cᵀ
}

func (o *dressedOperator) set(d *dressed) {
	levels := len(d.qubit.energies)
	o.g, o.diagonal = d.g, o.diagonal[:0]
	o.down.Copy(&d.qubit.operator, levels, levels)
	o.up.Transpose(&o.down)
	o.ceiling = 0
	for i := range levels {
		// Gershgorin's bound. The rows and columns of C have the same sizes.
		reach := 0.0
		for _, c := range o.down.Row(i) {
			reach += math.Abs(c)
		}
		o.ceiling = max(o.ceiling, d.bareEnergy(i, d.fock-1)+2*math.Abs(d.g)*math.Sqrt(float64(d.fock-1))*reach)
	}
	for n := range d.fock {
		for i := range levels {
			o.diagonal = append(o.diagonal, d.bareEnergy(i, n))
		}
	}
}

func (o *dressedOperator) Size() int        { return len(o.diagonal) }
func (o *dressedOperator) Ceiling() float64 { return o.ceiling }

func (o *dressedOperator) Apply(alpha, shift float64, x []float64, beta float64, y []float64) {
	linalg.ApplyDiagonal(o.diagonal, alpha, shift, x, beta, y)
	levels := o.down.Rows
	block := func(of []float64, photons int) linalg.Matrix {
		return linalg.Matrix{Rows: levels, Cols: linalg.Lanes, Stride: linalg.Lanes, Data: of[photons*levels*linalg.Lanes:]}
	}
	for n := 1; n < len(o.diagonal)/levels; n++ {
		strength := alpha * o.g * math.Sqrt(float64(n))
		from, to := block(x, n), block(y, n-1)
		to.MulAdd(strength, &o.down, &from, 1)
		from, to = block(x, n-1), block(y, n)
		to.MulAdd(strength, &o.up, &from, 1)
	}
}
