package physics

import (
	"math"
	"slices"

	"fluxtrace/internal/linalg"
)

// latticeTerms are the coefficients of a loop of junctions, in which the last junction's phase follows from the
// others' and the flux:
//
//	H = qᵀ·kinetic·q − Σd josephson[d] cos φd − closing·cos(2πf − Σd φd) + inductive·φ0²/2
//
// They are complex so that a complex step gives their derivatives.
type latticeTerms struct {
	kinetic            [3][3]complex128
	josephson          [3]complex128
	closing, inductive complex128
}

// A chargeLattice is the grid of charges q on two or three junctions.
//
// Turning q into −q and conjugating leaves H alone, so its states can be chosen with ψ(−q) = ψ(q)*. They are stored
// as the real numbers Re ψ + Im ψ. On those, a real operator acts as it is, and an imaginary one iA acts as A after
// q → −q.
type chargeLattice [3]int

func newChargeLattice(reach []int) chargeLattice {
	shape := chargeLattice{1, 1, 1}
	for d, r := range reach {
		shape[d] = 2*r + 1
	}
	return shape
}

func (c chargeLattice) charges(site int) [3]int {
	return [3]int{site%c[0] - c[0]/2, site/c[0]/c[2] - c[1]/2, site/c[0]%c[2] - c[2]/2}
}

// site is the inverse of charges, and reports whether they are on the lattice.
func (c chargeLattice) site(q [3]int) (int, bool) {
	for d := range q {
		if q[d] += c[d] / 2; q[d] < 0 || q[d] >= c[d] {
			return 0, false
		}
	}
	return (q[1]*c[2]+q[2])*c[0] + q[0], true
}

// fluxFree returns H without its closing junction. part reads a term: its value, or its derivative.
func (c chargeLattice) fluxFree(terms latticeTerms, part func(complex128) float64) linalg.Lattice {
	op := linalg.Lattice{Shape: c}
	var kinetic [3][3]float64
	for i := range kinetic {
		for j := range kinetic {
			kinetic[i][j] = part(terms.kinetic[i][j])
		}
		op.Hop[i] = -part(terms.josephson[i]) / 2
		op.Top += 2 * math.Abs(op.Hop[i])
	}
	op.Diagonal = make([]float64, op.Size())
	for site := range op.Diagonal {
		q := c.charges(site)
		for i := range q {
			for j := range q {
				op.Diagonal[site] += kinetic[i][j] * float64(q[i]*q[j])
			}
		}
	}
	op.Top += slices.Max(op.Diagonal)
	if inductive := part(terms.inductive); inductive != 0 {
		op.Dense = linalg.Fold(c.alongFirst(func(row, column int) float64 { return inductive / 2 * squaredPhaseElement(row-column) }))
		op.Top += math.Abs(inductive) * math.Pi * math.Pi / 2
	}
	return op
}

// closed returns op with a closing junction of the given energy, whose phase is 2πf − Σφ.
func closed(op linalg.Lattice, energy, flux float64) *linalg.Lattice {
	sin, cos := math.Sincos(2 * math.Pi * flux)
	op.Loop, op.Twist, op.Top = -energy*cos/2, -energy*sin/2, op.Top+math.Abs(energy)
	return &op
}

// empty returns the operator zero.
func (c chargeLattice) empty() linalg.Lattice {
	op := linalg.Lattice{Shape: c}
	op.Diagonal = make([]float64, op.Size())
	return op
}

// imaginary returns the operator on the first junction with <q + d|·|q> = i·element(d).
func (c chargeLattice) imaginary(element func(d int) float64) linalg.Lattice {
	op := c.empty()
	op.Mirrored = c.alongFirst(func(row, column int) float64 { return element(row - (c[0] - 1 - column)) })
	return op
}

func (c chargeLattice) alongFirst(element func(row, column int) float64) *linalg.Matrix {
	m := linalg.New(c[0], c[0])
	for row := range m.Rows {
		for column := range m.Cols {
			m.Set(row, column, element(row, column))
		}
	}
	return m
}

// squaredPhaseElement is <q + d|φ²|q>, for a phase between −π and π.
func squaredPhaseElement(d int) float64 {
	if d == 0 {
		return math.Pi * math.Pi / 3
	}
	return 2 * alternating(d) / float64(d*d)
}

// alternating is (−1)^d.
func alternating(d int) float64 { return float64(1 - 2*(d&1)) }

func valueOf(z complex128) float64 { return real(z) }

func slopeOf(z complex128) float64 { return imag(z) / complexStep }
