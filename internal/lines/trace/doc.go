// Package trace finds the lines of a spectrum by their shape, in the five steps of Tomonaga, Mukai, Mizuno and
// Tsai (arXiv:2503.10202): Sato filters a map, Outline cuts contours out of the response, Assign gathers them into
// a region for each line, Regions.Separate widens those and takes away what two lines share, and Extract places
// a point at each bias.
//
// A row is one bias, and a column is one frequency. Scales, lengths and areas are in pixels. Nothing here changes
// its input, and no result depends on the number of cores.
package trace
