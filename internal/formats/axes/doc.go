// Package axes finds which of a file's arrays are a signal and its two axes, and builds the map. It knows no format.
//
// coordinates.go lists what fits each axis of an array, and readings.go ranks the ways to pair them. select.go cuts
// away further axes. grid.go or scatter.go then places the values.
package axes
