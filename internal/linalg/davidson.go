package linalg

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"
)

// A Davidson finds the lowest eigenpairs of a Hermitian matrix that is never stored, and whose diagonal is a fair
// guide to it, by the block Davidson method with thick restarts. The zero value is ready for use.
type Davidson struct {
	// Values are ascending, and the columns of Vectors go with them. The next Solve overwrites both.
	Values  []float64
	Vectors Complex

	problem        Eigenproblem
	basis, images  []*Complex // orthonormal blocks, and the matrix times each
	spare          []*Complex
	size           int // of the basis
	projected      [][]complex128
	small, weights Complex
	ritz           Hermitian
	top            float64 // of the wanted values
	mixes          []complex128
	drops          []float64
	proof          proof
}

// An Eigenproblem is what a Davidson solves.
type Eigenproblem struct {
	// Apply sets into to the matrix times x.
	Apply    func(into, x *Complex)
	Diagonal []float64
	// Count pairs are wanted. Guards more are followed until it is clear that they lie above those.
	Count, Guards int
	// Ceiling, if not nil, says from the lowest values so far how high the wanted ones reach. Any of the Count that lie
	// above that are only guards, and so come back inexact.
	Ceiling func(values []float64) float64
	// Tolerance is the error allowed in an eigenvalue, as second-order perturbation theory estimates it.
	Tolerance float64
	// Rough skips the proof that no lower pair was missed, for a solve that only starts another, or whose start is
	// known to hold them all.
	Rough bool
}

func (p *Eigenproblem) top(values []float64) float64 {
	if p.Ceiling == nil {
		return values[p.Count-1]
	}
	return min(values[p.Count-1], p.Ceiling(values[:p.Count]))
}

const (
	// maxDavidsonSteps is far above the 5 to 40 steps that real problems take.
	maxDavidsonSteps = 600
	// restartBlocks is how many blocks of corrections the basis takes between restarts.
	restartBlocks = 4
	// guardMargin is how many times its estimated drop a guard must lie above the wanted values.
	guardMargin = 20
	// dependent is the squared length below which what is left of a unit vector is only rounding, and shaky the one
	// below which it needs a second pass to be orthogonal.
	dependent, shaky = 1e-13, 1e-4
)

// Solve starts from the span of the columns of start, which must hold at least Count + Guards independent ones.
func (d *Davidson) Solve(ctx context.Context, problem Eigenproblem, start *Complex) error {
	d.problem = problem
	d.release()
	d.extend(d.block(start.Cols).AddScaled(1, start))
	tracked := min(problem.Count+problem.Guards, d.size)
	all := make([]int, tracked)
	for j := range all {
		all[j] = j
	}
	open := all
	for range maxDavidsonSteps {
		if err := cmp.Or(ctx.Err(), d.rayleighRitz(tracked)); err != nil {
			return err
		}
		d.top = problem.top(d.ritz.Values)
		var step *Complex
		// A pair that had converged may since have given its place to another, so the last look is at all of them.
		for fresh := len(open) == tracked; step == nil && (len(open) > 0 || !fresh); {
			if len(open) == 0 {
				open, fresh = all, true
			}
			width := min(len(open), Padded(problem.Count))
			var still []int
			step, still = d.corrections(open[:width])
			open = append(still, open[width:]...)
		}
		if step == nil && !problem.Rough {
			var err error
			if step, err = d.missed(ctx); err != nil {
				return err
			}
			open = all
		}
		if step == nil {
			d.Values = d.ritz.Values[:problem.Count]
			d.combine(d.Vectors.Zero(len(problem.Diagonal), problem.Count), d.basis, d.pick(all[:problem.Count], false))
			return nil
		}
		if d.size+step.Cols > tracked+restartBlocks*Padded(problem.Count) {
			d.restart()
		}
		if !d.extend(step) {
			return ErrNoConvergence
		}
	}
	return ErrNoConvergence
}

// block returns a block of zeros. It takes the spare one that fits best, since problems of very different sizes come
// in turn, and each block would otherwise grow to the largest.
func (d *Davidson) block(cols int) *Complex {
	rows, best := len(d.problem.Diagonal), -1
	for i, b := range d.spare {
		if b.room() >= rows*Padded(cols) && (best < 0 || b.room() < d.spare[best].room()) {
			best = i
		}
	}
	if best < 0 {
		// One of those that are too small gives way, so that they do not pile up.
		best = len(d.spare) - 1
	}
	if best < 0 {
		return new(Complex).Zero(rows, cols)
	}
	b := d.spare[best]
	d.spare = slices.Delete(d.spare, best, best+1)
	return b.Zero(rows, cols)
}

func (d *Davidson) release() {
	d.spare = append(append(d.spare, d.basis...), d.images...)
	d.basis, d.images, d.size = d.basis[:0], d.images[:0], 0
}

// extend adds to the basis what is new in a block, and reports whether there was any.
func (d *Davidson) extend(b *Complex) bool {
	for pass, firm := 0, false; !firm && pass < 3; pass++ {
		if b, firm = d.orthonormalise(b); b.Cols == 0 {
			return false
		}
	}
	image := d.block(b.Cols)
	d.problem.Apply(image, b)
	d.basis, d.images = append(d.basis, b), append(d.images, image)
	first, row := d.size, 0
	d.grow(first + b.Cols)
	for _, known := range d.basis {
		d.small.Zero(known.Cols, b.Cols).AddAdjointProduct(1, known, image)
		for i := range known.Cols {
			for j := range b.Cols {
				if row <= first+j {
					d.projected[first+j][row] = cmplx.Conj(d.small.At(i, j))
				}
			}
			row++
		}
	}
	return true
}

// grow makes room in the lower triangle of the projected matrix.
func (d *Davidson) grow(size int) {
	for d.size = size; len(d.projected) < size; {
		d.projected = append(d.projected, make([]complex128, len(d.projected)+1))
	}
}

// orthonormalise takes the basis out of a block, and then runs Gram-Schmidt on its matrix of overlaps. It reports
// whether so little cancelled that the result is orthonormal to rounding.
func (d *Davidson) orthonormalise(b *Complex) (*Complex, bool) {
	n := b.Cols
	before := make([]complex128, n)
	ColumnProducts(before, b, b)
	for _, known := range d.basis {
		b.AddProduct(-1, known, d.small.Zero(known.Cols, n).AddAdjointProduct(1, known, b))
	}
	d.small.Zero(n, n).AddAdjointProduct(1, b, b)
	// Each new vector is a mix of the block's columns. Its dual holds its overlaps with them.
	mixes, duals := make([][]complex128, 0, n), make([][]complex128, 0, n)
	firm := true
	d.mixes = resized(d.mixes, 2*n*n)
	clear(d.mixes)
	for j := range n {
		both := d.mixes[2*n*j:][:2*n]
		mix, dual := both[:n], both[n:]
		mix[j] = 1
		for i := range dual {
			dual[i] = d.small.At(j, i)
		}
		for k, earlier := range mixes {
			along := duals[k][j]
			for i := range n {
				mix[i] -= along * earlier[i]
				dual[i] -= cmplx.Conj(along) * duals[k][i]
			}
		}
		left := real(dual[j])
		if !(left > dependent*real(before[j])) {
			continue
		}
		firm = firm && left > shaky*real(before[j])
		for i := range both {
			both[i] *= complex(1/math.Sqrt(left), 0)
		}
		mixes, duals = append(mixes, mix), append(duals, dual)
	}
	d.weights.Zero(n, len(mixes))
	for k, mix := range mixes {
		for i, weight := range mix {
			d.weights.Set(i, k, weight)
		}
	}
	fresh := d.block(len(mixes)).AddProduct(1, b, &d.weights)
	d.spare = append(d.spare, b)
	return fresh, firm
}

func (d *Davidson) rayleighRitz(count int) error {
	d.small.Zero(d.size, d.size)
	re := d.small.Part(Real)
	for i, row := range d.projected[:d.size] {
		for j, v := range row {
			re.Set(i, j, real(v))
			re.Set(j, i, real(v))
			if imag(v) != 0 && i != j {
				im := d.small.Part(Imaginary)
				im.Set(i, j, imag(v))
				im.Set(j, i, -imag(v))
			}
		}
	}
	return d.ritz.Solve(&d.small, count, true)
}

// pick returns some of the Ritz vectors in terms of the basis, if asked times minus their values.
func (d *Davidson) pick(columns []int, scaled bool) *Complex {
	d.weights.Zero(d.size, len(columns))
	for p, has := range d.ritz.Vectors.has {
		if !has {
			continue
		}
		from, into := d.ritz.Vectors.Part(p), d.weights.Part(p)
		for k, j := range columns {
			scale := 1.0
			if scaled {
				scale = -d.ritz.Values[j]
			}
			for i := range d.size {
				into.Set(i, k, scale*from.At(i, j))
			}
		}
	}
	return &d.weights
}

// combine adds the blocks, side by side, times weights.
func (d *Davidson) combine(into *Complex, blocks []*Complex, weights *Complex) *Complex {
	at := 0
	for _, b := range blocks {
		rows := weights.rowRange(at, at+b.Cols)
		into.AddProduct(1, b, &rows)
		at += b.Cols
	}
	return into
}

// corrections returns the first-order corrections to some Ritz pairs, and lists those that still need one. Both are
// nil if none does.
func (d *Davidson) corrections(columns []int) (step *Complex, open []int) {
	step = d.combine(d.block(len(columns)), d.images, d.pick(columns, false))
	d.combine(step, d.basis, d.pick(columns, true))
	values := d.ritz.Values
	shifts := make([]float64, len(columns))
	for k, j := range columns {
		shifts[k] = values[j]
	}
	d.precondition(step, shifts, d.floor())
	for k, j := range columns {
		if allowed := max(d.problem.Tolerance, (values[j]-d.top)/guardMargin); !(d.drops[k] <= allowed) {
			open = append(open, j)
		}
	}
	if open == nil {
		d.spare = append(d.spare, step)
		return nil, nil
	}
	return step, open
}

// precondition turns residuals into corrections, and sets the drops in energy that those promise.
func (d *Davidson) precondition(residuals *Complex, shifts []float64, floor float64) {
	d.drops = resized(d.drops, len(shifts))
	clear(d.drops)
	for p, has := range residuals.has {
		if has {
			divideByGaps(residuals.Part(p), d.problem.Diagonal, shifts, floor, d.drops)
		}
	}
}

// Contenders sets into to the vectors that Solve found, and to the guards that could still fall among them in a larger
// space, which promises none of them more than drop.
func (d *Davidson) Contenders(into *Complex, drop float64) *Complex {
	kept := d.upTo(guardMargin * drop)
	return d.combine(into.Zero(len(d.problem.Diagonal), len(kept)), d.basis, d.pick(kept, false))
}

// upTo lists the Ritz pairs that lie no more than margin above the wanted ones.
func (d *Davidson) upTo(margin float64) (pairs []int) {
	for j, value := range d.ritz.Values {
		if value-d.top <= margin {
			pairs = append(pairs, j)
		}
	}
	return pairs
}

// floor is the least gap to divide by. States this near are in the basis already, and a smaller gap to one of them
// would only bring it back.
func (d *Davidson) floor() float64 {
	values := d.ritz.Values
	return max((values[len(values)-1]-values[0])/4, d.problem.Tolerance)
}

// divideByGaps divides each residual by the distance of its diagonal element from its column's shift, and adds to
// drops the energy that each column's correction promises.
func divideByGaps(residuals *Matrix, diagonal, shifts []float64, floor float64, drops []float64) {
	drops = drops[:len(shifts)]
	for i, element := range diagonal {
		row := residuals.Row(i)[:len(shifts)]
		for k, r := range row {
			gap := element - shifts[k]
			if gap < floor {
				gap = floor
			}
			row[k] = r / gap
			drops[k] += r * row[k]
		}
	}
}

// restart shrinks the basis to the Ritz vectors.
func (d *Davidson) restart() {
	count := len(d.ritz.Values)
	vectors := d.combine(d.block(count), d.basis, &d.ritz.Vectors)
	images := d.combine(d.block(count), d.images, &d.ritz.Vectors)
	d.release()
	d.basis, d.images, d.size = append(d.basis, vectors), append(d.images, images), count
	for i, value := range d.ritz.Values {
		clear(d.projected[i])
		d.projected[i][i] = complex(value, 0)
	}
}
