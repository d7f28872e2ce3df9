package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Most of a joint fit's parameters belong to one scan, and have no slope in the others. Passing over those zeros makes
// its time grow with the number of scans, and not with their cube.

// An entry is a number that is not zero, with its place in a row or a column.
type entry struct {
	at    int
	value float64
}

// sparseRows is a matrix without its zeros. Each row's entries ascend.
type sparseRows struct {
	columns int
	rows    [][]entry
}

// stretched returns a matrix with each column times a factor.
func stretched(m *mat.Dense, rows int, factors []float64) sparseRows {
	s := sparseRows{len(factors), make([][]entry, rows)}
	if s.columns == 0 {
		return s
	}
	var room []entry
	for i := range s.rows {
		if cap(room) < s.columns {
			room = make([]entry, 0, min(rows-i, 64)*s.columns)
		}
		for k, value := range m.RawRowView(i) {
			if value != 0 {
				room = append(room, entry{k, value * factors[k]})
			}
		}
		s.rows[i], room = room, room[len(room):]
	}
	return s
}

// information returns JᵀWJ, summed in one order at any number of cores.
func (s sparseRows) information(weights []float64) *mat.SymDense {
	n := s.columns
	sum := make([]float64, n*n)
	for i, row := range s.rows {
		for k, first := range row {
			into, weighted := sum[first.at*n:][:n], weights[i]*first.value
			for _, second := range row[k:] {
				into[second.at] += weighted * second.value
			}
		}
	}
	return mat.NewSymDense(n, sum)
}

// largest returns the size of each column's largest entry.
func (s sparseRows) largest() []float64 {
	sizes := make([]float64, s.columns)
	for _, row := range s.rows {
		for _, e := range row {
			sizes[e.at] = max(sizes[e.at], math.Abs(e.value))
		}
	}
	return sizes
}

// A cholesky is the factor L of a matrix L·Lᵀ. It takes the unknowns with the fewest ties first. Those are each
// scan's own, whose elimination then ties no two scans together.
type cholesky []pivot

// A pivot is one column of the factor: an unknown's root on the diagonal, and the entries of those that come later.
type pivot struct {
	entry
	later []entry
}

// factorise reports false unless the matrix is positive definite.
func factorise(m *mat.SymDense) (cholesky, bool) {
	n := m.SymmetricDim()
	upper, turns, ties := slices.Clone(m.RawSymmetric().Data), make([]int, n), make([]int, n)
	for k := range n {
		turns[k] = k
		for l, value := range upper[k*n+k : (k+1)*n] {
			if value != 0 {
				ties[k]++
				ties[k+l]++
			}
		}
	}
	slices.SortStableFunc(turns, func(k, l int) int { return ties[k] - ties[l] })
	at := func(k, l int) *float64 { return &upper[min(k, l)*n+max(k, l)] }
	factor := make(cholesky, n)
	for turn, k := range turns {
		root := math.Sqrt(*at(k, k))
		if !(root > 0) || math.IsInf(root, 1) {
			return nil, false
		}
		var later []entry
		for _, l := range turns[turn+1:] {
			if value := *at(k, l); value != 0 {
				later = append(later, entry{l, value / root})
			}
		}
		for i, first := range later {
			for _, second := range later[i:] {
				*at(first.at, second.at) -= first.value * second.value
			}
		}
		factor[turn] = pivot{entry{k, root}, later}
	}
	return factor, true
}

// forward replaces x by L⁻¹x, and returns it.
func (c cholesky) forward(x []float64) []float64 {
	for _, p := range c {
		if x[p.at] == 0 {
			continue
		}
		x[p.at] /= p.value
		for _, e := range p.later {
			x[e.at] -= e.value * x[p.at]
		}
	}
	return x
}

// solve replaces x by the matrix's inverse times x.
func (c cholesky) solve(x []float64) {
	c.forward(x)
	for _, p := range slices.Backward(c) {
		for _, e := range p.later {
			x[p.at] -= e.value * x[e.at]
		}
		x[p.at] /= p.value
	}
}

// inverseRoot returns a matrix whose rows have the elements of the inverse for their products.
func (c cholesky) inverseRoot() *mat.Dense {
	root := mat.NewDense(len(c), len(c), nil)
	for k := range c {
		root.Set(k, k, 1)
		c.forward(root.RawRowView(k))
	}
	return root
}

// inverse returns the upper triangle of the matrix's inverse.
func (c cholesky) inverse() *mat.SymDense {
	inverse, column := mat.NewSymDense(len(c), nil), make([]float64, len(c))
	for k := range c {
		clear(column)
		column[k] = 1
		c.solve(column)
		copy(inverse.RawSymmetric().Data[k*len(c)+k:], column[k:])
	}
	return inverse
}

// form is vᵀAv.
func form(a *mat.SymDense, v []entry) (sum float64) {
	for k, first := range v {
		row := a.RawSymmetric().Data[first.at*a.SymmetricDim():]
		across := 0.0
		for _, second := range v[k+1:] {
			across += row[second.at] * second.value
		}
		sum += first.value * (first.value*row[first.at] + 2*across)
	}
	return sum
}
