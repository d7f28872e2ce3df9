// Package infer takes points on lines to a circuit's parameters and their errors.
//
// An [Experiment] is a circuit, tied to its controls, and seen in one or more scans. [Fit] takes it to a [Solution],
// which [Refine] fits to the maps themselves and [Sample] draws from. A Solution holds the only rule for what the data
// leave undetermined. Package search, beneath this one, finds the circuit and the lines to start from.
package infer
