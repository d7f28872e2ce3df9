package physics

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/linalg"
)

// withResonator couples a resonator to the charge of a qubit. charge returns the size of the charge over that of
// the qubit's operator, levels is a modest number of qubit levels, and strongest the top of g's usual range.
func withResonator(bare *builtIn, levels int, strongest float64, charge func(p []complex128) complex128) *builtIn {
	d, fr := *bare, len(bare.params)
	d.name += "-resonator"
	d.doc += ", with its charge coupled to a resonator"
	d.params = slices.Concat(bare.params, []Param{
		positive("fr", "GHz", "the bare resonator's frequency").showing().usually(4.5, 8.5),
		signed("g", "GHz", "coupling to the resonator for each Cooper pair").within(0, math.Inf(1)).usually(0.03, strongest),
	})
	for i := range d.params {
		d.params[i].Dressing = 0
	}
	d.traits.Levels = max(5, bare.traits.Levels+1)
	d.traits.Plain, bare.traits.Dressed = bare, &d
	d.guess = func(p []float64) Truncation {
		t := bare.guess(p)
		t.QubitLevels, t.Fock = levels, 3
		return t
	}
	d.resonator = func(p []complex128, _ complex128) (complex128, complex128) { return p[fr], p[fr+1] * charge(p) }
	return &d
}

// dressed is a qubit's kept states joined to a resonator:
//
//	H = Σ Ωi |i><i| + fr a†a + g (C a + Cᵀ a†)
//
// C is the qubit's operator. For a symmetric one this is g C (a + a†), and for an antisymmetric one it is the
// same for iC, with the resonator's phase turned by a quarter so that H stays real. State i with n photons has
// the index n·levels + i.
type dressed struct {
	qubit *qubitStates
	fock  int
	fr, g float64

	energies []float64
	vectors  *linalg.Matrix

	h     linalg.Matrix
	eigen linalg.Eigen

	operator dressedOperator
	team     linalg.Team
	subspace linalg.Subspace
	order    []int

	// For one state: its amplitudes by photons and qubit level, those after a, the qubit's density matrix, and
	// the matrix whose product with C gives the coupling energy.
	amplitudes, lowered, density, exchange linalg.Matrix
	photons                                float64
}

func (d *dressed) size() int { return d.fock * len(d.qubit.energies) }

// parity is 1 for a symmetric C, and −1 for an antisymmetric one.
func (d *dressed) parity() float64 {
	return math.Copysign(1, linalg.Inner(&d.qubit.operator, d.density.Transpose(&d.qubit.operator)))
}

// bareEnergy is the diagonal of H.
func (d *dressed) bareEnergy(level, photons int) float64 {
	return d.qubit.energies[level] - d.qubit.energies[0] + d.fr*float64(photons)
}

// Up to denseDressed states, it is quickest to store H.
const denseDressed = 200

// solve finds the lowest count levels.
func (d *dressed) solve(ctx context.Context, count int, vectors bool) error {
	if d.size() > max(denseDressed, 12*linalg.BlockWidth(count)) {
		return d.iterate(ctx, count, vectors)
	}
	levels := len(d.qubit.energies)
	d.h.Reset(d.size(), d.size())
	for n := range d.fock {
		strength := d.g * math.Sqrt(float64(n))
		for i := range levels {
			at := n*levels + i
			d.h.Set(at, at, d.bareEnergy(i, n))
			if n == 0 {
				continue
			}
			for j, c := range d.qubit.operator.Row(i) {
				d.h.Set(at-levels, n*levels+j, strength*c)
				d.h.Set(n*levels+j, at-levels, strength*c)
			}
		}
	}
	err := d.eigen.Solve(&d.h, count, vectors)
	d.energies, d.vectors = d.eigen.Values, &d.eigen.Vectors
	return err
}

// focus prepares slope for one level.
func (d *dressed) focus(level int) {
	levels := len(d.qubit.energies)
	d.amplitudes.Reset(d.fock, levels)
	d.lowered.Reset(d.fock, levels)
	d.photons = 0
	for n := range d.fock {
		root := math.Sqrt(float64(n))
		for i := range levels {
			amplitude := d.vectors.At(n*levels+i, level)
			d.amplitudes.Set(n, i, amplitude)
			if n > 0 {
				d.lowered.Set(n-1, i, root*amplitude)
				d.photons += float64(n) * amplitude * amplitude
			}
		}
	}
	d.density.MulT(&d.amplitudes, &d.amplitudes)
	d.exchange.MulT(&d.amplitudes, &d.lowered)
}

// slope is the derivative of the level in focus (Hellmann-Feynman), apart from a term that all levels share.
// The qubit's change counts with the given sign.
func (d *dressed) slope(change *qubitChange, sign, dfr, dg float64) float64 {
	slope := dfr * d.photons
	if dg != 0 {
		slope += 2 * dg * linalg.Inner(&d.exchange, &d.qubit.operator)
	}
	if !change.zero {
		slope += sign * (linalg.Inner(&d.density, &change.hamiltonian) + 2*d.g*linalg.Inner(&d.exchange, &change.operator))
	}
	return slope
}

// sensitivities are those of a sweep, for the lowest count levels. An error in state i changes the elements of C
// between it and state j by no more than that error times the leak of j.
func (d *dressed) sensitivities(ctx context.Context, count int, leaks []float64) ([]float64, error) {
	count = min(count, d.size())
	if err := d.solve(ctx, count, true); err != nil {
		return nil, err
	}
	worst := make([]float64, len(leaks))
	for level := range count {
		d.focus(level)
		for i := range worst {
			sum := 0.0
			for j, leak := range leaks {
				sum += (math.Abs(d.exchange.At(i, j)) + math.Abs(d.exchange.At(j, i))) * leak
			}
			worst[i] = max(worst[i], 2*math.Abs(d.g)*sum)
		}
	}
	return worst, nil
}
