package lorentzian

import "math"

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
	if len(shapes) == 1 && w.Order == 2 && !w.Odd && !w.Gaussian {
		w.sumPlain(&n, shapes[0])
	} else {
		w.sum(&n, shapes, heights)
	}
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
	middle, scale := w.across()
	linear := heights + len(shapes)
	var room [mostTerms]float64
	term := room[:linear+2*len(shapes)]
	for j, frequency := range w.Frequency {
		weight := w.Weight[j]
		term[0] = weight
		for k := 1; k < w.Order; k++ {
			term[k] = term[k-1] * (frequency - middle) * scale
		}
		for k, shape := range shapes {
			x := 2 * (frequency - shape.Centre) / shape.Width
			l := 1 / (1 + x*x)
			slope := l * l // by x², downwards
			if w.Gaussian {
				l = math.Exp(-math.Ln2 * min(x*x, 100))
				slope = math.Ln2 * l
			}
			term[heights+k], term[linear+2*k], term[linear+2*k+1] = weight*l, weight*4*x*slope, weight*2*x*x*slope
			if w.Odd {
				term[w.Order] = weight * x * l
			}
		}
		value := times(w.Value[j]-w.Value[0], weight)
		n.squares += dot(value, value)
		for a, t := range term {
			n.projection[a] += times(value, t)
			row := n.gram[a][a:len(term)]
			for b, other := range term[a:] {
				row[b] += t * other
			}
		}
	}
}

// sumPlain is sum for one even line on a straight background. Most fits are such, and this is three times as fast.
func (w *Window) sumPlain(n *normal, shape Shape) {
	middle, scale := w.across()
	g, p, perHalfWidth := &n.gram, &n.projection, 2/shape.Width
	for j, frequency := range w.Frequency {
		x := (frequency - shape.Centre) * perHalfWidth
		l := 1 / (1 + x*x)
		level := w.Weight[j]
		slope, height := level*(frequency-middle)*scale, level*l
		centre := 4 * x * l * height
		width := centre * x / 2
		value := times(w.Value[j]-w.Value[0], level)
		n.squares += dot(value, value)
		p[0], p[1], p[2] = p[0]+times(value, level), p[1]+times(value, slope), p[2]+times(value, height)
		p[3], p[4] = p[3]+times(value, centre), p[4]+times(value, width)
		g[0][0], g[0][1], g[0][2] = g[0][0]+level*level, g[0][1]+level*slope, g[0][2]+level*height
		g[0][3], g[0][4] = g[0][3]+level*centre, g[0][4]+level*width
		g[1][1], g[1][2] = g[1][1]+slope*slope, g[1][2]+slope*height
		g[1][3], g[1][4] = g[1][3]+slope*centre, g[1][4]+slope*width
		g[2][2], g[2][3], g[2][4] = g[2][2]+height*height, g[2][3]+height*centre, g[2][4]+height*width
		g[3][3], g[3][4], g[4][4] = g[3][3]+centre*centre, g[3][4]+centre*width, g[4][4]+width*width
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
