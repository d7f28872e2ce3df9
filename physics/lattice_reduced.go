package physics

import (
	"math"

	"fluxtrace/internal/linalg"
)

// A latticeCircuit is a loop of junctions at one set of parameters, as operators on its lattice.
type latticeCircuit struct {
	latticePart
	slopes []latticePart // by parameter; filled for those that the sweep asks for
	// The closing junction at unit energy is cos 2πf·even + sin 2πf·odd.
	even, odd, coupling latticePart
}

// A latticePart is an operator, the same between the vectors of a reduced basis, and the energy of the closing
// junction that goes with it.
type latticePart struct {
	op      linalg.Lattice
	reduced linalg.Matrix
	closing float64
	zero    bool
}

func (c chargeLattice) part(terms latticeTerms, read func(complex128) float64) latticePart {
	part := latticePart{op: c.fluxFree(terms, read), closing: read(terms.closing)}
	part.zero = part.closing == 0 && part.op.Dense == nil && part.op.Hop == [3]float64{}
	for _, d := range part.op.Diagonal {
		part.zero = part.zero && d == 0
	}
	return part
}

// at returns the Hamiltonian on the lattice.
func (c *latticeCircuit) at(flux float64) *linalg.Lattice { return closed(c.op, c.closing, flux) }

// forget drops what was projected on the last basis.
func (c *latticeCircuit) forget() {
	for _, part := range []*latticePart{&c.latticePart, &c.even, &c.odd, &c.coupling} {
		part.reduced.Reset(0, 0)
	}
	for i := range c.slopes {
		c.slopes[i].reduced.Reset(0, 0)
	}
}

// projectHamiltonian makes hamiltonian ready for the basis, which may have grown since the last call.
func (c *latticeCircuit) projectHamiltonian(team *linalg.Team, basis *linalg.Basis) {
	for _, part := range []*latticePart{&c.latticePart, &c.even, &c.odd} {
		basis.Project(team, &part.op, &part.reduced)
	}
}

// project makes all that the job needs of a denseQubit ready for the basis.
func (c *latticeCircuit) project(team *linalg.Team, basis *linalg.Basis, job *sweep) {
	c.projectHamiltonian(team, basis)
	if job.coupled {
		basis.Project(team, &c.coupling.op, &c.coupling.reduced)
	}
	for _, which := range job.wrt {
		if which < len(c.slopes) && !c.slopes[which].zero {
			basis.Project(team, &c.slopes[which].op, &c.slopes[which].reduced)
		}
	}
}

func (c *latticeCircuit) operator() *linalg.Matrix { return &c.coupling.reduced }

func (c *latticeCircuit) hamiltonian(flux float64, h *linalg.Matrix) {
	c.assemble(&c.latticePart, flux, h)
}

func (c *latticeCircuit) derivative(flux float64, which int, h *linalg.Matrix) bool {
	if which == len(c.slopes) {
		c.addClosing(2*math.Pi*c.closing, flux+0.25, h.Reset(c.reduced.Rows, c.reduced.Rows))
		return true
	}
	if !c.slopes[which].zero {
		c.assemble(&c.slopes[which], flux, h)
	}
	return !c.slopes[which].zero
}

func (c *latticeCircuit) assemble(part *latticePart, flux float64, h *linalg.Matrix) {
	c.addClosing(part.closing, flux, h.Copy(&part.reduced, part.reduced.Rows, part.reduced.Rows))
}

func (c *latticeCircuit) addClosing(energy, flux float64, h *linalg.Matrix) {
	if energy != 0 {
		sin, cos := math.Sincos(2 * math.Pi * flux)
		h.AddScaled(energy*cos, &c.even.reduced)
		h.AddScaled(energy*sin, &c.odd.reduced)
	}
}
