package lumped

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

// A term is a number times a product of operators, each on one mode.
type term struct {
	weight  float64
	factors []factor
}

type factor struct {
	mode     int
	operator *linalg.Complex
}

// A hamiltonian is a sum of terms. It acts on products of the modes' states, of which the last mode's change fastest.
// Its methods take the number of states of each mode, which may be fewer than the operators have.
type hamiltonian struct {
	terms []term
	// isReal says that the bases are real, so that the imaginary parts of the terms are left out.
	isReal bool

	operators []*linalg.Complex // storage for the factors that are not a basis's own
	used      int
	scratch   [2]linalg.Complex
	elements  []complex128
	identity  linalg.Complex
	scaled    linalg.Complex
}

func (h *hamiltonian) operator(size int) *linalg.Complex {
	if h.used == len(h.operators) {
		h.operators = append(h.operators, new(linalg.Complex))
	}
	h.used++
	return h.operators[h.used-1].Zero(size, size)
}

func (h *hamiltonian) add(weight float64, factors ...factor) {
	h.terms = grown(h.terms, len(h.terms)+1)
	t := &h.terms[len(h.terms)-1]
	t.weight, t.factors = weight, append(t.factors[:0], factors...)
}

// assemble lists the terms: each mode's own energy, the couplings of charges and of phases, and the shared cosines.
func (s *Solver) assemble() {
	f, h := s.frame, &s.hamiltonian
	h.terms, h.used = h.terms[:0], 0
	h.isReal = !slices.ContainsFunc(s.bases, func(b basis) bool { return b.shift != 0 })
	for k := range s.bases {
		b := &s.bases[k]
		h.add(1, factor{k, s.ownEnergy(k)})
		for j := range k {
			if f.kinetic.correlation(j, k) > negligible {
				h.add(8*f.kinetic[j][k], factor{j, &s.bases[j].charge}, factor{k, &b.charge})
			}
			if j >= f.periodic && math.Abs(f.coils[j][k]) > negligible*math.Sqrt(f.spring[j][j]*f.spring[k][k]) {
				h.add(f.coils[j][k], factor{j, &s.bases[j].phase}, factor{k, &b.phase})
			}
		}
	}
	for j, c := range f.cosines {
		if len(c.modes) < 2 || slices.ContainsFunc(f.cosines[:j], c.sharesAllButLast) {
			continue
		}
		// Cosines of a sum and of a difference, as in a 0-π qubit, make one term.
		factors := s.waveFactors(j)
		last := &factors[len(factors)-1]
		last.operator = h.operator(last.operator.Rows)
		for i := j; i < len(f.cosines); i++ {
			if c.sharesAllButLast(f.cosines[i]) {
				last.operator.AddScaled(s.drive.amplitudes[i], s.waveFactors(i)[len(factors)-1].operator)
			}
		}
		if h.isReal {
			h.add(1, factors...)
			continue
		}
		h.add(0.5, factors...)
		for i := range factors {
			factors[i].operator = h.operator(0).Adjoint(factors[i].operator)
		}
		h.add(0.5, factors...)
	}
}

// sharesAllButLast reports whether two cosines depend on the same modes, and alike on all but the last.
func (c cosine) sharesAllButLast(other cosine) bool {
	last := c.modes[len(c.modes)-1]
	return slices.Equal(c.modes, other.modes) && floats.EqualApprox(c.wave[:last], other.wave[:last], negligible)
}

func (s *Solver) ownEnergy(k int) *linalg.Complex {
	f, h, b := s.frame, &s.hamiltonian, &s.bases[k]
	own := h.operator(b.levels).AddScaled(complex(4*f.kinetic[k][k], 0), &b.chargeSquare).
		AddScaled(complex(f.coils[k][k]/2, 0), &b.phaseSquare)
	for c, j := range f.modes[k].cosines {
		if half := s.drive.amplitudes[j] / 2; len(f.cosines[j].modes) == 1 {
			own.AddScaled(half, &b.waves[c]).AddScaled(cmplx.Conj(half), h.scratch[0].Adjoint(&b.waves[c]))
		}
	}
	if h.isReal {
		own.DropImaginary()
	}
	return own
}

// waveFactors returns exp(i·wave·x) of one cosine.
func (s *Solver) waveFactors(j int) (factors []factor) {
	for _, k := range s.frame.cosines[j].modes {
		factors = append(factors, factor{k, &s.bases[k].waves[slices.Index(s.frame.modes[k].cosines, j)]})
	}
	return factors
}

func product(sizes []int) int {
	states := 1
	for _, size := range sizes {
		states *= size
	}
	return states
}

// pose gives a problem its matrix.
func (h *hamiltonian) pose(problem linalg.Eigenproblem, sizes []int) linalg.Eigenproblem {
	problem.Apply = func(into, x *linalg.Complex) { h.apply(into, sizes, x) }
	problem.Diagonal = h.diagonal(sizes)
	return problem
}

// apply sets into to the Hamiltonian times x.
func (h *hamiltonian) apply(into *linalg.Complex, sizes []int, x *linalg.Complex) {
	into.Zero(x.Rows, x.Cols)
	for _, t := range h.terms {
		h.addTerm(into, t, sizes, x, h.isReal)
	}
}

// addTerm adds one term times x, and returns into.
func (h *hamiltonian) addTerm(into *linalg.Complex, t term, sizes []int, x *linalg.Complex,
	realOnly bool) *linalg.Complex {
	// A mode with one state gives only a number, which is zero for an odd operator in a symmetric well.
	const rounding = 1e-14
	number, last := complex(1, 0), -1
	for i, f := range t.factors {
		if sizes[f.mode] == 1 {
			number *= f.operator.At(0, 0)
		} else {
			last = i
		}
	}
	switch {
	case cmplx.Abs(number) < rounding:
		return into
	case last < 0 && realOnly:
		return into.AddScaled(complex(t.weight*real(number), 0), x)
	case last < 0:
		return into.AddScaled(complex(t.weight, 0)*number, x)
	}
	spare := 0
	for i, f := range t.factors[:last+1] {
		size, inner := sizes[f.mode], product(sizes[f.mode+1:])
		operator := f.operator
		if i == last && number != 1 {
			operator = h.scaled.Zero(operator.Rows, operator.Cols).AddScaled(number, operator)
		}
		if corner := operator.Corner(size, size); i == last {
			into.AddAlong(t.weight, &corner, inner, x, realOnly)
		} else if size > 1 {
			x, spare = h.scratch[spare].Zero(x.Rows, x.Cols).AddAlong(1, &corner, inner, x, false), 1-spare
		}
	}
	return into
}

// dense sets into to the whole matrix.
func (h *hamiltonian) dense(into *linalg.Complex, sizes []int) *linalg.Complex {
	states := product(sizes)
	identity := h.identity.Zero(states, states).Part(linalg.Real)
	for i := range states {
		identity.Set(i, i, 1)
	}
	h.apply(into, sizes, &h.identity)
	return into
}

// diagonal returns the matrix's diagonal.
func (h *hamiltonian) diagonal(sizes []int) []float64 {
	into := make([]float64, product(sizes))
	for _, t := range h.terms {
		last := t.factors[len(t.factors)-1]
		own, inner := h.termDiagonal(t, sizes[:last.mode+1]), product(sizes[last.mode+1:])
		for i := 0; i < len(into); {
			for _, element := range own {
				for end := i + inner; i < end; i++ {
					into[i] += real(element)
				}
			}
		}
	}
	return into
}

// termDiagonal returns a term's diagonal over the modes from its first factor's on. It holds until the next call.
func (h *hamiltonian) termDiagonal(t term, sizes []int) []complex128 {
	first, factors := t.factors[0].mode, t.factors
	h.elements = zeroed(h.elements, product(sizes[first:]))
	h.elements[0] = complex(t.weight, 0)
	for k, filled := first, 1; k < len(sizes); k, filled = k+1, filled*sizes[k] {
		own := slices.Repeat([]complex128{1}, sizes[k])
		if factors[0].mode == k {
			for n := range own {
				own[n] = factors[0].operator.At(n, n)
			}
			factors = factors[1:]
		}
		for i := filled - 1; i >= 0; i-- {
			before := h.elements[i]
			for n, element := range own {
				h.elements[i*len(own)+n] = before * element
			}
		}
	}
	return h.elements
}
