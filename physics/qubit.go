package physics

import (
	"context"

	"fluxtrace/internal/linalg"
	"fluxtrace/internal/parallel"
)

// A qubit is a model without its resonator, at one truncation.
type qubit interface {
	// solve calls job.visit once for each of job.coordinates.
	solve(ctx context.Context, job *sweep) error
}

// A sweep asks for a qubit's lowest states at several coordinates.
type sweep struct {
	p           []float64
	coordinates []float64 // folded, distinct and ascending
	levels      int
	// coupled asks for the operator between the states, and for whole matrices of derivatives.
	coupled bool
	wrt     []int // indices into p, where len(p) stands for the coordinate
	// oneCore, rough and tolerance are as in Solver.
	oneCore, rough bool
	tolerance      float64
	// sensitivities is set where a resonator is coupled to the states. For each state, it bounds how many GHz a unit
	// of error in it moves a dressed level. leaks says how far the operator takes each to where such errors lie.
	sensitivities func(states *qubitStates, leaks []float64) ([]float64, error)
	// visit may be called from several goroutines, but never from two with one worker number, which is below
	// parallel.Workers(len(coordinates)). The states are its to read until it returns.
	visit func(worker, index int, states *qubitStates) error
}

// each spreads n pieces of the sweep's work over the cores that it may use.
func (s *sweep) each(ctx context.Context, n int, do func(worker, piece int) error) error {
	return spread(ctx, n, s.oneCore, do)
}

// A denseQubit is a Hamiltonian small enough to store. Several goroutines may call its methods at once.
type denseQubit interface {
	hamiltonian(x float64, h *linalg.Matrix)
	// derivative sets h to the derivative by one of sweep.wrt, or reports false where that is zero.
	derivative(x float64, which int, h *linalg.Matrix) bool
	// operator is what a resonator or a drive couples to. It is symmetric, or antisymmetric for an
	// imaginary operator, and depends on no parameter.
	operator() *linalg.Matrix
}

// qubitStates are the lowest states of a qubit at one coordinate.
type qubitStates struct {
	energies []float64
	operator linalg.Matrix // between the states; set for a coupled sweep
	changes  []qubitChange // one for each of sweep.wrt

	eigen                        linalg.Eigen
	h, kept, product, whole, mix linalg.Matrix
	outward, inward              linalg.Matrix // the operator from the kept states to the others, and its transposed twin
}

// A qubitChange is the derivative of a qubit's Hamiltonian and operator between its kept states. The states are
// taken to move only out of their span, not within it, so degenerate ones among them do no harm.
type qubitChange struct {
	zero                  bool
	hamiltonian, operator linalg.Matrix
}

// visit finds the states of q at one of the job's coordinates, and hands them to the job.
func (s *qubitStates) visit(q denseQubit, job *sweep, worker, index int) error {
	x := job.coordinates[index]
	if err := s.diagonalise(q, x, job); err != nil {
		return err
	}
	s.project(q, x, job)
	return job.visit(worker, index, s)
}

// diagonalise finds the states of q at x. Afterwards s.kept holds them as columns, if the job needs vectors.
func (s *qubitStates) diagonalise(q denseQubit, x float64, job *sweep) error {
	q.hamiltonian(x, &s.h)
	size, count := s.h.Rows, job.levels
	if job.coupled && len(job.wrt) > 0 && !job.rough {
		count = size // the kept states change by mixing with all the others
	}
	vectors := job.coupled || len(job.wrt) > 0
	if err := s.eigen.Solve(&s.h, count, vectors); err != nil {
		return err
	}
	s.energies = s.eigen.Values[:job.levels]
	if vectors {
		s.kept.Copy(&s.eigen.Vectors, size, job.levels)
	}
	return nil
}

// project finds the operator and the derivatives between the states that diagonalise found.
func (s *qubitStates) project(q denseQubit, x float64, job *sweep) {
	kept, all := job.levels, &s.eigen.Vectors
	mixing := job.coupled && all.Cols > kept
	if job.coupled {
		s.outward.MulT(all, s.product.Mul(q.operator(), &s.kept))
		s.operator.Copy(&s.outward, kept, kept)
	}
	if mixing {
		s.inward.MulT(all, s.product.MulT(q.operator(), &s.kept))
	}
	for len(s.changes) < len(job.wrt) {
		s.changes = append(s.changes, qubitChange{})
	}
	for k, which := range job.wrt {
		change := &s.changes[k]
		if change.zero = !q.derivative(x, which, &s.h); change.zero {
			continue
		}
		s.whole.MulT(all, s.product.Mul(&s.h, &s.kept))
		change.hamiltonian.Copy(&s.whole, kept, kept)
		change.operator.Reset(kept, kept)
		if mixing {
			s.mixIn(change)
		}
	}
}

// mixIn adds to the operator's change what first-order perturbation theory mixes into the kept states.
func (s *qubitStates) mixIn(change *qubitChange) {
	energies, kept := s.eigen.Values, len(s.energies)
	// Where the cut splits a degenerate pair, the model has no derivative. Leave that pair out.
	degenerate := 1e-11 * (energies[len(energies)-1] - energies[0])
	s.mix.Reset(len(energies), kept)
	for k := kept; k < len(energies); k++ {
		for i, element := range s.whole.Row(k) {
			if gap := energies[k] - energies[i]; gap > degenerate {
				s.mix.Set(k, i, -element/gap)
			}
		}
	}
	change.operator.MulTAdd(1, &s.mix, &s.outward, 0)
	change.operator.MulTAdd(1, &s.inward, &s.mix, 1)
}

// A smallModel is a denseQubit for any parameters.
type smallModel interface {
	denseQubit
	// set prepares what does not depend on the coordinate.
	set(p []float64) error
}

// smallQubit diagonalises a smallModel at each coordinate on its own.
type smallQubit struct {
	model  smallModel
	states []qubitStates // one for each worker
}

func newSmallQubit(model smallModel) qubit { return &smallQubit{model: model} }

func (q *smallQubit) solve(ctx context.Context, job *sweep) error {
	if err := q.model.set(job.p); err != nil {
		return err
	}
	q.states = atLeast(q.states, parallel.Workers(len(job.coordinates)))
	return job.each(ctx, len(job.coordinates), func(worker, i int) error {
		return q.states[worker].visit(q.model, job, worker, i)
	})
}

// atLeast extends s with zero values to a length of n or more.
func atLeast[T any](s []T, n int) []T {
	if len(s) < n {
		s = append(s, make([]T, n-len(s))...)
	}
	return s
}
