// Package linalg holds the linear algebra that the models spend their time in: matrix products, the lowest
// eigenpairs of dense symmetric matrices, and those of large operators that are never stored.
//
// Inner loops have an AVX2/FMA kernel and a plain Go twin; package kernels picks one for the process. No result
// depends on the number of cores.
package linalg

import "math"

// Lanes is the number of columns that the kernels handle at once. Rows are padded to a multiple of it.
const Lanes = 8

// Padded rounds n up to a multiple of Lanes.
func Padded(n int) int { return (n + Lanes - 1) / Lanes * Lanes }

// A Matrix is stored by rows. Each row is followed by zeros up to Padded(Cols), which the kernels read and
// write like any other column. The zero Matrix is empty and ready for Reset.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

// New returns a matrix of zeros.
func New(rows, cols int) *Matrix { return new(Matrix).Reset(rows, cols) }

// Reset makes m a matrix of zeros, in its old storage if that is large enough, and returns it.
func (m *Matrix) Reset(rows, cols int) *Matrix {
	if !m.shape(rows, cols) {
		clear(m.Data)
	}
	return m
}

// shape is Reset for a caller that overwrites everything, padding included. It reports whether the storage is new.
func (m *Matrix) shape(rows, cols int) bool {
	m.Rows, m.Cols, m.Stride = rows, cols, Padded(cols)
	size := rows * m.Stride
	if size > cap(m.Data) {
		m.Data = make([]float64, size)
		return true
	}
	m.Data = m.Data[:size]
	return false
}

// At returns one element.
func (m *Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set changes one element.
func (m *Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Row returns row i, sharing m's storage.
func (m *Matrix) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// padded returns row i with its padding.
func (m *Matrix) padded(i int) []float64 { return m.Data[i*m.Stride:][:Padded(m.Cols)] }

// RowRange returns a view of the rows in [from, to).
func (m *Matrix) RowRange(from, to int) Matrix {
	return Matrix{to - from, m.Cols, m.Stride, m.Data[min(from*m.Stride, len(m.Data)):]}
}

// ColRange returns a view of the columns in [from, to). from must be a multiple of Lanes. Unless to is one too, or
// is m.Cols, the view's padding is not zero, and it may serve only as the first factor of a product.
func (m *Matrix) ColRange(from, to int) Matrix {
	return Matrix{m.Rows, to - from, m.Stride, m.Data[from:]}
}

// Copy makes m a copy of the leading rows and columns of a, and returns it.
func (m *Matrix) Copy(a *Matrix, rows, cols int) *Matrix {
	m.shape(rows, cols)
	for i := range rows {
		row := m.padded(i)
		copy(row, a.Row(i)[:cols])
		clear(row[cols:])
	}
	return m
}

// Transpose makes m the transpose of a, and returns it.
func (m *Matrix) Transpose(a *Matrix) *Matrix {
	m.Reset(a.Cols, a.Rows)
	for i := range a.Rows {
		for j, v := range a.Row(i) {
			m.Data[j*m.Stride+i] = v
		}
	}
	return m
}

// symmetrise removes what rounding has left between the triangles of a symmetric matrix, and returns m.
func (m *Matrix) symmetrise() *Matrix {
	for i := range m.Rows {
		for j := range i {
			m.Set(j, i, m.At(i, j))
		}
	}
	return m
}

// AddScaled adds factor times a, which has the shape of m.
func (m *Matrix) AddScaled(factor float64, a *Matrix) {
	if width := Padded(m.Cols); m.Stride == width && a.Stride == width {
		axpy(factor, a.Data[:m.Rows*width], m.Data[:m.Rows*width])
		return
	}
	for i := range m.Rows {
		axpy(factor, a.padded(i), m.padded(i))
	}
}

// Lengths returns the length of each column.
func (m *Matrix) Lengths() []float64 {
	lengths := make([]float64, m.Cols)
	for i := range m.Rows {
		for j, v := range m.Row(i) {
			lengths[j] += v * v
		}
	}
	for j, square := range lengths {
		lengths[j] = math.Sqrt(square)
	}
	return lengths
}

// Normalise scales each column that is not zero to unit length.
func (m *Matrix) Normalise() {
	scales := m.Lengths()
	for j, length := range scales {
		scales[j] = 1 / max(length, 1e-150)
	}
	for i := range m.Rows {
		for j, scale := range scales {
			m.Row(i)[j] *= scale
		}
	}
}

// Inner returns the sum of the products of the elements of two matrices of one shape.
func Inner(a, b *Matrix) float64 {
	sum := 0.0
	for i := range a.Rows {
		sum += dot(a.padded(i), b.padded(i))
	}
	return sum
}

// Mul makes m the product a·b, and returns it. m must not share storage with a factor.
func (m *Matrix) Mul(a, b *Matrix) *Matrix {
	m.shape(a.Rows, b.Cols)
	m.MulAdd(1, a, b, 0)
	return m
}

// MulT makes m the product aᵀ·b, and returns it.
func (m *Matrix) MulT(a, b *Matrix) *Matrix {
	m.shape(a.Cols, b.Cols)
	m.MulTAdd(1, a, b, 0)
	return m
}

// MulAdd sets m to alpha·a·b + beta·m. With beta zero, what m held is not read.
func (m *Matrix) MulAdd(alpha float64, a, b *Matrix, beta float64) {
	if a.Rows != m.Rows || a.Cols != b.Rows || b.Cols != m.Cols {
		panic("linalg: the shapes of a product do not match")
	}
	m.product(alpha, factor{a.Data, a.Stride, 1}, b, beta)
}

// MulTAdd sets m to alpha·aᵀ·b + beta·m.
func (m *Matrix) MulTAdd(alpha float64, a, b *Matrix, beta float64) {
	if a.Cols != m.Rows || a.Rows != b.Rows || b.Cols != m.Cols {
		panic("linalg: the shapes of a product do not match")
	}
	m.product(alpha, factor{a.Data, 1, a.Stride}, b, beta)
}

// A factor is the left matrix of a product, read in either direction.
type factor struct {
	data             []float64
	rowStep, sumStep int
}

// productCache is how many numbers of the right factor are used over and over before moving on. They fit in the
// second-level cache many times, and nearly in the first.
const productCache = 4096

func (m *Matrix) product(alpha float64, a factor, b *Matrix, beta float64) {
	if m.Rows == 0 || m.Cols == 0 {
		return
	}
	if b.Rows == 0 {
		for i := range m.Rows {
			for j, v := range m.Row(i) {
				if v *= beta; beta == 0 {
					v = 0
				}
				m.Set(i, j, v)
			}
		}
		return
	}
	width := Padded(m.Cols)
	depth := max(64, productCache/width)
	if b.Rows < 2*depth {
		depth = b.Rows
	}
	for k := 0; k < b.Rows; k += depth {
		multiply(m.Rows, width, min(depth, b.Rows-k), alpha,
			factor{a.data[k*a.sumStep:], a.rowStep, a.sumStep}, b.Data[k*b.Stride:], b.Stride, beta, m.Data, m.Stride)
		beta = 1
	}
}
