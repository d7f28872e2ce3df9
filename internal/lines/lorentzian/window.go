// Package lorentzian fits one or two Lorentzians on a smooth background to a part of one slice.
//
// The heights and the background enter linearly and are solved for, so that Gauss-Newton steps need only move the
// centres and widths (variable projection). A complex signal has complex heights.
package lorentzian

import (
	"math"

	"fluxtrace/internal/linalg"
)

const (
	// MostOrder is the most terms that a background has.
	MostOrder = 4
	// A fit has two lines with a height, centre and width each, or one that also has an odd part.
	mostTerms = MostOrder + 6
	// longestStep limits a step of the centre, in widths, and of the width's logarithm.
	longestStep = 0.5
	mostSteps   = 30
)

// A Shape is where a line lies, and its full width at half maximum.
type Shape struct{ Centre, Width float64 }

// A Line is a shape with its heights: (Height + Odd·x) / (1 + x²), where x is the distance in half widths. The odd
// part makes a resonance's circle in a complex signal, and a Fano shape in a real one.
type Line struct {
	Shape
	Height, Odd complex128
	Gaussian    bool // the even part is a Gaussian instead, and there is no odd one
}

// At returns the line's value at a frequency.
func (l *Line) At(frequency float64) complex128 {
	x := 2 * (frequency - l.Centre) / l.Width
	if l.Gaussian {
		return times(l.Height, math.Exp(-math.Ln2*x*x))
	}
	return times(l.Height+times(l.Odd, x), 1/(1+x*x))
}

// A Window is the samples that one fit sees, and what it may assume.
type Window struct {
	Frequency []float64
	Value     []complex128
	Weight    []float64 // one over the noise of each part of a value
	Order     int       // terms of the background's polynomial
	Odd       bool      // a lone line has an odd part
	Gaussian  bool      // the lines are Gaussians, as a shaped pulse makes them
	Narrowest float64   // the least width
	// Leeway, if not zero, is the spread of a Gaussian prior on the logarithm of a lone line's width, about UsualWidth.
	UsualWidth, Leeway float64
	// Tolerance is the gain in misfit below which a descent stops.
	Tolerance float64
	Room      Room
}

// Room is a window's working storage, which the next window may take over.
type Room struct{ design, sums linalg.Matrix }

// Add appends a sample.
func (w *Window) Add(frequency float64, value complex128, weight float64) {
	w.Frequency, w.Value, w.Weight = append(w.Frequency, frequency), append(w.Value, value), append(w.Weight, weight)
}

// across returns the middle of the window, and the factor that turns a distance from there into one from -1 to 1.
func (w *Window) across() (middle, scale float64) {
	first, last := w.Frequency[0], w.Frequency[len(w.Frequency)-1]
	return (first + last) / 2, 2 / (last - first)
}

// Descend moves the shapes to the nearest least misfit, by the method of Levenberg and Marquardt.
func (w *Window) Descend(shapes ...Shape) Fit { return w.Improve(w.Solve(shapes...)) }

// Improve is Descend from a fit that Solve has returned.
func (w *Window) Improve(at Fit) Fit {
	var trial [2]Shape
	damping := 0.0
	for range mostSteps {
		step, promised := at.step(damping)
		if !(promised > w.Tolerance) {
			break
		}
		for k, line := range at.Lines[:at.Count] {
			trial[k].Centre = line.Centre + line.Width*clamp(step[2*k], longestStep)
			trial[k].Width = max(w.Narrowest, line.Width*math.Exp(clamp(step[2*k+1], longestStep)))
		}
		next := w.Solve(trial[:at.Count]...)
		gain := at.Misfit - next.Misfit
		if gain > 0 {
			at, damping = next, damping/4
		} else {
			damping = max(1, 4*damping)
		}
		if !(math.Abs(gain) > w.Tolerance) {
			break
		}
	}
	return at
}

func clamp(value, limit float64) float64 { return max(-limit, min(value, limit)) }

func times(z complex128, x float64) complex128 { return complex(real(z)*x, imag(z)*x) }

func dot(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }
