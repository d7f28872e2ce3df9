package linalg

import (
	"context"
	"math"
	"math/rand/v2"
)

// An iteration finds no state that symmetry keeps apart from its start, however small its residuals are. So a Davidson
// ends by showing that the matrix, less its highest value found, is positive definite away from the vectors found.
//
// It runs conjugate gradients on a random right-hand side. While every curvature is positive, the residual is a
// polynomial of the matrix, with positive roots and 1 at zero, times that side. Such a polynomial is at least 1 at a
// negative eigenvalue, so the residual keeps all that the side held of a missed state. Summed over the Lanes columns,
// the square of that is χ² with as many degrees of freedom, whatever the state is and however near it lies. Either a
// curvature turns negative, and gives a direction to the state, or the residual falls too low for there to be one.
const (
	// emptyResidual is the square that χ² with 8 degrees of freedom is below with a chance of 4 in a million.
	emptyResidual = 0.2
	// maxProofSteps is far above the 3 to 60 steps that real problems take.
	maxProofSteps = 2000
)

// A proof holds the storage of that check.
type proof struct {
	normals, gaps, inverses          []float64
	known, lifted, overlaps          Complex
	residual, direction, image, next Complex
}

// missed returns a block that leads to a state below the wanted ones, or nil if there is none.
func (d *Davidson) missed(ctx context.Context) (*Complex, error) {
	p, size := &d.proof, len(d.problem.Diagonal)
	shift := d.top - d.problem.Tolerance
	d.lift(shift)
	p.start(d.problem.Diagonal, shift, d.floor())
	direction, next := p.direction.Zero(size, Lanes).addDiagonal(p.inverses, &p.residual), &p.next
	square := p.residual.inner(direction)
	for range maxProofSteps {
		if square < emptyResidual || ctx.Err() != nil {
			return nil, ctx.Err()
		}
		d.problem.Apply(&p.image, direction)
		p.image.addFlat(-shift, direction)
		p.image.AddProduct(1, &p.lifted, p.overlaps.Zero(p.known.Cols, Lanes).AddAdjointProduct(1, &p.known, direction))
		curvature := direction.inner(&p.image)
		if curvature <= 0 {
			return d.block(Lanes).addFlat(1, direction), nil
		}
		p.residual.addFlat(-square/curvature, &p.image)
		before := square
		square = p.residual.inner(next.Zero(size, Lanes).addDiagonal(p.inverses, &p.residual))
		direction, next = next.addFlat(square/before, direction), direction
	}
	return nil, ErrNoConvergence
}

// lift sets up the term that raises the converged vectors above the shift, and does nothing away from them.
func (d *Davidson) lift(shift float64) {
	p, values := &d.proof, d.ritz.Values
	converged := d.upTo(guardMargin * d.problem.Tolerance)
	size, count := len(d.problem.Diagonal), len(converged)
	d.combine(p.known.Zero(size, count), d.basis, d.pick(converged, false))
	p.overlaps.Zero(count, count)
	for j := range count {
		p.overlaps.Set(j, j, complex(shift-values[j]+d.floor(), 0))
	}
	p.lifted.Zero(size, count).AddProduct(1, &p.known, &p.overlaps)
}

// start sets the preconditioner, and a residual whose elements are standard normal in its measure.
func (p *proof) start(diagonal []float64, shift, floor float64) {
	if len(p.normals) < len(diagonal)*Lanes {
		random := rand.New(rand.NewPCG(2, 2))
		p.normals = make([]float64, len(diagonal)*Lanes)
		for i := range p.normals {
			p.normals[i] = random.NormFloat64()
		}
	}
	p.gaps, p.inverses = resized(p.gaps, len(diagonal)), resized(p.inverses, len(diagonal))
	for i, element := range diagonal {
		gap := max(element-shift, floor)
		p.gaps[i], p.inverses[i] = math.Sqrt(gap), 1/gap
	}
	addDiagonal(1, 0, p.gaps, p.normals, p.residual.Zero(len(diagonal), Lanes).Part(Real).Data)
}

// The methods below take whole blocks of Lanes columns.

// addFlat adds factor times a, and returns c.
func (c *Complex) addFlat(factor float64, a *Complex) *Complex {
	for part, has := range a.has {
		if has {
			axpy(factor, a.parts[part].Data, c.Part(part).Data)
		}
	}
	return c
}

// addDiagonal adds a diagonal matrix times a, and returns c.
func (c *Complex) addDiagonal(diagonal []float64, a *Complex) *Complex {
	for part, has := range a.has {
		if has {
			addDiagonal(1, 0, diagonal, a.parts[part].Data, c.Part(part).Data)
		}
	}
	return c
}

// inner is the real part of the sum of the columns' inner products.
func (c *Complex) inner(a *Complex) (sum float64) {
	for part, has := range a.has {
		if has && c.has[part] {
			sum += dot(c.parts[part].Data, a.parts[part].Data)
		}
	}
	return sum
}
