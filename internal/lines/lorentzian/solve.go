package lorentzian

import (
	"math"

	"fluxtrace/internal/linalg"
)

// A Fit holds the best heights and background for given shapes, and the way to better shapes.
type Fit struct {
	Lines  [2]Line
	Count  int     // of lines
	Misfit float64 // the weighted sum of squares, with the prior's
	// Gain is how much of the misfit each line takes away. For a lone line that is the square of its signal over noise.
	Gain [2]float64

	background    [MostOrder]complex128
	middle, scale float64
	// The Gauss-Newton equations in each line's centre (in widths) and log width, with the linear terms solved for.
	curvature [4][4]float64
	gradient  [4]float64
	// The last line's height has this variance at fixed shapes, and moves with its own shape by these factors.
	heightVariance float64
	heightSlope    [2]float64
}

// normal holds the normal equations of all terms: the background, the odd part, the heights, and then the two
// derivatives of each line.
type normal struct {
	gram       [mostTerms][mostTerms]float64
	projection [mostTerms]complex128
	squares    float64
}

// Solve fits the linear terms for one or two shapes.
func (w *Window) Solve(shapes ...Shape) Fit {
	f := Fit{Count: len(shapes)}
	f.middle, f.scale = w.across()
	heights := w.Order
	if w.Odd {
		heights++
	}
	linear := heights + len(shapes)
	var n normal
	w.sum(&n, shapes, heights)
	amounts := n.eliminate(linear, linear+2*len(shapes))
	f.Misfit = n.squares
	copy(f.background[:w.Order], amounts[:])
	f.background[0] += w.Value[0]
	for k, shape := range shapes {
		at := heights + k
		f.Lines[k] = Line{Shape: shape, Height: amounts[at], Gaussian: w.Gaussian}
		f.Gain[k] = dot(amounts[at], amounts[at]) * n.gram[at][at]
	}
	last := linear - 1
	f.heightVariance = 1 / n.gram[last][last]
	for a := range f.heightSlope {
		f.heightSlope[a] = n.gram[last][linear+2*(len(shapes)-1)+a] / n.gram[last][last]
	}
	// Each unknown's derivative is a sum of its line's two derivative terms, with these factors.
	var factors [4][4]complex128
	for a := range 2 * len(shapes) {
		factors[a][a] = f.Lines[a/2].Height
	}
	if w.Odd {
		odd := amounts[w.Order]
		f.Lines[0].Odd = odd
		f.Gain[0] += dot(n.projection[w.Order], n.projection[w.Order]) / n.gram[w.Order][w.Order]
		// Up to linear terms, the odd part's derivatives are the even part's, swapped.
		factors[0][1], factors[1][0] = times(odd, 2), times(odd, -0.5)
	}
	f.linearise(&n, linear, &factors)
	if w.Leeway > 0 {
		stiffness, stretch := 1/(w.Leeway*w.Leeway), math.Log(shapes[0].Width/w.UsualWidth)
		f.Misfit += stiffness * stretch * stretch
		f.gradient[1] -= stiffness * stretch
		f.curvature[1][1] += stiffness
	}
	return f
}

// sum takes the first value from all, since a large offset would drown the sums in rounding.
func (w *Window) sum(n *normal, shapes []Shape, heights int) {
	linear := heights + len(shapes)
	terms := linear + 2*len(shapes)
	// Each row holds one sample's terms, and then the two parts of its value.
	design := w.Room.design.Reset(len(w.Frequency), terms+2)
	middle, scale := w.across()
	for j, frequency := range w.Frequency {
		row, x, term := design.Row(j), (frequency-middle)*scale, w.Weight[j]
		value := times(w.Value[j]-w.Value[0], term)
		row[terms], row[terms+1] = real(value), imag(value)
		for k := range row[:w.Order] {
			row[k], term = term, term*x
		}
	}
	for k, shape := range shapes {
		w.tabulate(design, shape, heights+k, linear+2*k)
	}
	sums := w.Room.sums.MulT(design, design)
	for a := range terms {
		row := sums.Row(a)
		copy(n.gram[a][:], row[:terms])
		n.projection[a] = complex(row[terms], row[terms+1])
	}
	n.squares = sums.At(terms, terms) + sums.At(terms+1, terms+1)
}

// tabulate fills in the columns of one line's height, of its two derivatives, and of its odd part.
func (w *Window) tabulate(design *linalg.Matrix, shape Shape, height, derivatives int) {
	const vanished = 30 // squared half widths, where a Gaussian is 1e-9
	perHalfWidth := 2 / shape.Width
	for j, frequency := range w.Frequency {
		row, x := design.Row(j), (frequency-shape.Centre)*perHalfWidth
		var value, slope float64 // by x², downwards
		switch {
		case !w.Gaussian:
			l := 1 / (1 + x*x)
			value = w.Weight[j] * l
			slope = value * l
		case x*x < vanished:
			value = w.Weight[j] * math.Exp(-math.Ln2*x*x)
			slope = math.Ln2 * value
		}
		row[height], row[derivatives], row[derivatives+1] = value, 4*x*slope, 2*x*x*slope
		if w.Odd {
			row[w.Order] = x * value
		}
	}
}

// eliminate solves for the linear terms, and leaves in the rest of the equations what those cannot imitate.
func (n *normal) eliminate(linear, terms int) (amounts [mostTerms]complex128) {
	const dependent = 1e-14 // of the first term's square
	for a := range linear {
		n.gram[a][a] = max(n.gram[a][a], dependent*n.gram[0][0])
		n.squares -= dot(n.projection[a], n.projection[a]) / n.gram[a][a]
		for b := a + 1; b < terms; b++ {
			factor := n.gram[a][b] / n.gram[a][a]
			n.projection[b] -= times(n.projection[a], factor)
			for c := b; c < terms; c++ {
				n.gram[b][c] -= factor * n.gram[a][c]
			}
		}
	}
	for a := linear - 1; a >= 0; a-- {
		amounts[a] = n.projection[a]
		for b := a + 1; b < linear; b++ {
			amounts[a] -= times(amounts[b], n.gram[a][b])
		}
		amounts[a] = times(amounts[a], 1/n.gram[a][a])
	}
	return amounts
}

func (f *Fit) linearise(n *normal, linear int, factors *[4][4]complex128) {
	for a := range 2 * f.Count {
		for p := a &^ 1; p <= a|1; p++ {
			f.gradient[a] += dot(factors[a][p], n.projection[linear+p])
			for b := range 2 * f.Count {
				for q := b &^ 1; q <= b|1; q++ {
					f.curvature[a][b] += dot(factors[a][p], factors[b][q]) * n.gram[linear+min(p, q)][linear+max(p, q)]
				}
			}
		}
	}
}

// solve returns the damped curvature's inverse times a vector. The curvature gains what a prior of one width would
// give it, which keeps it solvable where a line has no height.
func (f *Fit) solve(vector [4]float64, damping float64) [4]float64 {
	n, c := 2*f.Count, f.curvature
	for a := range n {
		c[a][a] = c[a][a]*(1+damping) + 1
	}
	for a := range n {
		for b := a + 1; b < n; b++ {
			factor := c[a][b] / c[a][a]
			vector[b] -= factor * vector[a]
			for k := b; k < n; k++ {
				c[b][k] -= factor * c[a][k]
			}
		}
	}
	for a := n - 1; a >= 0; a-- {
		for b := a + 1; b < n; b++ {
			vector[a] -= c[a][b] * vector[b]
		}
		vector[a] /= c[a][a]
	}
	return vector
}

// step returns the Gauss-Newton step, and about how much of the misfit it would take away.
func (f *Fit) step(damping float64) (step [4]float64, promised float64) {
	step = f.solve(f.gradient, damping)
	for a, pull := range f.gradient {
		promised += pull * step[a]
	}
	return step, promised
}

// Reachable is about the misfit that a descent from here would end with.
func (f *Fit) Reachable() float64 {
	_, promised := f.step(0)
	return f.Misfit - promised
}

// CentreError is the standard error of line k's centre, with all else free.
func (f *Fit) CentreError(k int) float64 {
	var unit [4]float64
	unit[2*k] = 1
	return f.Lines[k].Width * math.Sqrt(f.solve(unit, 0)[2*k])
}

// HeightError is the standard error of a lone, even line's height, with all else free.
func (f *Fit) HeightError() float64 {
	moved := f.solve([4]float64{f.heightSlope[0], f.heightSlope[1]}, 0)
	height := f.Lines[0].Height
	return math.Sqrt(f.heightVariance + dot(height, height)*(f.heightSlope[0]*moved[0]+f.heightSlope[1]*moved[1]))
}

// Background returns the fitted background at a frequency.
func (f *Fit) Background(frequency float64) complex128 {
	x, b := (frequency-f.middle)*f.scale, &f.background
	return b[0] + times(b[1]+times(b[2]+times(b[3], x), x), x)
}

// At returns all that was fitted, at a frequency.
func (f *Fit) At(frequency float64) complex128 {
	value := f.Background(frequency)
	for k := range f.Count {
		value += f.Lines[k].At(frequency)
	}
	return value
}
