package physics

import (
	"context"

	"fluxtrace/internal/suggest"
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

	define() definition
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
	// Crossing marks two modes near one avoided crossing, which any knob may tune them through.
	Crossing bool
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

// A definition is all that the package knows of a model. It is a *builtIn or a *netlistModel.
type definition interface {
	Model
	// inputs lists the numbers that the Hamiltonian depends on.
	inputs() []Param
	// sweptInput is the input that an anchor can tie to the bias, or -1 for a model that has no single one.
	sweptInput() int
	// local reports whether the model holds only near its anchor. Its swept input is then a bias, and no flux.
	local() bool
	checkInputs(inputs []float64) error
	checkLine(line Line) error

	// shape returns a truncation that sets just the numbers that the model uses.
	shape() Truncation
	// holds reports whether a level exists at a truncation. With qubitOnly, any resonator is taken away.
	holds(t Truncation, level Level, qubitOnly bool) bool
	// choose and rough do the work of ChooseTruncation and RoughTruncation.
	choose(ctx context.Context, r request, tolerance float64) (Truncation, error)
	rough(r request) (Truncation, error)
	engine(t Truncation) engine
}

// A request asks for a truncation that holds some probes' lines, and has the sizes that are given.
type request struct {
	Circuit
	values []float64
	probes []Probe
	given  Truncation
}
