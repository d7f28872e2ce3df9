package lumped

import (
	"cmp"
	"context"
	"math"
	"math/cmplx"
	"slices"

	"fluxtrace/internal/linalg"
)

// partShare is the share of the tolerance for each of the solves that make the whole circuit's start.
const partShare = 0.3

// A part is a group of modes that junctions tie together, with its lowest states while all other modes rest.
type part struct {
	index        int
	modes, sizes []int // sizes has every mode, and lets the others rest
	problem      linalg.Eigenproblem
	energies     []float64
	states       linalg.Complex
	// sources are what the couplings make of its states, and shifts the energies that it has then.
	sources linalg.Complex
	shifts  []float64
}

// isWhole reports whether the part has all its states.
func (p *part) isWhole() bool { return p.states.Cols == p.states.Rows }

func (p *part) keep(energies []float64, states *linalg.Complex) {
	p.energies = append(p.energies[:0], energies...)
	p.states.Zero(states.Rows, states.Cols).AddScaled(1, states)
}

// A productState has one state of each part.
type productState struct {
	quanta []int
	energy float64
}

// startFromParts serves a circuit whose parts hardly couple, such as a qubit of several modes beside a resonator. It
// follows every product of the parts' states that could be among the levels, and reports whether it could.
//
// The coupling is at most a share of the parts' own quadratic energy, so by the min-max theorem it moves no level by
// more than that share of its height over the potential's floor. A product that lies more than twice that above the top
// one can give none of the levels. A little more keeps it from pulling another one down among them.
func (s *Solver) startFromParts(ctx context.Context, sizes []int, problem linalg.Eigenproblem) (bool, error) {
	groups := s.tiedGroups(sizes)
	isJoint := func(modes []int) bool { return len(modes) > 1 }
	if problem.Rough || len(groups) < 2 || !slices.ContainsFunc(groups, isJoint) {
		return false, nil
	}
	const weakCoupling = 0.06 // beyond which the products are too many
	share := s.frame.couplingShare()
	if !(share < weakCoupling) {
		return false, nil
	}
	lowest := slices.Min(problem.Diagonal)
	ceilingOver := func(top float64) float64 {
		return top + 2.2*share*s.quadraticEnergy(lowest+top) + 10*problem.Tolerance
	}
	if err := s.solveParts(ctx, groups, sizes, problem, ceilingOver); err != nil {
		return false, err
	}
	tooMany := 3*linalg.Padded(problem.Count) + 1
	products, unknown := []productState{{}}, math.Inf(1)
	for _, p := range s.parts {
		if !p.isWhole() {
			unknown = min(unknown, slices.Max(p.energies)-p.energies[0])
		}
		products = p.times(products, tooMany)
	}
	if len(products) < problem.Count {
		return false, nil
	}
	ceiling := ceilingOver(products[problem.Count-1].energy)
	products = slices.DeleteFunc(products, func(p productState) bool { return p.energy > ceiling })
	if ceiling >= unknown || len(products) == tooMany {
		return false, nil
	}
	return true, s.contract(ctx, products, ceiling, sizes, problem)
}

// tiedGroups groups the modes that have more than one state.
func (s *Solver) tiedGroups(sizes []int) (groups [][]int) {
	for k, m := range s.frame.modes {
		if sizes[k] == 1 {
			continue
		}
		at := slices.IndexFunc(groups, func(modes []int) bool { return slices.Contains(m.tied, modes[0]) })
		if at < 0 {
			at, groups = len(groups), append(groups, nil)
		}
		groups[at] = append(groups[at], k)
	}
	return groups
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

// solveParts finds all states of a lone mode, and the lowest of any other part. Of those, only the ones below the
// ceiling must be exact, and each part that is solved lowers it for the next.
func (s *Solver) solveParts(ctx context.Context, groups [][]int, sizes []int, whole linalg.Eigenproblem,
	ceilingOver func(top float64) float64) error {
	s.parts = grown(s.parts, len(groups))
	for g, modes := range groups {
		p := cmp.Or(s.parts[g], new(part))
		s.parts[g], p.index, p.modes, p.sizes = p, g, modes, sizesOf(modes, sizes)
	}
	solved := []float64{0}
	ceiling := func(energies []float64) float64 {
		sums := lowestSums(solved, energies, whole.Count)
		return energies[0] + ceilingOver(slices.Max(sums))
	}
	byModes := func(a, b *part) int { return len(a.modes) - len(b.modes) }
	for _, p := range slices.SortedStableFunc(slices.Values(s.parts), byModes) {
		own := linalg.Eigenproblem{Count: product(p.sizes), Guards: 1, Ceiling: ceiling,
			Tolerance: partShare * whole.Tolerance}
		if len(p.modes) > 1 {
			own.Count = min(own.Count, linalg.Padded(whole.Count+1)-1)
		}
		p.problem = s.hamiltonian.pose(own, p.sizes)
		energies, states, err := s.solveAmong(ctx, p.sizes, p.problem, true)
		if err != nil {
			return err
		}
		p.keep(energies, states)
		solved = lowestSums(solved, energies, whole.Count)
	}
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
			quanta := append(slices.Clip(before.quanta), n)
			joined = append(joined, productState{quanta, before.energy + energy - p.energies[0]})
		}
	}
	slices.SortStableFunc(joined, func(a, b productState) int { return cmp.Compare(a.energy, b.energy) })
	return joined[:min(len(joined), most)]
}
