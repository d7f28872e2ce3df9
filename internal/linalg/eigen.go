package linalg

import (
	"errors"
	"math"
	"slices"
)

// ErrNotFinite says that a matrix holds NaN or an infinity, or numbers so large that their squares are infinite.
var ErrNotFinite = errors.New("the matrix holds numbers that are too large or not finite")

// ErrNoConvergence says that an eigensolver gave up. It then returns no numbers.
var ErrNoConvergence = errors.New("the eigensolver did not converge")

const epsilon = 0x1p-52

// Eigen finds the lowest eigenpairs of dense symmetric matrices. It keeps its storage, so that it allocates only
// for a matrix larger than any before. The zero value is ready to use.
type Eigen struct {
	// Values are ascending, and the columns of Vectors go with them. The next Solve overwrites both.
	Values  []float64
	Vectors Matrix

	diagonal, beside []float64 // the tridiagonal form; beside[i] joins i and i+1
	reflected        []bool    // whether a row of the input holds a reflector
	work             Matrix
	rows             Matrix // eigenvectors of the tridiagonal form, one a row
	order            []int
	brackets         []bracket
	hops, pivots     []float64 // for twist
}

// Solve finds the lowest count eigenvalues of a, and their vectors if asked. It reads both triangles of a, and
// destroys it.
func (e *Eigen) Solve(a *Matrix, count int, vectors bool) error {
	return e.solve(a, count, vectors, false)
}

// solveOrthogonal finds all eigenpairs by the slower method, whose vectors are orthogonal to rounding.
func (e *Eigen) solveOrthogonal(a *Matrix) error { return e.solve(a, a.Rows, true, true) }

func (e *Eigen) solve(a *Matrix, count int, vectors, orthogonal bool) error {
	e.tridiagonalise(a)
	norm := 0.0
	for i, d := range e.diagonal {
		norm = max(norm, math.Abs(d)+2*math.Abs(e.beside[i]))
	}
	if !(norm < 1e150) {
		return ErrNotFinite
	}
	if orthogonal || !e.lowest(count, vectors, norm) {
		if err := e.all(count, vectors, norm); err != nil {
			return err
		}
	}
	if vectors {
		for j := 0; j < count; j += Lanes {
			for i, reflected := range e.reflected {
				if reflected {
					reflect(a.Row(i)[:i], e.Vectors.Data[j:], e.Vectors.Stride)
				}
			}
		}
	}
	return nil
}

// tridiagonalise reduces a by Householder reflections, from its last row up, so that the active block always
// starts at an aligned address. Each reflector replaces the row that it cleared. The update that one reflector
// needs and the product that the next one needs share a single pass over the block. Rows that are already
// tridiagonal cost nothing.
func (e *Eigen) tridiagonalise(a *Matrix) {
	n := a.Rows
	e.diagonal, e.beside, e.reflected = resized(e.diagonal, n), resized(e.beside, n), resized(e.reflected, n)
	e.work.Reset(4, n)
	v, w, next, p := e.work.padded(0), e.work.padded(1), e.work.padded(2), e.work.padded(3)
	pending := false // whether the block still lacks the update by v and w
	e.beside[n-1], e.reflected[0] = 0, false
	for i := n - 1; i > 0; i-- {
		row := a.padded(i)[:Padded(i+1)]
		if pending {
			axpy(-v[i], w[:len(row)], row)
			axpy(-w[i], v[:len(row)], row)
		}
		last := row[i-1]
		e.diagonal[i], e.beside[i-1] = row[i], last
		width := Padded(i)
		clear(row[i-1:])
		row = row[:width]
		rest := dot(row, row)
		e.reflected[i] = !(rest < 1e-290) // true for NaN, which must reach the result
		if e.reflected[i] {
			length := math.Copysign(math.Sqrt(rest+last*last), last)
			e.beside[i-1], row[i-1] = -length, last+length
			clear(next[:width])
			axpy(1/math.Sqrt(length*(last+length)), row, next[:width])
			copy(row, next[:width])
		} else if pending {
			clear(next[:width])
		} else {
			continue
		}
		reduce(i, a.Data, a.Stride, v, w, next, p[:width])
		clear(p[i:width])
		axpy(-dot(next[:width], p[:width])/2, next[:width], p[:width])
		v, next, w, p = next, v, p, w
		pending = e.reflected[i]
	}
	e.diagonal[0] = a.At(0, 0)
}

// all diagonalises the tridiagonal form by the implicit QL method, and keeps the lowest count pairs.
func (e *Eigen) all(count int, vectors bool, norm float64) error {
	d, off, n := e.diagonal, e.beside, len(e.diagonal)
	if vectors {
		e.rows.Reset(n, n)
		for i := range n {
			e.rows.Set(i, i, 1)
		}
	}
	negligible := max(epsilon*norm/4, 1e-150)
	for low, sweeps := 0, 0; low < n; {
		high := low
		for high < n-1 && math.Abs(off[high]) > negligible {
			high++
		}
		if high == low {
			low++
			continue
		}
		if sweeps++; sweeps > 40*n {
			return ErrNoConvergence
		}
		e.sweep(low, high, vectors)
	}
	e.order = resized(e.order, n)
	for i := range e.order {
		e.order[i] = i
	}
	slices.SortFunc(e.order, func(i, j int) int {
		if d[i] < d[j] || d[i] == d[j] && i < j {
			return -1
		}
		return 1
	})
	e.Values = resized(e.Values, count)
	for k := range count {
		e.Values[k] = d[e.order[k]]
	}
	if vectors {
		e.Vectors.Reset(n, count)
		for k := range count {
			for i, x := range e.rows.Row(e.order[k]) {
				e.Vectors.Set(i, k, x)
			}
		}
	}
	return nil
}

// sweep is one QL step, with Wilkinson's shift, on the unreduced block from low to high.
func (e *Eigen) sweep(low, high int, vectors bool) {
	d, off := e.diagonal, e.beside
	g := (d[low+1] - d[low]) / (2 * off[low])
	g = d[high] - d[low] + off[low]/(g+math.Copysign(math.Sqrt(g*g+1), g))
	s, c, p := 1.0, 1.0, 0.0
	for i := high - 1; i >= low; i-- {
		f, b := s*off[i], c*off[i]
		r := math.Sqrt(f*f + g*g)
		off[i+1] = r
		if r == 0 { // underflow has split the block
			d[i+1] -= p
			off[high] = 0
			return
		}
		s, c = f/r, g/r
		g = d[i+1] - p
		r = (d[i]-g)*s + 2*c*b
		p = s * r
		d[i+1] = g + p
		g = c*r - b
		if vectors {
			rotate(c, s, e.rows.padded(i), e.rows.padded(i+1))
		}
	}
	d[low] -= p
	off[low], off[high] = g, 0
}

// resized returns a slice of length n, in the storage of s if that is large enough. Its contents are arbitrary.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
