package physics

import "fluxtrace/internal/unit"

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
	// Usual is the range in which most real devices lie, or zero where only a measurement can tell.
	Usual [2]float64
	// usualUnderGate takes its place in a sweep of the gate, if it is set.
	usualUnderGate [2]float64
	// Dressing is the share by which the modes that the model leaves out usually change it, while no line shows them.
	Dressing float64
	// Shows marks the frequency of a mode, at which a line may lie.
	Shows bool
	// Role is the part that the parameter plays.
	Role Role
	// CopyOf is set where this is a later scan's own value of that parameter. Scan is the scan that a copy or a term
	// of wander belongs to.
	CopyOf string
	Scan   int
	// A gain Drives a flux or an offset charge from a Control.
	Drives, Control string
}

// A Role says what a parameter does, so that no code need know its name.
type Role int

// The roles.
const (
	RoleElement Role = iota // a property of the circuit itself
	RoleFlux                // a flux, in quanta, where all controls are zero
	RoleCharge              // an offset charge, in Cooper pairs, where all controls are zero
	RoleGain                // the change of a flux or a charge for each unit of a control
	RoleAnchor              // the bias of a landmark, such as zero flux
	RolePeriod              // the change of bias that adds a flux quantum
	RoleRecord              // a period that the lines do not depend on, kept for what follows from it
	RoleWander              // the size of one term of a scan's error in bias
)

// driven reports whether the controls may set the parameter.
func (r Role) driven() bool { return r == RoleFlux || r == RoleCharge }

// Dimensions returns the powers of frequency and of bias in the parameter's unit. If each value is multiplied by a
// factor to the first of them, so is every line by that factor. They are zero for a unit that is not known.
func (p Param) Dimensions() (frequency, bias int) {
	if u, known := unit.Lookup(p.Unit); known && (u.Base == unit.Hertz || u.Base == unit.Ampere) {
		return 1, 0
	} else if known {
		return -1, 0
	}
	switch p.Unit {
	case "1/GHz":
		return -1, 0
	case "GHz/bias":
		return 1, -1
	case "GHz/bias²":
		return 1, -2
	case "bias":
		return 0, 1
	}
	return 0, 0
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
	Modes       []int `json:",omitempty"` // states kept of each of a netlist's modes
	Grid        int   `json:",omitempty"` // a netlist's grids follow each mode's top state until it has fallen by exp(−Grid)
	// Arrays takes a netlist's deep arrays of junctions not to slip. Modes then counts the states of other modes.
	Arrays bool `json:",omitempty"`
}

// A Level is counted by energy from 0, or is the dressed state that comes from a bare one.
type Level struct {
	Index          int
	Bare           bool // Qubit and Photons name the level, or else State, and not Index
	Qubit, Photons int
	State          string `json:",omitempty"` // the quanta in a netlist's named modes, as in a1b0
}

// A Line is a transition. Its frequency is the distance between its levels over the photons that drive it.
type Line struct {
	From, To Level
	Photons  int // at least 1
	// Odd marks a line's twin of the other charge parity, for which the gate's offset charge is half a Cooper pair
	// more.
	Odd bool `json:",omitempty"`
}

// A Probe asks for the frequency of one line at one bias.
type Probe struct {
	Bias float64
	Line Line
	Scan int // of the circuit's Tie
}

// An Anchor is the parameter that ties bias to flux.
type Anchor int

// The anchors.
const (
	AnchorZero Anchor = iota // bias_zero, the bias at zero flux
	AnchorHalf               // bias_half, the bias at half a flux quantum
)
