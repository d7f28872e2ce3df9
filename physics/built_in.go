package physics

import (
	"fmt"
	"slices"
)

// A builtIn is a model whose Hamiltonian is written out in this package. Its inputs are its params and then one
// coordinate x. For a periodic model that is the flux, in which the qubit's spectrum is even. For any other it is the
// bias less centre. In its functions, p holds the values of params.
type builtIn struct {
	name, doc string
	params    []Param
	traits    Traits
	centre    Param
	// states is the number of levels of a model that has no truncation, and otherwise zero.
	states int
	// guess returns a modest truncation to grow from. The fields that it sets are the ones the model uses.
	guess    func(p []float64) Truncation
	newQubit func(t Truncation) qubit
	// charges takes the place of newQubit in a model with its extras.
	charges *chargeForm
	// resonator returns the resonator's frequency, and the factor of the qubit's operator in the coupling. It is
	// nil without a resonator. It takes complex numbers so that a complex step gives its exact derivatives.
	resonator func(p []complex128, x complex128) (fr, g complex128)
	// twin, where two of the model's modes can swap names, does that in place. It reports whether the names now follow
	// the model's convention.
	twin func(p []float64) (usual bool)
	// derived is nil where nothing follows from the model's own parameters.
	derived func(p []float64, period float64) []Quantity
}

func (d *builtIn) Name() string       { return d.name }
func (d *builtIn) Doc() string        { return d.doc }
func (d *builtIn) HasResonator() bool { return d.resonator != nil }
func (d *builtIn) Traits() Traits     { return d.traits }
func (d *builtIn) define() definition { return d }

func (d *builtIn) local() bool                 { return !d.traits.Periodic }
func (d *builtIn) sweptInput() int             { return len(d.params) }
func (d *builtIn) checkInputs([]float64) error { return nil }

func (d *builtIn) inputs() []Param {
	x := signed("flux", "", "the flux in quanta, where all controls are zero").optional(0).as(RoleFlux)
	if d.local() {
		x = signed("", "bias", "the distance from the anchor")
	}
	return append(slices.Clip(d.params), x)
}

func (d *builtIn) checkLine(line Line) error {
	switch {
	case line.From.State != "" || line.To.State != "":
		return fmt.Errorf("line %s names modes, which only a netlist has; write a line of the %s model as 0->1, "+
			"or with a resonator as q0n0->q0n1", line, d.name)
	case (line.From.Bare || line.To.Bare) && !d.HasResonator():
		return fmt.Errorf("line %s names bare states, but the %s model has no resonator; "+
			"count levels by energy, as in 0->1", line, d.name)
	case d.states > 0 && line.To.Index >= d.states:
		return fmt.Errorf("line %s: the %s model has only the levels 0 to %d", line, d.name, d.states-1)
	}
	return nil
}

func (d *builtIn) shape() Truncation { return d.guess(slices.Repeat([]float64{1}, len(d.params))) }

func (d *builtIn) holds(t Truncation, level Level, qubitOnly bool) bool {
	switch {
	case d.states > 0:
		return level.Index < d.states
	case qubitOnly || !d.HasResonator():
		return level.Index < t.qubitStates()
	case level.Bare:
		return level.Qubit < t.keptLevels() && level.Photons < t.Fock
	}
	return level.Index < t.keptLevels()*t.Fock
}

func (d *builtIn) engine(t Truncation) engine {
	if d.charges != nil {
		return newChargeEngine(d, t)
	}
	return &qubitEngine{def: d, truncation: t, qubit: d.newQubit(t)}
}

// complexStep is the imaginary part that is added to a variable. For an analytic function, the imaginary part of
// the value over the step is the derivative, free of cancellation.
const complexStep = 1e-40

// stepped fills into with p and then x, and takes a complex step in the one at index which, if there is one.
func stepped(into []complex128, p []float64, x float64, which int) (all, params []complex128, coordinate complex128) {
	into = into[:0]
	for _, v := range p {
		into = append(into, complex(v, 0))
	}
	into = append(into, complex(x, 0))
	if which >= 0 {
		into[which] += complex(0, complexStep)
	}
	return into, into[:len(p)], into[len(p)]
}

// pull is the factor 1 + slope·|offset| on a resonator's frequency, with a slope for each side.
func pull(offset, below, above complex128) complex128 {
	if real(offset) > 0 {
		return 1 + above*offset
	}
	return 1 - below*offset
}
