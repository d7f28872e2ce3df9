package lumped

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"fluxtrace/internal/linalg"
)

// Sizes are a truncation.
type Sizes struct {
	// Levels is the number of states kept of each mode.
	Levels []int
	// Decay sets the grids, which follow the top state's tails until they have fallen by exp(−Decay).
	Decay int
	// Arrays takes the deep arrays of junctions not to slip. Their modes are then other ones, of far fewer states.
	Arrays bool
}

// States is the number of products of the modes' states.
func (s Sizes) States() int { return product(s.Levels) }

// edgeEnergy is about the energy, in GHz, of the states at a grid's edge. With the square of the tail there, it gives
// the grid's error.
const edgeEnergy = 30

// DecayFor returns the decay that keeps the grids' errors well below tolerance.
func DecayFor(tolerance float64) int {
	return min(max(int(math.Ceil(math.Log(edgeEnergy/tolerance)/2-0.5)), 3), 14)
}

const (
	// Up to denseReal states, or denseComplex, a dense solve is the quicker.
	denseReal, denseComplex = 150, 70
	// An iteration starts from a solve to startTolerance among a share of the states, or else from a dense one among
	// startStates.
	startShare, startStates, startTolerance = 8, 100, 1e-2
)

// A Solver finds a circuit's levels, at one set of values after another. Nothing that it gives depends on what it
// was given before. It serves one goroutine at a time.
type Solver struct {
	circuit     *Circuit
	sizes       Sizes
	values      []float64
	frame       *frame
	drive       drive
	bases       []basis
	hamiltonian hamiltonian

	energies []float64
	vectors  *linalg.Complex

	matrix, start linalg.Complex
	dense         linalg.Hermitian
	davidson      linalg.Davidson
	parts         []*part
	couplings     []coupling
	contracted    hamiltonian
	moments       moments
	bare          bareStates
}

// idle holds solvers for their storage, which takes as long to get from the system as several solves do.
var idle = sync.Pool{New: func() any { return new(Solver) }}

// NewSolver returns a solver for the circuit.
func (c *Circuit) NewSolver() *Solver {
	s := idle.Get().(*Solver)
	s.circuit, s.frame = c, nil
	return s
}

// Prepare sets up the Hamiltonian for Solve.
func (s *Solver) Prepare(values []float64, sizes Sizes) (err error) {
	s.sizes, s.values = sizes, append(s.values[:0], values...)
	if s.frame == nil || s.frame.withArrays != sizes.Arrays || !s.frame.serves(values) {
		if s.frame, err = s.circuit.frame(values, sizes.Arrays); err != nil {
			return err
		}
	}
	s.drive.set(s.frame, values)
	s.bases = grown(s.bases, len(s.frame.modes))
	for k := range s.bases {
		if err := s.updateBasis(k); err != nil {
			return err
		}
	}
	s.assemble()
	return nil
}

// Solve returns the lowest count energies, which hold until the next call. What else the solver tells of the levels
// needs their vectors.
func (s *Solver) Solve(ctx context.Context, count int, vectors bool) (energies []float64, err error) {
	if states := s.sizes.States(); states*count > MaxBlock {
		return nil, fmt.Errorf("%d levels among %d states are past the limit of %d for their product", count, states, MaxBlock)
	}
	s.energies, s.vectors, err = s.lowest(ctx, s.sizes.Levels, count, vectors)
	return s.energies, err
}

// lowest solves among the products of the first few states of each mode.
func (s *Solver) lowest(ctx context.Context, sizes []int, count int, vectors bool) ([]float64, *linalg.Complex, error) {
	problem := linalg.Eigenproblem{Count: count, Guards: linalg.Padded(count+1) - count,
		Tolerance: math.Exp(-2 * float64(s.sizes.Decay))}
	return s.solveAmong(ctx, sizes, problem, vectors)
}

func (s *Solver) denseLimit() int {
	if s.hamiltonian.isReal {
		return denseReal
	}
	return denseComplex
}

// solveAmong is lowest for a problem that says what is wanted. It fills in a matrix that is left out.
func (s *Solver) solveAmong(ctx context.Context, sizes []int, problem linalg.Eigenproblem,
	vectors bool) ([]float64, *linalg.Complex, error) {
	h, tracked := &s.hamiltonian, problem.Count+problem.Guards
	if product(sizes) <= max(s.denseLimit(), 6*tracked) {
		err := s.dense.Solve(h.dense(&s.matrix, sizes), problem.Count, vectors)
		return s.dense.Values, &s.dense.Vectors, err
	}
	if problem.Apply == nil {
		problem = h.pose(problem, sizes)
	}
	complete, err := s.startFromParts(ctx, sizes, problem)
	if complete {
		problem.Guards, problem.Rough = s.start.Cols-problem.Count, true
	} else if err == nil {
		err = s.findStart(ctx, sizes, problem.Diagonal, tracked)
	}
	if err != nil {
		return nil, nil, err
	}
	err = s.davidson.Solve(ctx, problem, &s.start)
	return s.davidson.Values, &s.davidson.Vectors, err
}

// findStart solves roughly among the products of each mode's lowest few states, and adds any low product outside those.
func (s *Solver) findStart(ctx context.Context, sizes []int, diagonal []float64, count int) error {
	states := max(min(s.denseLimit(), startStates), 3*count)
	if share := product(sizes) / startShare; share > 2*states {
		states = share
	}
	corner := s.corner(sizes, count, states)
	found := min(count, product(corner))
	rough := linalg.Eigenproblem{Count: found, Tolerance: startTolerance, Rough: true}
	energies, vectors, err := s.solveAmong(ctx, corner, rough, true)
	if err != nil {
		return err
	}
	var inside, outside []int
	at := make([]int, len(sizes))
	for state, more := 0, true; more; state, more = state+1, advance(at, func(k int) int { return sizes[k] }) {
		within := true
		for k, n := range at {
			within = within && n < corner[k]
		}
		if within {
			inside = append(inside, state)
		} else if found < count || diagonal[state] < energies[count-1] {
			outside = append(outside, state)
		}
	}
	slices.SortStableFunc(outside, func(a, b int) int { return cmp.Compare(diagonal[a], diagonal[b]) })
	outside = outside[:min(len(outside), linalg.Padded(count))]
	s.start.Zero(product(sizes), found+len(outside))
	for i, state := range inside {
		s.start.SetRow(state, vectors, i)
	}
	for j, state := range outside {
		s.start.Set(state, found+j, 1)
	}
	return nil
}

// corner returns smaller sizes whose product is at most states. It first takes each mode's states that may be among
// the lowest count levels, since an iteration is slow to find a state of which its start holds nothing, and then keeps
// the sizes in proportion.
func (s *Solver) corner(sizes []int, count, states int) []int {
	var modes []int
	for k, size := range sizes {
		if size > 1 {
			modes = append(modes, k)
		}
	}
	corner, top := slices.Repeat([]int{1}, len(sizes)), slices.Max(s.uncoupled(modes, count))
	for {
		next, first := -1, math.Inf(1)
		for k, n := range corner {
			if n == sizes[k] || product(corner)/n*(n+1) > states {
				continue
			}
			turn := s.bases[k].energies[n] - s.bases[k].energies[0] - top
			if turn > 0 {
				turn = float64(n) / float64(sizes[k])
			}
			if turn < first {
				next, first = k, turn
			}
		}
		if next < 0 {
			return corner
		}
		corner[next]++
	}
}

// Losses estimates how much a level's energy would rise if a mode kept only its first n states, at [mode][n]. It gives
// the worst of the levels that Solve found.
func (s *Solver) Losses() [][]float64 {
	sizes, top := s.sizes.Levels, len(s.energies)-1
	diagonal := s.hamiltonian.diagonal(sizes)
	// A state that is no higher than the level cannot be spared at all.
	floor := max(s.energies[top]-s.energies[0], s.frame.modes[0].plasma()) / 4
	losses, own := make([][]float64, len(sizes)), make([][]float64, len(sizes))
	for k, size := range sizes {
		losses[k] = make([]float64, size+1)
	}
	for level, energy := range s.energies {
		for k, size := range sizes {
			own[k] = zeroed(own[k], size+1)
		}
		at := make([]int, len(sizes))
		for state, element := range diagonal {
			loss := s.vectors.Square(state, level) * max(element-energy, floor)
			for k, n := range at {
				own[k][n] += loss
			}
			advance(at, func(k int) int { return sizes[k] })
		}
		for k, size := range sizes {
			for n := size - 1; n >= 0; n-- {
				own[k][n] += own[k][n+1]
				losses[k][n] = max(losses[k][n], own[k][n])
			}
		}
	}
	return losses
}
