package lumped

import (
	"context"

	"fluxtrace/internal/linalg"
)

// contract starts the whole circuit's iteration from its levels among a few states of each part: the lowest, and those
// that the couplings mix into them. Finding those takes steps within one part only, and the whole circuit then seldom
// needs any. The products are all that lie below the ceiling.
func (s *Solver) contract(ctx context.Context, products []productState, ceiling float64, sizes []int,
	whole linalg.Eigenproblem) error {
	s.findCouplings()
	for _, p := range s.parts {
		s.project(p)
		s.measureImages(p, ceiling)
	}
	drop := s.largestDrop(products)
	for _, p := range s.parts {
		s.setSources(p, s.kicks(p, products[:whole.Count]))
	}
	for _, p := range s.parts {
		if err := s.widen(ctx, p); err != nil {
			return err
		}
	}
	counts := s.assembleContracted()
	s.setProducts(products, counts)
	problem := linalg.Eigenproblem{Count: whole.Count, Guards: len(products) - whole.Count,
		Tolerance: partShare * whole.Tolerance, Rough: true}
	if err := s.davidson.Solve(ctx, s.contracted.pose(problem, counts), &s.start); err != nil {
		return err
	}
	s.expand(s.davidson.Contenders(&s.matrix, drop), sizes)
	return nil
}

// widen adds to a part's states the few in which they respond to its sources.
func (s *Solver) widen(ctx context.Context, p *part) error {
	if len(p.shifts) == 0 {
		return nil
	}
	if err := s.davidson.Widen(ctx, p.problem, &p.states, &p.sources, p.shifts); err != nil {
		return err
	}
	p.keep(s.davidson.Values, &s.davidson.Vectors)
	s.project(p)
	return nil
}

// assembleContracted writes the Hamiltonian, up to a constant, with each part as one mode. It returns their sizes.
func (s *Solver) assembleContracted() (counts []int) {
	h := &s.contracted
	h.terms, h.used, h.isReal = h.terms[:0], 0, s.hamiltonian.isReal
	for _, p := range s.parts {
		own := h.operator(len(p.energies))
		for n, energy := range p.energies {
			own.Set(n, n, complex(energy, 0))
		}
		h.add(1, factor{p.index, own})
		counts = append(counts, len(p.energies))
	}
	for i := range s.couplings {
		c := &s.couplings[i]
		a, b := factor{c.ends[0].part.index, &c.ends[0].elements}, factor{c.ends[1].part.index, &c.ends[1].elements}
		if a.mode > b.mode {
			a, b = b, a
		}
		h.add(c.weight, a, b)
	}
	return counts
}

// setProducts starts from products of the parts' states.
func (s *Solver) setProducts(products []productState, counts []int) {
	s.start.Zero(product(counts), len(products))
	for j, state := range products {
		row := 0
		for g, n := range state.quanta {
			row = row*counts[g] + n
		}
		s.start.Set(row, j, 1)
	}
}

// expand sets the start to some vectors over the parts' states, written out on the modes' own.
func (s *Solver) expand(vectors *linalg.Complex, sizes []int) {
	var order []int
	inner := vectors.Rows
	for g, p := range s.parts {
		order, inner = append(order, p.modes...), inner/p.states.Cols
		rows := vectors.Rows / p.states.Cols * p.states.Rows
		vectors = s.hamiltonian.scratch[g%2].Zero(rows, vectors.Cols).AddAlong(1, &p.states, inner, vectors, false)
	}
	s.start.Zero(vectors.Rows, vectors.Cols)
	for row, state := range regroupedRows(sizes, order) {
		s.start.SetRow(state, vectors, row)
	}
}
