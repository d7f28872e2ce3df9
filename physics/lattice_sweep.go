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
)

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
	// lent are another solver's ends, on its own lattice.
	lent        [2]*anchor
	lentLattice chargeLattice

	h, block linalg.Matrix
	eigen    linalg.Eigen
	states   []qubitStates // one for each worker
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

// cover visits the coordinates from first to that of the last anchor. It adds anchors until they span the states
// in between, or until they are too many for one basis.
func (q *latticeQubit) cover(ctx context.Context, job *sweep, anchors []*anchor, first int) error {
	q.basis.Reset()
	q.circuit.forget()
	for _, a := range anchors {
		if err := q.include(a); err != nil {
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
		if err := q.include(added); err != nil {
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

func (q *latticeQubit) include(a *anchor) error {
	return q.basis.Extend(&q.team, q.block.Copy(&a.vectors, a.vectors.Rows, a.vectors.Cols), a.tolerance/5)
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
		op := q.circuit.at(job.coordinates[index])
		miss, err := q.try(job, op, job.coordinates[index])
		if err != nil {
			return 0, nil, err
		}
		shift := max(q.shift(op, anchors[place-1].sensitivities), q.shift(op, anchors[place].sensitivities))
		if !(miss <= job.loosest() && shift <= job.bound()) {
			added, err := q.converge(job, index)
			return place, added, err
		}
	}
	return 0, nil, nil
}

// try puts the basis's states at a flux into the subspace, and measures them there.
func (q *latticeQubit) try(job *sweep, op linalg.Operator, flux float64) (float64, error) {
	q.circuit.projectHamiltonian(&q.team, &q.basis)
	q.circuit.hamiltonian(flux, &q.h)
	if err := cmp.Or(q.team.Err(), q.eigen.Solve(&q.h, linalg.BlockWidth(job.levels), true)); err != nil {
		return 0, err
	}
	q.basis.Combine(&q.team, &q.subspace.Vectors, &q.eigen.Vectors)
	return q.subspace.Adopt(&q.team, op, q.eigen.Values, job.checked())
}

// visit solves the coordinates from first to last within the basis.
func (q *latticeQubit) visit(ctx context.Context, job *sweep, first, last int) error {
	q.circuit.project(&q.team, &q.basis, job)
	q.states = atLeast(q.states, parallel.Workers(last+1-first))
	return job.each(ctx, last+1-first, func(worker, i int) error {
		return q.states[worker].visit(&q.circuit, job, worker, first+i)
	})
}
