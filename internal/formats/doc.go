// Package formats reads the files that labs have, and writes maps and points.
//
// Reading has three layers. A format (npy.go, netcdf.go, table.go, touchstone.go, hdf5/, mat5/, qcodes/, picture/) turns
// bytes into named arrays. A layout (labber.go, matlab.go, conventions.go, links.go, traces.go) adds what a program's
// conventions say about them. The search (coordinates.go, readings.go) then finds which arrays are the signal and its
// axes, and grid.go or scatter.go builds the map.
package formats
