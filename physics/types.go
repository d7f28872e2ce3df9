package physics

// A Param describes one parameter of a circuit.
type Param struct {
	Name string
	// Unit is "GHz", "nH", "fF" and so on, or empty. The word "bias" in it stands for the map's bias unit.
	Unit string
	Doc  string
	// An Optional parameter that a recipe leaves out is fixed at Default.
	Optional bool
	Default  float64
	// Positive parameters must be above zero, and are fitted by their logarithms.
	Positive bool
	// MayVanish lets a Positive parameter be held at zero, where the model has a simple limit.
	MayVanish bool
	// Min and Max are the limits that the physics sets, and are infinite where it sets none.
	Min, Max float64
}

// A Quantity is a value that follows from the parameters.
type Quantity struct {
	Name  string
	Unit  string // as in Param
	Value float64
}

// A Truncation sizes a model's basis. A model uses only some of the fields, and zero means not chosen yet.
type Truncation struct {
	Charge      []int // Cooper pairs either side of zero, for each dimension of the charge lattice
	Basis       int   // oscillator states
	QubitLevels int   // qubit states that are coupled to the resonator
	Fock        int   // photon states
}

// A Level is counted by energy from 0, or is the dressed state nearest to a bare one.
type Level struct {
	Index          int
	Bare           bool // Qubit and Photons name the level, not Index
	Qubit, Photons int
}

// A Line is a transition. Its frequency is the distance between its levels over the photons that drive it.
type Line struct {
	From, To Level
	Photons  int // at least 1
}

// A Probe asks for the frequency of one line at one bias.
type Probe struct {
	Bias float64
	Line Line
}

// An Anchor is the parameter that ties bias to flux.
type Anchor int

// The anchors.
const (
	AnchorZero Anchor = iota // bias_zero, the bias at zero flux
	AnchorHalf               // bias_half, the bias at half a flux quantum
)
