// Package formats reads the files that labs have, and writes maps and points.
//
// Reading has three parts, which this package joins and which do not import each other. A container turns a file's
// bytes into named arrays or a text table. Package axes finds a map among such arrays, and package points finds line
// positions. The other packages beneath this one are what they share.
package formats
