package lumped

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"fluxtrace/internal/linalg"
)

// partTolerance, in GHz, is that of the parts' own states. The whole circuit's iteration refines them anyway.
const partTolerance = 3e-5

// A part is a group of modes that junctions tie together, with its lowest states while all other modes rest.
type part struct {
	modes    []int
	energies []float64 // above its ground state
	states   linalg.Complex
}

// A productState has one state of each part.
type productState struct {
	quanta []int
	energy float64
}

// startFromParts serves a circuit whose parts hardly couple, such as a qubit of several modes beside a resonator. It
// starts from every product of the parts' states that could be among the levels, and reports whether it could.
//
// The coupling is at most a share of the parts' own quadratic energy, so by the min-max theorem it moves no level by
// more than that share of its height over the potential's floor. A product that lies more than twice that above the top
// one can give none of the levels. A little more keeps it from pulling another one down among them.
func (s *Solver) startFromParts(ctx context.Context, sizes []int, problem linalg.Eigenproblem) (bool, error) {
	parts := s.parts(sizes)
	if problem.Rough || len(parts) < 2 || !slices.ContainsFunc(parts, func(p *part) bool { return len(p.modes) > 1 }) {
		return false, nil
	}
	const weakCoupling = 0.06 // beyond which the products are too many
	share := s.frame.couplingShare()
	if !(share < weakCoupling) {
		return false, nil
	}
	tooMany := 3*linalg.Padded(problem.Count) + 1
	products, unknown := []productState{{}}, math.Inf(1)
	for _, p := range parts {
		if err := s.solvePart(ctx, p, sizes, problem); err != nil {
			return false, err
		}
		if len(p.energies) < p.states.Rows {
			unknown = min(unknown, slices.Max(p.energies))
		}
		products = p.times(products, tooMany)
	}
	if len(products) < problem.Count {
		return false, nil
	}
	s.diagonal = s.hamiltonian.diagonal(s.diagonal, sizes)
	top := products[problem.Count-1].energy
	ceiling := top + 2.2*share*s.quadraticEnergy(slices.Min(s.diagonal)+top) + 10*partTolerance
	products = slices.DeleteFunc(products, func(p productState) bool { return p.energy > ceiling })
	if ceiling >= unknown || len(products) == tooMany {
		return false, nil
	}
	s.setStart(parts, products, sizes)
	return true, nil
}

// parts groups the modes that have more than one state.
func (s *Solver) parts(sizes []int) (parts []*part) {
	for k, m := range s.frame.modes {
		if sizes[k] == 1 {
			continue
		}
		at := slices.IndexFunc(parts, func(p *part) bool { return slices.Contains(m.tied, p.modes[0]) })
		if at < 0 {
			at, parts = len(parts), append(parts, &part{})
		}
		parts[at].modes = append(parts[at].modes, k)
	}
	return parts
}

// couplingShare is the most by which the terms between parts change the kinetic energy, or that of the springs.
func (f *frame) couplingShare() float64 {
	return max(f.crossShare(f.kinetic, 0), f.crossShare(f.spring, f.periodic))
}

// crossShare is couplingShare for one form, among the modes from first on.
func (f *frame) crossShare(whole form, first int) float64 {
	var modes []int
	for k := first; k < len(f.modes); k++ {
		modes = append(modes, k)
	}
	if len(modes) < 2 {
		return 0
	}
	within := whole.among(modes)
	for i, k := range modes {
		for j, other := range modes {
			if i != j && !slices.Contains(f.modes[k].tied, other) {
				within[i][j] = 0
			}
		}
	}
	ratios, _ := normalModes(within, whole.among(modes))
	return max(1-slices.Min(ratios), slices.Max(ratios)-1)
}

// quadraticEnergy bounds the kinetic energy and that of the springs, in a state of some energy. Like the parts' own
// problems, it takes each charge and phase from its mean in the mode's lowest state.
func (s *Solver) quadraticEnergy(energy float64) float64 {
	for _, amplitude := range s.drive.amplitudes {
		energy += cmplx.Abs(amplitude)
	}
	ofMeans := 0.0
	for k := range s.bases {
		b := &s.bases[k]
		ofMeans += 4*s.frame.kinetic[k][k]*b.charge.Square(0, 0) + s.frame.spring[k][k]*b.phase.Square(0, 0)/2
	}
	return energy + ofMeans + 2*math.Sqrt(energy*ofMeans)
}

func (s *Solver) solvePart(ctx context.Context, p *part, sizes []int, problem linalg.Eigenproblem) error {
	own := sizesOf(p.modes, sizes)
	count := min(product(own), linalg.Padded(problem.Count+1)-1)
	energies, states, err := s.lowestTo(ctx, own, count, 1, true, partTolerance)
	if err != nil {
		return err
	}
	for _, energy := range energies {
		p.energies = append(p.energies, energy-energies[0])
	}
	p.states.Zero(states.Rows, states.Cols).AddScaled(1, states)
	return nil
}

// sizesOf lets all but some modes rest.
func sizesOf(modes, sizes []int) []int {
	own := slices.Repeat([]int{1}, len(sizes))
	for _, k := range modes {
		own[k] = sizes[k]
	}
	return own
}

// times joins each of the part's states to each of some products, and keeps the lowest of them in order.
func (p *part) times(products []productState, most int) (joined []productState) {
	for _, before := range products {
		for n, energy := range p.energies {
			joined = append(joined, productState{append(slices.Clip(before.quanta), n), before.energy + energy})
		}
	}
	slices.SortStableFunc(joined, func(a, b productState) int { return cmp.Compare(a.energy, b.energy) })
	return joined[:min(len(joined), most)]
}

// setStart writes out the products on the modes' own states.
func (s *Solver) setStart(parts []*part, products []productState, sizes []int) {
	var order, counts []int
	for _, p := range parts {
		order, counts = append(order, p.modes...), append(counts, len(p.energies))
	}
	vectors, spare := &s.matrix, &s.start
	vectors.Zero(product(counts), len(products))
	for j, chosen := range products {
		row := 0
		for g, n := range chosen.quanta {
			row = row*counts[g] + n
		}
		vectors.Set(row, j, 1)
	}
	for g, p := range parts {
		spare.Zero(vectors.Rows/counts[g]*p.states.Rows, vectors.Cols).
			AddAlong(1, &p.states, product(counts[g+1:]), vectors, false)
		*vectors, *spare = *spare, *vectors
	}
	s.start.Zero(vectors.Rows, vectors.Cols)
	for row, state := range regroupedRows(sizes, order) {
		s.start.SetRow(state, vectors, row)
	}
}
