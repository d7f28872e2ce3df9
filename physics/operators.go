package physics

import (
	"context"
	"math"

	"fluxtrace/internal/linalg"
)

// The names of the operators.
const (
	OperatorCharge = "n"   // in Cooper pairs
	OperatorPhase  = "phi" // in radians
)

// An Operator holds the sizes of its matrix elements between a Spectrum's levels, at [from·count + to].
type Operator struct {
	Name string
	// Mode is a named mode, or empty for the circuit's only or first one.
	Mode  string
	Sizes []float64
}

// An operatorEngine knows its model's charge and phase in real units.
type operatorEngine interface {
	// operators returns the lowest count levels at each site, without any resonator. It may return nil for a model
	// that has no such operators.
	operators(ctx context.Context, at sites, count int) ([]Spectrum, error)
}

// Operators returns the lowest count levels of the qubit alone at each place, with its charge and phase between them.
// It returns nil for a model that does not say what the circuit is made of.
func (s *Solver) Operators(ctx context.Context, values []float64, places []Place, count int) ([]Spectrum, error) {
	e, knows := s.engine.(operatorEngine)
	if !knows || len(places) == 0 {
		return nil, nil
	}
	if err := s.checkLine(Line{To: Level{Index: count - 1}, Photons: 1}, true); err != nil {
		return nil, err
	}
	at, err := s.sites(values, len(places), func(i int) Place { return places[i] })
	if err != nil {
		return nil, err
	}
	spectra, err := e.operators(ctx, at, count)
	return spectra, s.explain(ctx, err)
}

// A measuredModel gives its charge and phase between the kept states.
type measuredModel interface {
	elements(states *qubitStates) (charge, phase []float64)
}

func (e *qubitEngine) operators(ctx context.Context, at sites, count int) ([]Spectrum, error) {
	switch q := e.qubit.(type) {
	case *latticeQubit:
		return e.junctionOperators(ctx, q, at, count)
	case *smallQubit:
		if model, measured := q.model.(measuredModel); measured {
			return e.collectOperators(ctx, at, count, model.elements)
		}
	}
	return nil, nil
}

func (e *qubitEngine) collectOperators(ctx context.Context, at sites, count int, elements func(*qubitStates) (charge, phase []float64)) ([]Spectrum, error) {
	spectra := make([]Spectrum, at.count())
	e.job.levels, e.job.coupled, e.job.wrt = count, true, nil
	err := e.run(ctx, at, false, func(w *worker, _ float64, group []int) error {
		charge, phase := elements(w.qubit)
		s := Spectrum{Operators: []Operator{{Name: OperatorCharge, Sizes: charge}, {Name: OperatorPhase, Sizes: phase}}}
		for _, energy := range w.energies[:count] {
			s.Energies = append(s.Energies, energy-w.energies[0])
		}
		for _, i := range group {
			spectra[i] = s
		}
		return nil
	})
	return spectra, err
}

// junctionOperators gives the phase across a loop's first junction, and the charge on that junction's capacitance.
// The lattice's states are not kept, so a second engine solves it with the phase for its operator. The charge follows
// from Josephson's voltage relation: |n| = |Ej − Ei| |φ| / 8 EC.
func (e *qubitEngine) junctionOperators(ctx context.Context, q *latticeQubit, at sites, count int) ([]Spectrum, error) {
	if e.phased == nil {
		e.phased = &qubitEngine{def: e.def, truncation: e.truncation, qubit: newLatticeQubit(e.truncation.Charge, q.terms, phaseElement)}
	}
	return e.phased.collectOperators(ctx, at, count, func(states *qubitStates) (charge, phase []float64) {
		phase = sizes(&states.operator, count)
		return junctionCharges(e.truncation, e.phased.job.p, states.energies[:count], phase), phase
	})
}

// junctionCharges turns the sizes of the phase's elements into those of the charge, in a loop of junctions.
func junctionCharges(t Truncation, p, energies, phase []float64) (charge []float64) {
	ec, count := p[threeEC], len(energies)
	if fourJunctions := len(t.Charge) == 3; fourJunctions {
		ec = p[fourEC] / p[fourBeta]
	}
	for k, element := range phase {
		charge = append(charge, math.Abs(energies[k/count]-energies[k%count])*element/(8*ec))
	}
	return charge
}

func (q *phaseGrid) elements(states *qubitStates) (charge, phase []float64) {
	charge = sizes(&states.operator, len(states.energies))
	for k := range charge {
		charge[k] /= q.length
	}
	var position linalg.Matrix
	position.Reset(q.size, q.size)
	for i, node := range q.nodes {
		position.Set(i, i, node*q.length)
	}
	return charge, states.between(&position)
}

// elements takes the phase between −π and π.
func (q *chargeLadder) elements(states *qubitStates) (charge, phase []float64) {
	ladder := chargeLattice{2*q.reach + 1, 1, 1}
	sawtooth := ladder.alongFirst(func(row, column int) float64 { return phaseElement(row - column) })
	return sizes(&states.operator, len(states.energies)), states.between(sawtooth)
}

// between returns the sizes of an operator's elements between the kept states.
func (s *qubitStates) between(operator *linalg.Matrix) []float64 {
	return sizes(s.whole.MulT(&s.kept, s.product.Mul(operator, &s.kept)), len(s.energies))
}
