package linalg

import (
	"math"
	"slices"
)

// A Basis is a set of long orthonormal vectors that grows a block at a time. The zero Basis is empty.
type Basis struct {
	blocks      []Matrix
	size        int
	work, small Matrix
	whitener    whitener
}

// Size counts the vectors.
func (b *Basis) Size() int { return b.size }

// Reset empties the basis, and keeps its storage.
func (b *Basis) Reset() { b.blocks, b.size = b.blocks[:0], 0 }

// Complete makes b the unit vectors of length n.
func (b *Basis) Complete(n int) {
	b.blocks, b.size = resized(b.blocks, 1), n
	b.blocks[0].Reset(n, n)
	for i := range n {
		b.blocks[0].Set(i, i, 1)
	}
}

// Remove takes the basis's part out of the columns of x.
func (b *Basis) Remove(t *Team, x *Matrix) {
	if b.size > 0 {
		t.overlap(&b.small, b.blocks, x)
		t.combine(x, -1, b.blocks, &b.small, 1)
	}
}

// Extend adds the directions in which the columns of x stand out of the basis by more than least. It destroys x.
func (b *Basis) Extend(t *Team, x *Matrix, least float64) error {
	grown := slices.Grow(b.blocks, 1)[:len(b.blocks)+1]
	b.blocks = grown[:len(b.blocks)]
	// Scaling up a small remainder scales up its rounding errors, which a second pass removes.
	for _, into := range []*Matrix{&b.work, &grown[len(b.blocks)]} {
		b.Remove(t, x)
		t.symmetricOverlap(&b.small, x, x)
		weights, err := b.whitener.dropping(&b.small, least)
		if err != nil || weights.Cols == 0 {
			return err
		}
		t.combine(into, 1, []Matrix{*x}, weights, 0)
		x, least = into, 0.3
	}
	b.blocks, b.size = grown, b.size+x.Cols
	return t.Err()
}

// Project brings m, the operator between the basis's first m.Rows vectors, up to date with the blocks added since.
func (b *Basis) Project(t *Team, op Operator, m *Matrix) {
	done := m.Rows
	b.small.Copy(m, done, done)
	m.Reset(b.size, b.size)
	for i := range done {
		copy(m.Row(i), b.small.Row(i))
	}
	at := 0
	for k := range b.blocks {
		if at >= done {
			t.Apply(&b.work, op, &b.blocks[k])
			if k > 0 {
				t.overlap(&b.small, b.blocks[:k], &b.work)
				m.setMirrored(0, at, &b.small)
			}
			t.symmetricOverlap(&b.small, &b.blocks[k], &b.work)
			m.setMirrored(at, at, &b.small)
		}
		at += b.blocks[k].Cols
	}
}

// setMirrored puts a block at a place in a symmetric matrix, and its transpose across the diagonal.
func (m *Matrix) setMirrored(row, column int, block *Matrix) {
	for i := range block.Rows {
		for j, v := range block.Row(i) {
			m.Set(row+i, column+j, v)
			m.Set(column+j, row+i, v)
		}
	}
}

// Combine sets the columns of into to the vectors whose coordinates are the columns of weights.
func (b *Basis) Combine(t *Team, into, weights *Matrix) { t.combine(into, 1, b.blocks, weights, 0) }

// A whitener finds the combinations of some vectors that are orthonormal, from their Gram matrix, which it destroys.
type whitener struct {
	eigen   Eigen
	weights Matrix
	scales  []float64
}

// dropping leaves out the directions in which the vectors reach no further than least.
func (w *whitener) dropping(gram *Matrix, least float64) (*Matrix, error) {
	n := gram.Rows
	if err := w.eigen.solveOrthogonal(gram); err != nil {
		return nil, err
	}
	values := w.eigen.Values
	first, _ := slices.BinarySearch(values, max(least*least, 16*epsilon*values[n-1]))
	w.weights.Reset(n, n-first)
	for j, value := range values[first:] {
		scale := 1 / math.Sqrt(value)
		for i := range n {
			w.weights.Set(i, j, scale*w.eigen.Vectors.At(i, first+j))
		}
	}
	return &w.weights, nil
}

// keeping gives as many combinations as there are vectors. It reports whether the vectors were independent enough
// for these to be orthonormal to rounding; if not, they are at least more independent.
func (w *whitener) keeping(gram *Matrix) (weights *Matrix, exact bool, err error) {
	n := gram.Rows
	w.scales = resized(w.scales, n)
	for i := range n {
		w.scales[i] = 1 / math.Sqrt(gram.At(i, i))
	}
	for i, scale := range w.scales {
		for j := range n {
			gram.Row(i)[j] *= scale * w.scales[j]
		}
	}
	if err := w.eigen.solveOrthogonal(gram); err != nil {
		return nil, false, err
	}
	values := w.eigen.Values
	w.weights.Reset(n, n)
	for j, value := range values {
		scale := 1 / math.Sqrt(max(value, epsilon*values[n-1]))
		for i := range n {
			w.weights.Set(i, j, w.scales[i]*scale*w.eigen.Vectors.At(i, j))
		}
	}
	return &w.weights, values[0] > 1e-3*values[n-1], nil
}
