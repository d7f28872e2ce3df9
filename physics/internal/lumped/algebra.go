package lumped

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/linalg"
)

// A form is a small symmetric matrix: a quadratic form over nodes, inductors or modes.
type form [][]float64

func newForm(n int) form {
	f, all := make(form, n), make([]float64, n*n)
	for i := range f {
		f[i] = all[i*n : (i+1)*n]
	}
	return f
}

func (f form) times(v []float64) []float64 {
	product := make([]float64, len(f))
	for i, row := range f {
		product[i] = floats.Dot(row, v)
	}
	return product
}

// on returns the form between some vectors.
func (f form) on(vectors [][]float64) form {
	g := newForm(len(vectors))
	for i, v := range vectors {
		image := f.times(v)
		for j := range i + 1 {
			g[i][j] = floats.Dot(image, vectors[j])
			g[j][i] = g[i][j]
		}
	}
	return g
}

// among returns some of the rows and the same columns.
func (f form) among(indices []int) form {
	g := newForm(len(indices))
	for i, row := range indices {
		for j, column := range indices {
			g[i][j] = f[row][column]
		}
	}
	return g
}

// addOuter adds weight·a·bᵀ.
func (f form) addOuter(weight float64, a, b []float64) {
	for i := range f {
		floats.AddScaled(f[i], weight*a[i], b)
	}
}

// correlation is the size of an element beside those on the diagonal.
func (f form) correlation(i, j int) float64 { return math.Abs(f[i][j]) / math.Sqrt(f[i][i]*f[j][j]) }

// inverse inverts by Gauss-Jordan elimination. It returns the first row at which the form shows itself not to be
// positive definite, or -1.
func (f form) inverse() (inverse form, failed int) {
	// A pivot that has lost this much to cancellation is zero but for rounding.
	const lost = 1e-13
	g := newForm(len(f))
	for i := range f {
		copy(g[i], f[i])
	}
	for k, row := range g {
		pivot := row[k]
		if !(pivot > lost*f[k][k]) {
			return g, k
		}
		row[k] = 1
		floats.Scale(1/pivot, row)
		for i, other := range g {
			if factor := other[k]; i != k {
				other[k] = 0
				floats.AddScaled(other, -factor, row)
			}
		}
	}
	return g, -1
}

// inverted is inverse for a form that the graph makes positive definite. If rounding spoils that, it holds NaN.
func (f form) inverted() form {
	inverse, failed := f.inverse()
	if failed >= 0 {
		for _, row := range inverse {
			floats.Scale(math.NaN(), row)
		}
	}
	return inverse
}

// solveAlong returns the vector in the span of some directions at which the form's gradient, along them, is force.
func (f form) solveAlong(directions [][]float64, force []float64) []float64 {
	along := make([]float64, len(directions))
	for i, direction := range directions {
		along[i] = floats.Dot(direction, force)
	}
	return combination(len(f), directions, f.on(directions).inverted().times(along))
}

// relax adds to v as much of some directions as makes the form least, and so leaves it uncoupled from them.
func (f form) relax(v []float64, directions [][]float64) {
	if len(directions) > 0 {
		floats.Sub(v, f.solveAlong(directions, f.times(v)))
	}
}

func combination(n int, vectors [][]float64, weights []float64) []float64 {
	sum := make([]float64, n)
	for i, v := range vectors {
		floats.AddScaled(sum, weights[i], v)
	}
	return sum
}

// normalModes returns the squared frequencies of two positive definite forms, ascending, and the modes' shapes, each
// of unit mass. They are NaN if that fails.
func normalModes(mass, stiffness form) (squares []float64, shapes [][]float64) {
	n := len(mass)
	var unit [][]float64
	for i := range n {
		v := make([]float64, n)
		v[i] = 1
		for _, earlier := range unit {
			floats.AddScaled(v, -floats.Dot(earlier, mass.times(v)), earlier)
		}
		floats.Scale(1/math.Sqrt(floats.Dot(v, mass.times(v))), v)
		unit = append(unit, v)
	}
	matrix := linalg.New(n, n)
	for i, row := range stiffness.on(unit) {
		copy(matrix.Row(i), row)
	}
	var eigen linalg.Eigen
	if eigen.Solve(matrix, n, true) != nil {
		return slices.Repeat([]float64{math.NaN()}, n), unit
	}
	for k := range n {
		weights := make([]float64, n)
		for i := range weights {
			weights[i] = eigen.Vectors.At(i, k)
		}
		shapes = append(shapes, combination(n, unit, weights))
	}
	return eigen.Values, shapes
}

// spreads returns the covariances of the phases and of the charges in the ground state of 4·n·mass⁻¹·n + x·stiffness·x/2.
func spreads(mass, stiffness form) (phase, charge form) {
	phase, charge = newForm(len(mass)), newForm(len(mass))
	squares, shapes := normalModes(mass, stiffness)
	for k, shape := range shapes {
		frequency, dual := math.Sqrt(8*squares[k]), mass.times(shape)
		phase.addOuter(4/frequency, shape, shape)
		charge.addOuter(frequency/16, dual, dual)
	}
	return phase, charge
}

// independent returns those of the candidates that add to the span of the known vectors and of those before them.
// All have small whole numbers for elements, so nothing is near the border.
func independent(known, candidates [][]float64) (chosen [][]float64) {
	var unit [][]float64
	for i, v := range slices.Concat(known, candidates) {
		rest := slices.Clone(v)
		for _, u := range unit {
			floats.AddScaled(rest, -floats.Dot(u, rest), u)
		}
		if length := floats.Norm(rest, 2); length > 1e-6 {
			floats.Scale(1/length, rest)
			if unit = append(unit, rest); i >= len(known) {
				chosen = append(chosen, v)
			}
		}
	}
	return chosen
}
