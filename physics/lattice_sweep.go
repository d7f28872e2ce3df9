package physics

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/linalg"
	"fluxtrace/internal/parallel"
)

const (
	// maxAnchors is the most anchors that share a basis. A wider range of flux is cut in two.
	maxAnchors = 5
	// Up to smallLattice states, the whole lattice is the basis.
	smallLattice = 125
	// With manyLevels kept, the coupling reaches next to nothing outside them.
	manyLevels = 25
)

// checked is the number of states that must converge: one more than is kept, which tells on which side of the
// cut a close pair falls.
func (s *sweep) checked() int { return s.levels + 1 }

// tolerance bounds each state's residual on the lattice, over the range of the energies found. Energies err by its
// square. The coupling errs by its product with what the coupling reaches outside the kept states, which is more
// where they are few.
func (s *sweep) tolerance() float64 { return 2e-6 * float64(min(s.levels, manyLevels)) }

// anchorTolerance is tighter, since the fluxes in between inherit the anchors' errors.
func (s *sweep) anchorTolerance() float64 { return s.tolerance() / 5 }

// latticeQubit solves a loop of junctions over a sweep of flux. It finds the states on the whole lattice at a few
// anchor fluxes, and at all others within the span of those. Residuals on the lattice tell where more anchors
// are needed.
type latticeQubit struct {
	lattice chargeLattice
	terms   func(p []complex128) latticeTerms
	circuit latticeCircuit

	team     linalg.Team
	subspace linalg.Subspace
	basis    linalg.Basis
	ends     [2]*anchor // of the last sweep, as a start for the next
	unused   []*anchor
	h, block linalg.Matrix
	eigen    linalg.Eigen
	states   []qubitStates // one for each worker
}

// An anchor holds the lowest states on the whole lattice at one of a sweep's coordinates.
type anchor struct {
	index    int
	energies []float64
	vectors  linalg.Matrix
}

// newLatticeQubit takes the elements of the operator that a resonator or a drive couples to, as for
// chargeLattice.imaginary.
func newLatticeQubit(reach []int, terms func([]complex128) latticeTerms, coupling func(d int) float64) qubit {
	q := &latticeQubit{lattice: newChargeLattice(reach), terms: terms}
	q.circuit.even.op, q.circuit.odd.op = *closed(q.lattice.empty(), 1, 0), *closed(q.lattice.empty(), 1, 0.25)
	q.circuit.coupling.op = q.lattice.imaginary(coupling)
	return q
}

func (q *latticeQubit) solve(ctx context.Context, job *sweep) error {
	q.team.Start(ctx, job.oneCore)
	q.set(job)
	last := len(job.coordinates) - 1
	if size := q.circuit.op.Size(); size <= max(smallLattice, 5*linalg.BlockWidth(job.levels)) {
		q.circuit.forget()
		q.basis.Complete(size)
		return q.visit(ctx, job, 0, last)
	}
	anchors, err := q.solveEnds(job)
	if err != nil {
		return err
	}
	return q.cover(ctx, job, anchors, 0)
}

func (q *latticeQubit) set(job *sweep) {
	partFor := func(which int, read func(complex128) float64) latticePart {
		_, p, _ := stepped(nil, job.p, 0, which)
		return q.lattice.part(q.terms(p), read)
	}
	q.circuit.latticePart, q.circuit.slopes = partFor(-1, valueOf), atLeast(q.circuit.slopes, len(job.p))
	for _, which := range job.wrt {
		if which < len(job.p) {
			q.circuit.slopes[which] = partFor(which, slopeOf)
		}
	}
}

// solveEnds returns the anchors at the ends of the sweep. Each starts from that end of the last sweep, or else from
// the other end, or else from nothing.
func (q *latticeQubit) solveEnds(job *sweep) ([]*anchor, error) {
	var anchors []*anchor
	for end, index := range slices.Compact([]int{0, len(job.coordinates) - 1}) {
		op, width := q.circuit.at(job.coordinates[index]), linalg.BlockWidth(job.levels)
		q.subspace.Seed(op.Size(), width)
		start := cmp.Or(q.ends[end], q.ends[0])
		warm := start != nil && start.vectors.Cols >= width
		if warm {
			q.subspace.Vectors.Copy(&start.vectors, op.Size(), width)
		} else {
			q.subspace.Shake(0, 1)
		}
		miss, err := q.subspace.Measure(&q.team, op, job.checked())
		if err != nil {
			return nil, err
		}
		if warm && miss > job.anchorTolerance() {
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
	if err := q.subspace.Converge(&q.team, q.circuit.at(job.coordinates[index]), job.checked(), job.anchorTolerance()); err != nil {
		return nil, err
	}
	a := new(anchor)
	if n := len(q.unused); n > 0 {
		a, q.unused = q.unused[n-1], q.unused[:n-1]
	}
	a.index, a.energies = index, append(a.energies[:0], q.subspace.Values...)
	a.vectors, q.subspace.Vectors = q.subspace.Vectors, a.vectors
	return a, nil
}

// cover visits the coordinates from first to that of the last anchor. It adds anchors until they span the states
// in between, or until they are too many for one basis.
func (q *latticeQubit) cover(ctx context.Context, job *sweep, anchors []*anchor, first int) error {
	q.basis.Reset()
	q.circuit.forget()
	for _, a := range anchors {
		if err := q.include(job, a); err != nil {
			return err
		}
	}
	for {
		place, added, err := q.nextAnchor(job, anchors)
		if err != nil {
			return err
		}
		if added == nil {
			break
		}
		defer func() { q.unused = append(q.unused, added) }()
		if anchors = slices.Insert(slices.Clip(anchors), place, added); len(anchors) > maxAnchors {
			middle := len(anchors) / 2
			if err := q.cover(ctx, job, anchors[:middle+1], first); err != nil {
				return err
			}
			return q.cover(ctx, job, anchors[middle:], anchors[middle].index+1)
		}
		if err := q.include(job, added); err != nil {
			return err
		}
	}
	if job.coupled && len(job.wrt) > 0 {
		if err := q.includeResponses(job, anchors); err != nil {
			return err
		}
	}
	return q.visit(ctx, job, first, anchors[len(anchors)-1].index)
}

func (q *latticeQubit) include(job *sweep, a *anchor) error {
	return q.basis.Extend(&q.team, q.block.Copy(&a.vectors, a.vectors.Rows, a.vectors.Cols), job.anchorTolerance()/5)
}

// nextAnchor tries the basis between each two anchors, where it errs most. At the first flux where it falls short,
// it returns a new anchor and its place among the others.
func (q *latticeQubit) nextAnchor(job *sweep, anchors []*anchor) (int, *anchor, error) {
	flux := func(place int) float64 { return job.coordinates[anchors[place].index] }
	var places []int
	for place := 1; place < len(anchors); place++ {
		if anchors[place].index > anchors[place-1].index+1 {
			places = append(places, place)
		}
	}
	slices.SortStableFunc(places, func(a, b int) int { return cmp.Compare(flux(b)-flux(b-1), flux(a)-flux(a-1)) })
	for _, place := range places {
		index, middle := anchors[place-1].index+1, (flux(place-1)+flux(place))/2
		for index+1 < anchors[place].index && math.Abs(job.coordinates[index+1]-middle) < math.Abs(job.coordinates[index]-middle) {
			index++
		}
		miss, err := q.try(job, job.coordinates[index])
		if err != nil {
			return 0, nil, err
		}
		if !(miss <= job.tolerance()) {
			added, err := q.converge(job, index)
			return place, added, err
		}
	}
	return 0, nil, nil
}

// try puts the basis's states at a flux into the subspace, and measures them there.
func (q *latticeQubit) try(job *sweep, flux float64) (float64, error) {
	q.circuit.projectHamiltonian(&q.team, &q.basis)
	q.circuit.hamiltonian(flux, &q.h)
	if err := cmp.Or(q.team.Err(), q.eigen.Solve(&q.h, linalg.BlockWidth(job.levels), true)); err != nil {
		return 0, err
	}
	q.basis.Combine(&q.team, &q.subspace.Vectors, &q.eigen.Vectors)
	return q.subspace.Measure(&q.team, q.circuit.at(flux), job.checked())
}

// includeResponses adds what the coupling mixes into the kept states from far above them. The anchors' own states
// hardly span that, and the derivative of the coupling needs it.
func (q *latticeQubit) includeResponses(job *sweep, anchors []*anchor) error {
	// These serve only one term of the derivatives, which shrinks as more levels are kept.
	tolerance := 200 * job.tolerance()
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
			q.team.Apply(&q.block, &q.circuit.coupling.op, q.block.Copy(&a.vectors, a.vectors.Rows, job.levels))
			q.team.Deflate(&q.block, &a.vectors)
			q.team.Resolve(&q.block, q.circuit.at(flux), shift, top, tolerance)
			q.team.Normalise(&q.block)
			if err := q.basis.Extend(&q.team, &q.block, tolerance); err != nil {
				return err
			}
		}
	}
	return nil
}

// visit solves the coordinates from first to last within the basis.
func (q *latticeQubit) visit(ctx context.Context, job *sweep, first, last int) error {
	q.circuit.project(&q.team, &q.basis, job)
	q.states = atLeast(q.states, parallel.Workers(last+1-first))
	return job.each(ctx, last+1-first, func(worker, i int) error {
		return q.states[worker].visit(&q.circuit, job, worker, first+i)
	})
}
