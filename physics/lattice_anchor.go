package physics

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

const (
	// The more levels are kept, up to manyLevels, the less the highest of them matter.
	manyLevels = 25
	// dressedBound, in GHz, is the most that the states' errors may move a dressed level if they all pull one way.
	// They come to a small part of it.
	dressedBound = 1e-5
	// Anchors are more exact by anchorMargin, since the fluxes in between inherit their errors.
	anchorMargin = 5
	// leastTolerance keeps clear of rounding.
	leastTolerance = 1e-10
)

// checked is the number of states that must converge: one more than is kept, which tells on which side of the
// cut a close pair falls.
func (s *sweep) checked() int { return s.levels + 1 }

// loosest bounds each state's residual on the lattice, over the range of the energies found. That is about the
// state's error. Energies err by its square, and derivatives by itself. A resonator may ask for less.
func (s *sweep) loosest() float64 {
	return 2e-6 * float64(min(s.levels, manyLevels)) * s.bound() / dressedBound
}

// bound is dressedBound, or what the caller allows.
func (s *sweep) bound() float64 { return max(dressedBound, s.tolerance) }

// An anchor holds the lowest states on the whole lattice at one of a sweep's coordinates.
type anchor struct {
	index         int
	flux          float64
	energies      []float64
	vectors       linalg.Matrix
	tolerance     float64   // that they meet
	sensitivities []float64 // as sweep.sensitivities gives them; nil without a resonator
}

// solveEnds returns the anchors at the ends of the sweep. Each starts from that end of the last sweep, or else from
// lent states, or else from the other end, or else from nothing.
func (q *latticeQubit) solveEnds(job *sweep) ([]*anchor, error) {
	var anchors []*anchor
	for end, index := range slices.Compact([]int{0, len(job.coordinates) - 1}) {
		op, width := q.circuit.at(job.coordinates[index]), linalg.BlockWidth(job.levels)
		q.subspace.Seed(op.Size(), width)
		start := cmp.Or(q.ends[end], q.ends[0])
		warm := start != nil && start.vectors.Cols >= width
		if q.ends[end] == nil && q.lent[0] != nil && (!warm || q.lent[0].vectors.Cols >= width) {
			known := q.borrow(job.coordinates[index])
			q.subspace.Shake(known, 1)
			warm = known == width
		} else if warm {
			q.subspace.Vectors.Copy(&start.vectors, op.Size(), width)
		} else {
			q.subspace.Shake(0, 1)
		}
		miss, err := q.subspace.Measure(&q.team, op, job.checked())
		if err != nil {
			return nil, err
		}
		if warm && miss > job.loosest()/anchorMargin {
			// The more the Hamiltonian has changed, the likelier that a state of another symmetry has come down.
			q.subspace.Shake(0, min(miss, 1)/50)
		}
		solved, err := q.converge(job, index)
		if err != nil {
			return nil, err
		}
		if q.ends[end] != nil {
			q.unused = append(q.unused, q.ends[end])
		}
		q.ends[end], anchors = solved, append(anchors, solved)
	}
	return anchors, nil
}

// converge makes an anchor of the vectors that the subspace has just measured.
func (q *latticeQubit) converge(job *sweep, index int) (*anchor, error) {
	op, tolerance := q.circuit.at(job.coordinates[index]), job.loosest()/anchorMargin
	if err := q.subspace.Converge(&q.team, op, job.checked(), tolerance); err != nil {
		return nil, err
	}
	sensitivities, err := q.sensitivities(job)
	if err != nil {
		return nil, err
	}
	if q.shift(op, sensitivities) > job.bound()/anchorMargin {
		tolerance = max(leastTolerance, job.bound()/anchorMargin/floats.Sum(sensitivities))
		if err := q.subspace.Converge(&q.team, op, job.checked(), tolerance); err != nil {
			return nil, err
		}
	}
	a := new(anchor)
	if n := len(q.unused); n > 0 {
		a, q.unused = q.unused[n-1], q.unused[:n-1]
	}
	a.index, a.flux, a.tolerance, a.sensitivities = index, job.coordinates[index], tolerance, sensitivities
	a.energies = append(a.energies[:0], q.subspace.Values...)
	a.vectors, q.subspace.Vectors = q.subspace.Vectors, a.vectors
	return a, nil
}

// sensitivities are those of the states in the subspace.
func (q *latticeQubit) sensitivities(job *sweep) ([]float64, error) {
	if job.sensitivities == nil {
		return nil, nil
	}
	states := qubitStates{energies: q.subspace.Values[:job.levels]}
	states.operator.Copy(q.leak(job, &q.subspace.Vectors), job.levels, job.levels)
	sensitivities, err := job.sensitivities(&states, q.block.Lengths())
	return sensitivities, cmp.Or(q.team.Err(), err)
}

// shift bounds how far the errors of the states in the subspace move a dressed level.
func (q *latticeQubit) shift(op linalg.Operator, sensitivities []float64) float64 {
	shift := 0.0
	for i, sensitivity := range sensitivities {
		shift += sensitivity * q.subspace.Miss(op, i)
	}
	return shift
}

// leak applies the coupling to the kept states, which are the first of the vectors. It returns the part that stays
// among the vectors, and leaves the rest in q.block.
func (q *latticeQubit) leak(job *sweep, vectors *linalg.Matrix) *linalg.Matrix {
	q.team.Apply(&q.block, &q.circuit.coupling.op, q.block.Copy(vectors, vectors.Rows, job.levels))
	return q.team.Deflate(&q.block, vectors)
}

// includeResponses adds what the coupling mixes into the kept states from far above them. The anchors' own states
// hardly span that, and the derivative of the coupling needs it.
func (q *latticeQubit) includeResponses(job *sweep, anchors []*anchor) error {
	// These serve only one term of the derivatives, which shrinks as more levels are kept.
	tolerance := 200 * job.loosest() * dressedBound / job.bound()
	spacing, done := 1.5*tolerance, math.Inf(-1)
	for _, a := range anchors {
		flux := job.coordinates[a.index]
		if flux-done < spacing {
			continue
		}
		done = flux
		low, high, top := a.energies[0], a.energies[job.levels-1], a.energies[len(a.energies)-1]
		shifts := []float64{(low + high) / 2}
		if job.levels <= manyLevels/2 {
			shifts = []float64{high, low - (top-low)/2}
		}
		for _, shift := range shifts {
			q.leak(job, &a.vectors)
			q.team.Resolve(&q.block, q.circuit.at(flux), shift, top, tolerance)
			q.block.Normalise()
			if err := q.basis.Extend(&q.team, &q.block, tolerance); err != nil {
				return err
			}
		}
	}
	return nil
}
