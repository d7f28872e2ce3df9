package lumped

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

// A Mode describes one of a circuit's coordinates.
type Mode struct {
	Periodic bool
	// Linear says that no junction depends on it.
	Linear bool
	// Shares holds each node's part in its kinetic energy. They sum to 1.
	Shares []float64
	// Points is the size of its grid.
	Points int
	// Partners are the modes that junctions tie it to, directly or not.
	Partners []int
	plasma   float64
}

// Compare puts the modes that a junction depends on first, and then the slower ones.
func (m Mode) Compare(other Mode) int {
	if m.Linear != other.Linear {
		return map[bool]int{true: 1, false: -1}[m.Linear]
	}
	return cmp.Compare(m.plasma, other.plasma)
}

// Modes describes the modes that Prepare chose.
func (s *Solver) Modes() []Mode {
	f := s.frame
	modes := make([]Mode, len(f.modes))
	for k, m := range f.modes {
		shares := f.capacitance.times(f.axes[k])
		floats.Mul(shares, f.axes[k])
		floats.Scale(1/floats.Sum(shares), shares)
		modes[k] = Mode{Periodic: m.periodic, Linear: len(m.cosines) == 0, Shares: shares,
			Points: s.bases[k].grid.points, Partners: m.tied, plasma: m.plasma()}
	}
	return modes
}

// ChargeElements returns the sizes of the elements of a mode's charge between the levels, at [from·count + to].
func (s *Solver) ChargeElements(k int) []float64 {
	return s.elements(s.image(&s.moments.image, factor{k, &s.bases[k].charge}))
}

// PhaseElements is ChargeElements for the phase. A periodic one is no operator, so its elements between different
// energies are those that its voltage gives by Josephson's relation, and the others are zero.
func (s *Solver) PhaseElements(k int) []float64 {
	if !s.frame.modes[k].periodic {
		return s.elements(s.image(&s.moments.image, factor{k, &s.bases[k].phase}))
	}
	voltage := s.moments.image.Zero(s.vectors.Rows, s.vectors.Cols)
	for j := range s.bases {
		s.hamiltonian.addTerm(voltage, term{8 * s.frame.kinetic[k][j], []factor{{j, &s.bases[j].charge}}}, s.sizes.Levels, s.vectors, false)
	}
	sizes, count := s.elements(voltage), len(s.energies)
	for i := range sizes {
		if gap := math.Abs(s.energies[i/count] - s.energies[i%count]); gap > negligible {
			sizes[i] /= gap
		} else {
			sizes[i] = 0
		}
	}
	return sizes
}

// elements takes an operator times the levels' vectors.
func (s *Solver) elements(image *linalg.Complex) []float64 {
	count := len(s.energies)
	return s.matrix.Zero(count, count).AddAdjointProduct(1, s.vectors, image).Sizes()
}

// uncoupled returns the lowest count energies that some modes have without any coupling, above their ground state.
func (s *Solver) uncoupled(modes []int, count int) []float64 {
	sums := []float64{0}
	for _, k := range modes {
		sums = lowestSums(sums, s.bases[k].energies[:s.bases[k].levels], count)
	}
	return sums
}

// lowestSums adds each of some energies, above their first, to each of some sums, and keeps the lowest count.
// All three lists ascend.
func lowestSums(sums, energies []float64, count int) (next []float64) {
	for i, sum := range sums {
		// A sum with more than count below it cannot be among the lowest.
		for _, energy := range energies[:min(len(energies), count/(i+1))] {
			next = append(next, sum+energy-energies[0])
		}
	}
	slices.Sort(next)
	return next[:min(count, len(next))]
}

// Rank guesses how many levels, up to limit, lie no higher than the one with some quanta in each group of modes.
func (s *Solver) Rank(groups [][]int, quanta []int, limit int) (rank int) {
	energy := 0.0
	for g, group := range groups {
		energy += slices.Max(s.uncoupled(group, quanta[g]+1))
	}
	for _, sum := range s.uncoupled(slices.Concat(groups...), limit) {
		if sum <= energy*(1+negligible) {
			rank++
		}
	}
	return rank
}

// bareStates is the storage of Overlaps.
type bareStates struct {
	levels     linalg.Complex
	amplitudes [2]linalg.Complex
	adjoint    linalg.Complex
}

// Overlaps compares the levels with bare states: products of the eigenstates that each of some groups of modes has
// while the others rest. Each mode is in one group. It returns how many states of each group it took, which is at
// most limit, and the probability of a bare state in a level. The last group's state changes fastest.
func (s *Solver) Overlaps(ctx context.Context, groups [][]int, limit int) (counts []int, overlap func(bare, level int) float64, err error) {
	// Solving the groups takes the eigensolvers that hold the levels.
	b, sizes := &s.bare, s.sizes.Levels
	if s.vectors != &b.levels {
		s.energies, s.vectors = slices.Clone(s.energies), b.levels.Zero(s.vectors.Rows, s.vectors.Cols).AddScaled(1, s.vectors)
	}
	amplitudes := s.regrouped(&b.amplitudes[0], slices.Concat(groups...))
	inner := product(sizes)
	for g, group := range groups {
		own := sizesOf(group, sizes)
		states := product(own)
		counts, inner = append(counts, min(states, limit)), inner/states
		_, vectors, err := s.lowest(ctx, own, counts[g], true)
		if err != nil {
			return nil, nil, err
		}
		next := b.amplitudes[(g+1)%2].Zero(amplitudes.Rows/states*counts[g], amplitudes.Cols)
		amplitudes = next.AddAlong(1, b.adjoint.Adjoint(vectors), inner, amplitudes, false)
	}
	return counts, amplitudes.Square, nil
}

// regrouped sets into to the levels' vectors with the modes in another order.
func (s *Solver) regrouped(into *linalg.Complex, order []int) *linalg.Complex {
	into.Zero(s.vectors.Rows, s.vectors.Cols)
	for row, from := range regroupedRows(s.sizes.Levels, order) {
		into.SetRow(row, s.vectors, from)
	}
	return into
}

// regroupedRows lists the usual place of each product state, when the modes are taken in another order.
func regroupedRows(sizes, order []int) []int {
	rows := []int{0}
	for _, k := range order {
		next, step := make([]int, 0, len(rows)*sizes[k]), product(sizes[k+1:])
		for _, row := range rows {
			for n := range sizes[k] {
				next = append(next, row+n*step)
			}
		}
		rows = next
	}
	return rows
}
