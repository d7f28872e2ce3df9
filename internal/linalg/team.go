package linalg

import (
	"context"

	"fluxtrace/internal/parallel"
)

// A Team does the work on blocks of long vectors, which are the columns of tall matrices. It cuts that work in the
// same way at any number of cores. Once its context has ended it skips all work, and what it gives has the right
// shape but no meaning: check Err before relying on it.
type Team struct {
	ctx     context.Context
	oneCore bool
	panels  [][3][]float64 // by worker
	partial []Matrix       // by piece
	small   Matrix
}

// Start binds the team to a context. With oneCore, it keeps to the calling goroutine.
func (t *Team) Start(ctx context.Context, oneCore bool) { t.ctx, t.oneCore = ctx, oneCore }

// Err is the error of the team's context.
func (t *Team) Err() error { return t.ctx.Err() }

func (t *Team) each(n int, do func(worker, piece int)) {
	if !t.oneCore && n > 1 {
		// The only error is that of the context, which Err reports.
		_ = parallel.For(t.ctx, n, func(worker, piece int) error { do(worker, piece); return nil })
		return
	}
	for piece := 0; piece < n && t.Err() == nil; piece++ {
		do(0, piece)
	}
}

// slabRows is how many rows of a tall matrix make one piece of work.
const slabRows = 480

func slabCount(rows int) int { return (rows + slabRows - 1) / slabRows }

func (m *Matrix) slab(i int) Matrix { return m.RowRange(i*slabRows, min((i+1)*slabRows, m.Rows)) }

// overlap sets into to aᵀ·b, where a is the blocks side by side.
func (t *Team) overlap(into *Matrix, blocks []Matrix, b *Matrix) {
	count := 0
	for i := range blocks {
		count += blocks[i].Cols
	}
	t.sumSlabs(into, count, b, func(slab int, sum *Matrix) {
		right, at := b.slab(slab), 0
		for k := range blocks {
			left, rows := blocks[k].slab(slab), sum.RowRange(at, at+blocks[k].Cols)
			rows.MulTAdd(1, &left, &right, 1)
			at += left.Cols
		}
	})
}

// symmetricOverlap sets into to aᵀ·b where that is known to be symmetric, with little more than half the work.
func (t *Team) symmetricOverlap(into, a, b *Matrix) {
	const band = 12 // rows, which fill the kernel's tiles
	t.sumSlabs(into, a.Cols, b, func(slab int, sum *Matrix) {
		left, right := a.slab(slab), b.slab(slab)
		for first := 0; first < a.Cols; first += band {
			end := min(first+band, a.Cols)
			rows := sum.RowRange(first, end)
			rows.Cols, right.Cols = end, end
			rows.product(1, factor{left.Data[first:], 1, left.Stride}, &right, 1)
		}
	})
	into.symmetrise()
}

// sumSlabs sets into to the sum of what add gives for each slab of b: so many rows, and b's columns.
func (t *Team) sumSlabs(into *Matrix, count int, b *Matrix, add func(slab int, sum *Matrix)) {
	slabs := slabCount(b.Rows)
	// Each piece sums a run of slabs, so that the partial sums stay few.
	pieces := min(slabs, 8)
	t.partial = resized(t.partial, pieces)
	for i := range t.partial {
		t.partial[i].Reset(count, b.Cols)
	}
	t.each(pieces, func(_, piece int) {
		for i := piece * slabs / pieces; i < (piece+1)*slabs/pieces; i++ {
			add(i, &t.partial[piece])
		}
	})
	into.Reset(count, b.Cols)
	for i := range t.partial {
		into.AddScaled(1, &t.partial[i])
	}
}

// combine sets into to alpha·a·weights + beta·into, where a is the blocks side by side.
func (t *Team) combine(into *Matrix, alpha float64, blocks []Matrix, weights *Matrix, beta float64) {
	if beta == 0 {
		into.shape(blocks[0].Rows, weights.Cols)
	}
	t.each(slabCount(into.Rows), func(_, i int) {
		sum, at, keep := into.slab(i), 0, beta
		for k := range blocks {
			left, right := blocks[k].slab(i), weights.RowRange(at, at+blocks[k].Cols)
			sum.MulAdd(alpha, &left, &right, keep)
			at, keep = at+left.Cols, 1
		}
	})
}

// byPanel passes each Lanes columns of x to do, the last ones first, beside two spare panels. It stores the panel
// that do returns in the same columns of into, which may be x.
func (t *Team) byPanel(into, x *Matrix, do func(panel int, own, spare, other []float64) []float64) {
	count := Padded(x.Cols) / Lanes
	into.shape(x.Rows, x.Cols)
	t.panels = resized(t.panels, parallel.Workers(count))
	t.each(count, func(worker, piece int) {
		panel, buffers := count-1-piece, &t.panels[worker]
		for i := range buffers {
			buffers[i] = resized(buffers[i], x.Rows*Lanes)
		}
		copyPanel(x.Rows, buffers[0], Lanes, x.Data[panel*Lanes:], x.Stride)
		clear(buffers[1])
		copyPanel(x.Rows, into.Data[panel*Lanes:], into.Stride, do(panel, buffers[0], buffers[1], buffers[2]), Lanes)
	})
}

func copyPanel(rows int, to []float64, toStride int, from []float64, fromStride int) {
	for i := range rows {
		row := *(*[Lanes]float64)(from[i*fromStride:]) // by way of a variable, the copy needs no call
		*(*[Lanes]float64)(to[i*toStride:]) = row
	}
}

// Apply sets into, which may be x, to the operator times x.
func (t *Team) Apply(into *Matrix, op Operator, x *Matrix) {
	t.byPanel(into, x, func(_ int, own, spare, _ []float64) []float64 {
		op.Apply(1, 0, own, 0, spare)
		return spare
	})
}

// Deflate takes the part of the orthonormal columns of known out of the columns of x. It returns that part,
// knownᵀ·x, which holds until the next Deflate.
func (t *Team) Deflate(x, known *Matrix) *Matrix {
	t.overlap(&t.small, []Matrix{*known}, x)
	t.combine(x, -1, []Matrix{*known}, &t.small, 1)
	return &t.small
}
