// Package physics gives the transition frequencies of superconducting circuits, and their derivatives.
//
// Energies are E/h in GHz, and flux is in flux quanta. A [Model] is a Hamiltonian. A [Tie] says how the controls of
// some scans set its fluxes and offset charges, and a [Circuit] is the two together. A [Solver] diagonalises that at one
// [Truncation]. Every built-in model is a qubit, with or without a resonator coupled to its lowest states. A new one is
// one file and one line in [Models].
package physics
