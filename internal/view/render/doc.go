// Package render draws a Figure as PNG, SVG or PDF.
//
// One layout, in points from the top left corner, is drawn on one of three surfaces. They stand in for the canvases
// of gonum/plot, whose PDF canvas knows only Windows-1252 text and stamps each file with the time. The same figure
// always gives the same bytes, and figures may be written from several goroutines at once.
package render
