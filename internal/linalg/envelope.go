package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// An Envelope is the Cholesky factor L of a matrix whose rows begin with zeros. The factor has the same zeros, so they
// cost neither room nor time. The zero value is that of an empty matrix.
type Envelope struct {
	rows [][]float64 // each ends at the diagonal
	room []float64
}

// Extend adds a row and a column to the matrix, given as the row from its first entry that is not zero to the diagonal.
// It reports false, and adds nothing, if the matrix would not be positive definite.
func (e *Envelope) Extend(entries []float64) bool {
	last := len(entries) - 1
	if len(e.room) <= last {
		e.room = make([]float64, 16*len(entries))
	}
	row := e.room[:len(entries)]
	copy(row, entries)
	substitute(e.rows[len(e.rows)-last:], row[:last])
	square := row[last] - floats.Dot(row[:last], row[:last])
	if !(square > 0) {
		return false
	}
	row[last] = math.Sqrt(square)
	e.rows, e.room = append(e.rows, row), e.room[len(row):]
	return true
}

// substitute solves the equations of the factor's last rows, where all earlier unknowns are zero.
func substitute(rows [][]float64, x []float64) {
	for i, row := range rows {
		diagonal := len(row) - 1
		shared := min(i, diagonal)
		x[i] = (x[i] - floats.Dot(row[diagonal-shared:diagonal], x[i-shared:i])) / row[diagonal]
	}
}

// Forward replaces x by L⁻¹x, and returns it.
func (e *Envelope) Forward(x []float64) []float64 {
	substitute(e.rows, x)
	return x
}

// Backward replaces x by L⁻ᵀx, and returns it.
func (e *Envelope) Backward(x []float64) []float64 {
	for i := len(e.rows) - 1; i >= 0; i-- {
		row, diagonal := e.rows[i], len(e.rows[i])-1
		x[i] /= row[diagonal]
		floats.AddScaled(x[i-diagonal:i], -x[i], row[:diagonal])
	}
	return x
}

// LogDet is the logarithm of the matrix's determinant.
func (e *Envelope) LogDet() (sum float64) {
	for _, row := range e.rows {
		sum += 2 * math.Log(row[len(row)-1])
	}
	return sum
}
