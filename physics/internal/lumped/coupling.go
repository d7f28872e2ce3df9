package lumped

import (
	"math"
	"slices"

	"fluxtrace/internal/linalg"
)

// A coupling is a term between two parts: a number times a charge or a phase of each.
type coupling struct {
	weight float64
	ends   [2]end
}

// An end is one part's factor in a coupling. It is taken from its mean in the mode's lowest state, since the other
// part's own problem holds that mean already.
type end struct {
	part *part
	factor
	// images are the factor times the part's states, and elements are between those states.
	images, elements linalg.Complex
	// lengths are those of the images. reaches divide each element by the root of its gap to the ceiling, so that their
	// squares estimate a drop in energy.
	lengths, reaches []float64
}

// findCouplings lists the terms between parts. No cosine is among them, so each has two factors.
func (s *Solver) findCouplings() {
	s.couplings = s.couplings[:0]
	partOf := func(f factor) int {
		return slices.IndexFunc(s.parts, func(p *part) bool { return slices.Contains(p.modes, f.mode) })
	}
	for _, t := range s.hamiltonian.terms {
		if len(t.factors) != 2 {
			continue
		}
		first, second := partOf(t.factors[0]), partOf(t.factors[1])
		if first == second || min(first, second) < 0 {
			continue
		}
		s.couplings = grown(s.couplings, len(s.couplings)+1)
		c := &s.couplings[len(s.couplings)-1]
		c.weight = t.weight
		c.ends[0].part, c.ends[0].factor = s.parts[first], t.factors[0]
		c.ends[1].part, c.ends[1].factor = s.parts[second], t.factors[1]
	}
}

// between calls visit with each coupling of two parts, and with its ends in their order.
func (s *Solver) between(p, other *part, visit func(weight float64, own, far *end)) {
	for i := range s.couplings {
		c := &s.couplings[i]
		for side := range 2 {
			if own, far := &c.ends[side], &c.ends[1-side]; own.part == p && far.part == other {
				visit(c.weight, own, far)
			}
		}
	}
}

// ends lists a part's factors in the couplings.
func (s *Solver) ends(p *part) (ends []*end) {
	for _, other := range s.parts {
		s.between(p, other, func(_ float64, own, _ *end) { ends = append(ends, own) })
	}
	return ends
}

// project brings the couplings up to date with a part's states.
func (s *Solver) project(p *part) {
	for _, e := range s.ends(p) {
		e.images.Zero(p.states.Rows, p.states.Cols).AddScaled(-e.operator.At(0, 0), &p.states)
		s.hamiltonian.addTerm(&e.images, term{1, []factor{e.factor}}, p.sizes, &p.states, false)
		e.elements.Zero(p.states.Cols, p.states.Cols).AddAdjointProduct(1, &p.states, &e.images)
	}
}

// measureImages finds the lengths and the reaches of a part's factors.
func (s *Solver) measureImages(p *part, ceiling float64) {
	floor := ceiling / 4 // as in the iteration itself
	inverseGaps := make([]float64, p.states.Rows)
	for i, element := range p.problem.Diagonal {
		inverseGaps[i] = 1 / max(element-p.energies[0]-ceiling, floor)
	}
	for _, e := range s.ends(p) {
		e.lengths = rootsOfProducts(&e.images, &e.images)
		e.reaches = rootsOfProducts(&e.images, s.matrix.ScaleRows(inverseGaps, nil, &e.images))
	}
}

func rootsOfProducts(a, b *linalg.Complex) (roots []float64) {
	products := make([]complex128, a.Cols)
	linalg.ColumnProducts(products, a, b)
	for _, product := range products {
		roots = append(roots, math.Sqrt(real(product)))
	}
	return roots
}

// largestDrop is the most that second-order perturbation theory promises any of the products.
func (s *Solver) largestDrop(products []productState) (largest float64) {
	for _, state := range products {
		root := 0.0
		for i := range s.couplings {
			c := &s.couplings[i]
			a, b := &c.ends[0], &c.ends[1]
			m, n := state.quanta[a.part.index], state.quanta[b.part.index]
			root += math.Abs(c.weight) * min(a.reaches[m]*b.lengths[n], a.lengths[m]*b.reaches[n])
		}
		largest = max(largest, root*root)
	}
	return largest
}
