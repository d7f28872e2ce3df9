package linalg

import (
	"math"
	"math/cmplx"
)

// Hermitian is Eigen for matrices that may be complex. The zero value is ready to use.
type Hermitian struct {
	// Values are ascending, and the columns of Vectors go with them. The next Solve overwrites both.
	Values  []float64
	Vectors Complex

	eigen        Eigen
	work         []complex128 // the matrix by rows, and then a reflector in each row, right of the diagonal
	phases, pull []complex128
}

// Solve finds the lowest count eigenvalues of a, and their vectors if asked. It destroys a.
func (h *Hermitian) Solve(a *Complex, count int, vectors bool) error {
	isComplex := a.Has(Imaginary)
	if isComplex {
		h.tridiagonalise(a)
	}
	if err := h.eigen.Solve(a.Part(Real), count, vectors); err != nil {
		return err
	}
	h.Values = h.eigen.Values
	h.Vectors.Zero(a.Rows, count)
	switch {
	case vectors && isComplex:
		h.transformBack()
	case vectors:
		h.Vectors.parts[Real], h.eigen.Vectors = h.eigen.Vectors, h.Vectors.parts[Real]
		h.Vectors.has[Real] = true
	}
	return nil
}

// tridiagonalise replaces a by a real tridiagonal matrix with the same eigenvalues, through Householder reflections
// and then a phase for each row.
func (h *Hermitian) tridiagonalise(a *Complex) {
	n := a.Rows
	h.work, h.phases, h.pull = resized(h.work, n*n), resized(h.phases, n), resized(h.pull, n)
	for i := range n {
		for j := range n {
			h.work[i*n+j] = a.At(i, j)
		}
	}
	form := a.Zero(n, n).Part(Real)
	h.phases[0] = 1
	for k := range n - 1 {
		beside := h.reflectRow(k, n)
		size := cmplx.Abs(beside)
		form.Set(k, k+1, size)
		form.Set(k+1, k, size)
		h.phases[k+1] = h.phases[k] * direction(beside)
	}
	for k := range n {
		form.Set(k, k, real(h.work[k*n+k]))
	}
}

func direction(z complex128) complex128 {
	if size := cmplx.Abs(z); size > 0 {
		return complex(real(z)/size, imag(z)/size)
	}
	return 1
}

// reflectRow clears row and column k beyond the element beside the diagonal, and returns the one below it.
func (h *Hermitian) reflectRow(k, n int) complex128 {
	v, square := h.work[k*n+k+1:(k+1)*n], 0.0
	for j, z := range v {
		v[j] = cmplx.Conj(z)
		square += real(z)*real(z) + imag(z)*imag(z)
	}
	if square < 1e-290 {
		clear(v)
		return 0
	}
	length := math.Sqrt(square)
	beside := -direction(v[0]) * complex(length, 0)
	scale := complex(1/math.Sqrt(length*(length+cmplx.Abs(v[0]))), 0)
	v[0] -= beside
	for j := range v {
		v[j] *= scale
	}
	// The reflection is 1 − v·v†.
	row := func(i int) []complex128 { return h.work[(k+1+i)*n+k+1:][:len(v)] }
	w, along := h.pull[:len(v)], complex128(0)
	for i := range v {
		sum := complex128(0)
		for j, z := range row(i) {
			sum += z * v[j]
		}
		w[i] = sum
		along += cmplx.Conj(v[i]) * sum
	}
	for i := range w {
		w[i] -= complex(real(along)/2, 0) * v[i]
	}
	for i := range v {
		target, vi, wi := row(i), v[i], w[i]
		for j := range target {
			target[j] -= vi*cmplx.Conj(w[j]) + wi*cmplx.Conj(v[j])
		}
	}
	return beside
}

func (h *Hermitian) transformBack() {
	n, z := h.Vectors.Rows, h.pull
	for column := range h.Vectors.Cols {
		for i := range z {
			z[i] = h.phases[i] * complex(h.eigen.Vectors.At(i, column), 0)
		}
		for k := n - 2; k >= 0; k-- {
			v, rest, along := h.work[k*n+k+1:(k+1)*n], z[k+1:], complex128(0)
			for j := range v {
				along += cmplx.Conj(v[j]) * rest[j]
			}
			for j := range v {
				rest[j] -= along * v[j]
			}
		}
		for i, value := range z {
			h.Vectors.Set(i, column, value)
		}
	}
}
