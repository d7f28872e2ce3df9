package netlist

// A Description shows how a netlist was understood.
type Description struct {
	Branches []BranchEnergies `json:"branches"` // in the netlist's order
	Charges  []NodeCharge     `json:"charges"`  // the offset charges
	Modes    []Coordinate     `json:"modes"`    // the coordinates that were chosen, in the order of the truncation's modes
	Free     int              `json:"free"`     // variables that feel no potential, and so are no modes
	Frozen   int              `json:"frozen"`   // variables that have no capacitance, and so follow the others
	Loops    []Loop           `json:"loops"`    // the independent loops of inductors and junctions
	Notes    []string         `json:"notes"`    // what may not be as it was meant
}

// BranchEnergies is a branch with its values.
type BranchEnergies struct {
	Kind     string    `json:"kind"`           // C, L, JJ, JJ2 and so on, or ML
	Nodes    [2]int    `json:"nodes"`          // from and to; for ML the two branches, counted from 0
	Energies []float64 `json:"energies"`       // in GHz, in scqubits' order; a zero capacitance or mutual is left out
	Params   []string  `json:"params"`         // the parameter behind each energy, or empty
	Flux     *Offset   `json:"flux,omitempty"` // the flux that is added to its phase
}

// An Offset is a flux in quanta or a charge in Cooper pairs.
type Offset struct {
	Name  string  `json:"name"`  // empty for a fixed number
	Value float64 `json:"value"` // at a bias of zero in the first scan
}

// A NodeCharge is a node's offset charge.
type NodeCharge struct {
	Node int `json:"node"` // as the netlist numbers it
	Offset
}

// A Coordinate is one of the modes that the circuit is solved in.
type Coordinate struct {
	Kind   string `json:"kind"`   // periodic, extended, or linear where no junction depends on it
	Name   string `json:"name"`   // from the netlist's modes, or empty
	Nodes  []int  `json:"nodes"`  // those that hold most of its kinetic energy
	Levels int    `json:"levels"` // the states that are kept of it
	Points int    `json:"points"` // of the grid that those come from
}

// A Loop is a closed path of inductors and junctions.
type Loop struct {
	Flux     string `json:"flux"`     // the name or number that threads it, or empty for none
	Branches []int  `json:"branches"` // counted from 0, from the one that closes it
	Nodes    []int  `json:"nodes"`    // in the sense in which the flux counts
}
