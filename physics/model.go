package physics

import (
	"math"
	"slices"

	"fluxtrace/internal/suggest"
	"fluxtrace/physics/internal/wiring"
)

// A Model is one kind of circuit.
type Model interface {
	// Name is what a recipe's `model` says.
	Name() string
	// Doc describes the circuit in a few words.
	Doc() string
	// HasResonator reports whether lines may name bare states.
	HasResonator() bool
	// Traits says what else other packages may ask of it.
	Traits() Traits

	define() *definition
}

// Traits describe a model, so that no code need know its name.
type Traits struct {
	Cost Cost
	// Periodic says that the lines repeat with each flux quantum.
	Periodic bool
	// Mirrored says that the lines are the same, or nearly, on both sides of an anchor.
	Mirrored bool
	// Effective marks a model that stands for other circuits near half flux, which can be fitted to its curve.
	Effective bool
	// Levels is how many levels above an initial one a measurement may show lines to.
	Levels int
	// Ladder says that the levels are spaced so evenly that a strong drive shows lines of three photons too.
	Ladder bool
	// Anchor is the one near which the model is usually measured.
	Anchor Anchor
	// NeverLow says that no real device has a line much below a few GHz.
	NeverLow bool
	// Dressed is the same qubit with a resonator, and Plain the same without. Either is nil where there is none.
	Dressed, Plain Model
}

// A Cost is how dear a model is to solve.
type Cost int

// The costs, in rising order.
const (
	CostLow    Cost = iota // a small matrix at each bias
	CostMedium             // a large space: it can be searched, but each further fit or sweep counts
	CostHigh               // too dear to search, and to check at more than a few biases
)

// Models lists the circuits.
func Models() []Model {
	return []Model{
		rabi,
		fourJunction,
		threeJunction,
		fluxonium,
		fluxoniumResonator,
		transmon,
		transmonResonator,
		crossing,
	}
}

// Lookup finds a model by its name.
func Lookup(name string) (Model, error) {
	var names []string
	for _, m := range Models() {
		if m.Name() == name {
			return m, nil
		}
		names = append(names, m.Name())
	}
	return nil, suggest.Unknown("model", name, names)
}

// A definition is all that the package knows of a model. In its functions, p holds the values of params.
type definition struct {
	name, doc string
	params    []Param
	traits    Traits
	// system is set for a netlist, whose inputs are just its params. It uses none of the fields below but guess.
	system *wiring.System
	// A built-in model's inputs are its params and then one coordinate x. For a periodic model that is the flux, in
	// which the qubit's spectrum is even. For any other it is the bias less centre.
	centre Param
	// states is the number of levels of a model that has no truncation, and otherwise zero.
	states int
	// guess returns a modest truncation to grow from. The fields that it sets are the ones the model uses.
	guess    func(p []float64) Truncation
	newQubit func(t Truncation) qubit
	// resonator returns the resonator's frequency, and the factor of the qubit's operator in the coupling. It is
	// nil without a resonator. It takes complex numbers so that a complex step gives its exact derivatives.
	resonator func(p []complex128, x complex128) (fr, g complex128)
	// twin, where two of the model's modes can swap names, does that in place. It reports whether the names now follow
	// the model's convention.
	twin func(p []float64) (usual bool)
	// derived is nil where nothing follows from the model's own parameters.
	derived func(p []float64, period float64) []Quantity
}

func (d *definition) Name() string        { return d.name }
func (d *definition) Doc() string         { return d.doc }
func (d *definition) HasResonator() bool  { return d.resonator != nil }
func (d *definition) Traits() Traits      { return d.traits }
func (d *definition) define() *definition { return d }

// local reports whether the model holds only near its anchor.
func (d *definition) local() bool { return d.system == nil && !d.traits.Periodic }

// inputs lists the numbers that the Hamiltonian depends on. The params come first.
func (d *definition) inputs() []Param {
	if d.system != nil {
		return d.params
	}
	x := signed("flux", "", "the flux in quanta, where all controls are zero").optional(0).as(RoleFlux)
	if d.local() {
		x = signed("", "bias", "the distance from the anchor")
	}
	return append(slices.Clip(d.params), x)
}

// sweptInput is the input that an anchor can tie to the bias, or -1 for a model that has no single one.
func (d *definition) sweptInput() int {
	if d.system != nil {
		return d.system.SoleFlux()
	}
	return len(d.params)
}

func (d *definition) engine(t Truncation) engine {
	if d.system != nil {
		return &netlistEngine{system: d.system, sizes: t.sizes()}
	}
	return &qubitEngine{def: d, truncation: t, qubit: d.newQubit(t)}
}

// The SI fixes these exactly.
const (
	planck         = 6.62607015e-34
	electronCharge = 1.602176634e-19
	fluxQuantum    = planck / (2 * electronCharge)
)

// positive describes a required parameter above zero.
func positive(name, unit, doc string) Param {
	return Param{Name: name, Unit: unit, Doc: doc, Positive: true, Max: math.Inf(1)}
}

// signed describes a required parameter without limits.
func signed(name, unit, doc string) Param {
	return Param{Name: name, Unit: unit, Doc: doc, Min: math.Inf(-1), Max: math.Inf(1)}
}

func (p Param) within(low, high float64) Param {
	p.Min, p.Max = low, high
	return p
}

func (p Param) as(role Role) Param {
	p.Role = role
	return p
}

func (p Param) usually(low, high float64) Param {
	p.Usual = [2]float64{low, high}
	return p
}

// dressed marks a charging energy. A mode far above the lines lowers it by g²/4fr, which for a usual readout resonator is this
// share of a fluxonium's or a transmon's.
func (p Param) dressed() Param {
	p.Dressing = 0.0015
	return p
}

func (p Param) showing() Param {
	p.Shows = true
	return p
}

func (p Param) orZero() Param {
	p.MayVanish = true
	return p
}

func (p Param) optional(value float64) Param {
	p.Optional, p.Default = true, value
	return p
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
