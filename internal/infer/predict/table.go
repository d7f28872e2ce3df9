package predict

// A Table is a sweep's quantities against bias, in a form that JSON can hold.
type Table struct {
	BiasName, BiasUnit string
	Biases             []float64
	Columns            []Column
}

// A Column is one quantity at each bias.
type Column struct {
	Name, Unit string
	Cells      []Cell
}

// A Cell has nil for a number that is not finite.
type Cell struct {
	Value, Stderr *float64
	Undetermined  bool `json:",omitempty"`
}
