package linalg

import (
	"cmp"
	"context"
	"slices"
)

// widenBlocks bounds the blocks that Widen adds. Each gains about a digit.
const widenBlocks = 6

// Widen finds a small space that holds the lowest eigenvectors of a matrix A, which are known, and how they respond to
// a perturbation: for each of the sources and its shift, the z away from them with (A − shift)·z = source. It sets
// Values and Vectors to all the Ritz pairs of that space. The problem's tolerance is on the energy source†·z. It
// destroys the sources.
func (d *Davidson) Widen(ctx context.Context, problem Eigenproblem, known, sources *Complex,
	shifts []float64) error {
	d.problem = problem
	d.release()
	d.extend(d.block(known.Cols).AddScaled(1, known))
	if err := d.rayleighRitz(d.size); err != nil {
		return err
	}
	floor := d.floor()
	sources.AddProduct(-1, known, d.small.Zero(known.Cols, sources.Cols).AddAdjointProduct(1, known, sources))
	for range widenBlocks {
		step := d.responseResiduals(sources, shifts, floor)
		d.precondition(step, shifts, floor)
		if !(slices.Max(d.drops) > problem.Tolerance) {
			d.spare = append(d.spare, step)
			break
		}
		if !d.extend(step) {
			break
		}
		if err := cmp.Or(ctx.Err(), d.rayleighRitz(d.size)); err != nil {
			return err
		}
	}
	d.Values = d.ritz.Values
	d.combine(d.Vectors.Zero(known.Rows, d.size), d.basis, &d.ritz.Vectors)
	return nil
}

// responseResiduals solves for the responses within the basis, and returns what they leave of the sources.
func (d *Davidson) responseResiduals(sources *Complex, shifts []float64, floor float64) *Complex {
	var amounts, response Complex
	amounts.Zero(d.size, sources.Cols)
	at := 0
	for _, b := range d.basis {
		rows := d.ritz.Vectors.rowRange(at, at+b.Cols)
		amounts.AddAdjointProduct(1, &rows, d.small.Zero(b.Cols, sources.Cols).AddAdjointProduct(1, b, sources))
		at += b.Cols
	}
	for p, has := range amounts.has {
		if has {
			divideByGaps(amounts.Part(p), d.ritz.Values, shifts, floor, make([]float64, len(shifts)))
		}
	}
	response.Zero(d.size, sources.Cols).AddProduct(1, &d.ritz.Vectors, &amounts)
	residuals := d.combine(d.block(sources.Cols).AddScaled(-1, sources), d.images, &response)
	for i := range d.size {
		for j, shift := range shifts {
			response.Set(i, j, complex(-shift, 0)*response.At(i, j))
		}
	}
	return d.combine(residuals, d.basis, &response)
}
