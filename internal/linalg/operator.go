package linalg

// An Operator is a real symmetric matrix that is never stored. A Team applies it from several goroutines at
// once, unless it keeps to one core.
type Operator interface {
	// Size is the length of its vectors.
	Size() int
	// Apply sets y to alpha·(A − shift)·x + beta·y. Both hold Lanes vectors, interleaved, and y must be finite.
	Apply(alpha, shift float64, x []float64, beta float64, y []float64)
	// Ceiling is a number that no eigenvalue exceeds.
	Ceiling() float64
}

// AddScaled adds factor times the start of x to y. The length of y is a multiple of Lanes.
func AddScaled(y []float64, factor float64, x []float64) { axpy(factor, x[:len(y)], y) }

// AddDiagonal adds alpha·(diagonal − shift)·x to y. Both hold Lanes vectors, interleaved.
func AddDiagonal(y []float64, alpha float64, diagonal []float64, shift float64, x []float64) {
	addDiagonal(alpha, shift, diagonal, x, y)
}
