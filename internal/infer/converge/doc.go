// Package converge measures what each size of a truncation does to a circuit's lines, and finds the cheapest
// truncation that is good enough.
//
// Errors sit on long plateaus, so no size is judged by its neighbour. Each is compared with a reference that is
// itself shown to have converged.
package converge
