// Package pictures composes each stage's figures from plain maps, points and fits. It reads no recipe and no cache:
// a stage's Draw method fetches the data, and package render does the drawing.
package pictures
