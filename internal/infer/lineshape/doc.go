// Package lineshape fits line shapes on a model's lines to a map.
//
// At each bias the heights and the background enter linearly and are projected out. What is left of the slice
// says, to first order, how far each line lies from where its shape was put, and with what error. The model is fitted
// to those positions, the shapes move onto its new lines, and the two steps take turns until nothing moves. That is
// Gauss-Newton on the map's pixels, in a form that lets package fit judge outliers and correlation line by line.
//
// It departs from plain variable projection in one way. A free height is never zero, so plain least squares finds
// information even where a line is absent, and reports errors that are too small. Here a slice is weighed by the
// height that it and its neighbours together support. The projected slice is independent of all fitted heights, so
// this choice of weights brings no bias.
package lineshape
