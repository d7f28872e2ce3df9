package lumped

import (
	"math"
	"slices"

	"fluxtrace/internal/linalg"
)

// A basis holds the lowest states of a mode's reference problem, and the mode's operators between them. The squares
// are the operators' own elements, since the square of a truncated matrix would put a false level at the top.
type basis struct {
	energies             []float64 // of the reference
	charge, chargeSquare linalg.Complex
	phase, phaseSquare   linalg.Complex
	waves                []linalg.Complex // exp(i·wave·x) for each of the mode's cosines

	// What it was made from, since most modes do not feel most fluxes.
	frame          *frame
	levels, decay  int
	length         float64
	points         int
	grid           grid
	shift          float64
	potential, new []float64

	eigen        linalg.Hermitian
	matrix, work linalg.Complex
}

// below counts the states up to an energy above the lowest.
func (b *basis) below(energy float64) int {
	count, _ := slices.BinarySearch(b.energies, b.energies[0]+energy*(1+negligible)+negligible)
	return count
}

// nearlyHalf is how near to a multiple of a half an offset charge counts as one, which makes the problem real.
const nearlyHalf = 1e-12

// updateBasis solves one mode's reference problem, unless it is as before.
func (s *Solver) updateBasis(k int) (err error) {
	f, b := s.frame, &s.bases[k]
	stale := b.frame != f || b.levels != s.sizes.Levels[k] || b.decay != s.sizes.Decay
	if stale {
		b.frame, b.levels, b.decay = nil, s.sizes.Levels[k], s.sizes.Decay
		if b.length, b.points, err = f.extent(k, b.levels, float64(b.decay)); err != nil {
			return err
		}
	}
	points, shift := b.points, 0.0
	if f.modes[k].periodic {
		halves := math.Round(2 * s.drive.offsets[k])
		if shift = halves/2 - s.drive.offsets[k]; math.Abs(shift) < nearlyHalf {
			shift = 0
		}
		if whole := math.Mod(halves, 2) == 0; whole == (points%2 == 0) {
			points++
		}
	}
	if stale || points != b.grid.points {
		stale = true
		b.grid.set(f, k, points, b.length)
	}
	if b.new = s.reference(b.new, k, &b.grid); !stale && shift == b.shift && slices.Equal(b.new, b.potential) {
		return nil
	}
	b.frame, b.shift, b.potential, b.new = nil, shift, b.new, b.potential
	if err := b.solve(f.modes[k].kinetic); err != nil {
		return err
	}
	b.frame = f
	return nil
}

// solve works with the charge n + shift, where n is the grid's own.
func (b *basis) solve(kinetic float64) error {
	g, shift := &b.grid, complex(b.shift, 0)
	b.matrix.Zero(g.points, g.points).AddScaled(complex(4*kinetic, 0), &g.square).AddScaled(complex(8*kinetic, 0)*shift, &g.charge)
	diagonal := b.matrix.Part(linalg.Real)
	for i, v := range b.potential {
		diagonal.Set(i, i, diagonal.At(i, i)+v)
	}
	if err := b.eigen.Solve(&b.matrix, b.levels, true); err != nil {
		return err
	}
	b.energies = b.eigen.Values
	states := &b.eigen.Vectors
	between := func(into, image *linalg.Complex) { into.Zero(b.levels, b.levels).AddAdjointProduct(1, states, image) }
	image := b.work.Zero(g.points, b.levels).AddProduct(1, &g.charge, states).AddScaled(shift, states)
	between(&b.charge, image)
	b.chargeSquare.Zero(b.levels, b.levels).AddAdjointProduct(1, image, image)
	image = b.work.ScaleRows(g.x, nil, states)
	between(&b.phase, image)
	b.phaseSquare.Zero(b.levels, b.levels).AddAdjointProduct(1, image, image)
	b.waves = grown(b.waves, len(g.cos))
	for c := range b.waves {
		between(&b.waves[c], b.work.ScaleRows(g.cos[c], g.sin[c], states))
	}
	return nil
}
