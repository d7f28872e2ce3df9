// Package physics gives the transition frequencies of superconducting circuits, and their derivatives.
//
// Energies are E/h in GHz, and flux is in flux quanta. A [Model] is a Hamiltonian, a [Circuit] ties its flux to a
// bias, and a [Solver] diagonalises it at one [Truncation]. Every model is a qubit, with or without a resonator
// coupled to its lowest states. A new one is one file and one line in [Models].
package physics
