package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// StartFrom lets a new solver start from the states that another one found at another truncation, which saves time
// where the model is costly. The other must solve nothing more while this one is in use.
func (s *Solver) StartFrom(other *Solver) {
	if own, theirs := s.lattice(), other.lattice(); own != nil && theirs != nil && s.def == other.def {
		own.lent, own.lentLattice = theirs.ends, theirs.lattice
	}
}

// lattice returns nil unless the solver's qubit is solved on one.
func (s *Solver) lattice() *latticeQubit {
	if s == nil {
		return nil
	}
	engine, ok := s.engine.(*qubitEngine)
	if !ok {
		return nil
	}
	q, _ := engine.qubit.(*latticeQubit)
	return q
}

// borrow fills the first columns of the subspace with the lent states that are nearest in flux, and returns how many.
func (q *latticeQubit) borrow(flux float64) int {
	start := q.lent[0]
	if last := q.lent[1]; last != nil && math.Abs(last.flux-flux) < math.Abs(start.flux-flux) {
		start = last
	}
	q.lattice.copyShared(&q.subspace.Vectors, q.lentLattice, &start.vectors)
	return min(q.subspace.Vectors.Cols, start.vectors.Cols)
}

// copyShared copies the rows of the charges that two lattices both have.
func (c chargeLattice) copyShared(into *linalg.Matrix, other chargeLattice, from *linalg.Matrix) {
	for site := range into.Rows {
		if theirs, has := other.site(c.charges(site)); has {
			copy(into.Row(site), from.Row(theirs))
		}
	}
}
