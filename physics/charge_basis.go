package physics

import (
	"math/cmplx"
	"slices"

	"fluxtrace/internal/linalg"
)

// A chargeForm is a qubit's Hamiltonian on a lattice of charges q, with no symmetry that would make it real:
//
//	H = (q − offsets)ᵀ·kinetic·(q − offsets) + Σ Re(amplitude·exp(i·step·φ)) + inductive·φ0²/2
type chargeForm struct {
	steps [][3]int
	terms func(p []float64, flux float64) chargeCoefficients
	// element is <q + d|C|q> over i, for the operator C on the first junction that a resonator or a drive couples to.
	// It is nil where C is the charge.
	element func(d int) float64
}

type chargeCoefficients struct {
	kinetic    [3][3]float64
	offsets    [3]float64
	amplitudes [4]complex128 // by step
	inductive  float64
}

// centre shifts a lone island's phase so that its first harmonic is least at zero.
func (c *chargeCoefficients) centre() {
	well := cmplx.Phase(-c.amplitudes[0])
	for k := range c.amplitudes {
		c.amplitudes[k] *= cmplx.Rect(1, -float64(k+1)*well)
	}
}

// A chargeBasis holds the operators that a chargeForm is a sum of.
//
// Its states are (|q> + i|−q>)/√2. Between those, an operator that is even in q has the elements that it has on the
// lattice, and an odd one A those of i·A after q → −q. So only the offsets make the matrix complex.
type chargeBasis struct {
	lattice    chargeLattice
	dimensions int
	operators  []sparse // in the order of weights
	// coupling is C, and charge and phase are those of the first junction.
	coupling, charge, phase sparse
}

// A sparse is a matrix that is real, or i times a real one.
type sparse struct {
	imaginary bool
	entries   []entry
}

type entry struct {
	row, column int
	value       float64
}

func newChargeBasis(form *chargeForm, reach []int) *chargeBasis {
	b := &chargeBasis{lattice: newChargeLattice(reach), dimensions: len(reach)}
	for i := range b.dimensions {
		for j := range i + 1 {
			b.operators = append(b.operators, b.diagonal(func(q [3]int) int { return q[i] * q[j] }))
		}
		b.operators = append(b.operators, b.odd(b.diagonal(func(q [3]int) int { return q[i] })))
	}
	for _, step := range form.steps {
		back := [3]int{-step[0], -step[1], -step[2]}
		cos := sparse{entries: slices.Concat(b.hop(step, 0.5), b.hop(back, 0.5))}
		sin := sparse{imaginary: true, entries: slices.Concat(b.hop(step, -0.5), b.hop(back, 0.5))}
		b.operators = append(b.operators, cos, b.odd(sin))
	}
	if b.dimensions == len(b.lattice) { // only the loop of four junctions has an inductor
		b.operators = append(b.operators, b.alongFirst(squaredPhaseElement, false))
	}
	b.charge, b.phase = b.operators[1], b.odd(b.alongFirst(phaseElement, true))
	b.coupling = b.charge
	if form.element != nil {
		b.coupling = b.odd(b.alongFirst(form.element, true))
	}
	return b
}

// weights appends the factor of each operator. It leaves out the constant that the offsets add.
func (b *chargeBasis) weights(into []float64, c chargeCoefficients, steps int) []float64 {
	for i := range b.dimensions {
		for j := range i {
			into = append(into, 2*c.kinetic[i][j])
		}
		linear := 0.0
		for j := range b.dimensions {
			linear -= 2 * c.kinetic[i][j] * c.offsets[j]
		}
		into = append(into, c.kinetic[i][i], linear)
	}
	for _, amplitude := range c.amplitudes[:steps] {
		into = append(into, real(amplitude), -imag(amplitude))
	}
	if b.dimensions == len(b.lattice) {
		into = append(into, c.inductive/2)
	}
	return into
}

func (b *chargeBasis) size() int { return b.lattice[0] * b.lattice[1] * b.lattice[2] }

func (b *chargeBasis) diagonal(element func(q [3]int) int) (s sparse) {
	for site := range b.size() {
		s.entries = append(s.entries, entry{site, site, float64(element(b.lattice.charges(site)))})
	}
	return s
}

// hop adds a step to the charges.
func (b *chargeBasis) hop(step [3]int, value float64) (entries []entry) {
	for from := range b.size() {
		q := b.lattice.charges(from)
		if to, inside := b.lattice.site([3]int{q[0] + step[0], q[1] + step[1], q[2] + step[2]}); inside && value != 0 {
			entries = append(entries, entry{to, from, value})
		}
	}
	return entries
}

func (b *chargeBasis) alongFirst(element func(d int) float64, imaginary bool) sparse {
	s := sparse{imaginary: imaginary}
	for d := 1 - b.lattice[0]; d < b.lattice[0]; d++ {
		s.entries = append(s.entries, b.hop([3]int{d}, element(d))...)
	}
	return s
}

// odd takes an operator that is odd in q from the lattice to the basis.
func (b *chargeBasis) odd(s sparse) sparse {
	for k := range s.entries {
		e := &s.entries[k]
		e.column = b.size() - 1 - e.column
		if s.imaginary {
			e.value = -e.value
		}
	}
	s.imaginary = !s.imaginary
	return s
}

func (s *sparse) part() int {
	if s.imaginary {
		return linalg.Imaginary
	}
	return linalg.Real
}

// addTo adds weight times s to a dense matrix.
func (s *sparse) addTo(h *linalg.Complex, weight float64) {
	into := h.Part(s.part())
	for _, e := range s.entries {
		into.Row(e.row)[e.column] += weight * e.value
	}
}

// apply adds weight·s·x, and returns into.
func (s *sparse) apply(into *linalg.Complex, weight float64, x *linalg.Complex) *linalg.Complex {
	for _, part := range []int{linalg.Real, linalg.Imaginary} {
		if !x.Has(part) {
			continue
		}
		from, to, factor := x.Part(part), into.Part(part^s.part()), weight
		if s.imaginary && part == linalg.Imaginary {
			factor = -weight
		}
		for _, e := range s.entries {
			linalg.AddScaled(to.Data[e.row*to.Stride:][:to.Stride], factor*e.value, from.Data[e.column*from.Stride:])
		}
	}
	return into
}
