package linalg

import (
	"math"
	"math/rand/v2"
)

// The parts of a Complex.
const (
	Real = iota
	Imaginary
)

// A Complex is a complex matrix, stored as two real ones. A part that is zero is not stored and costs no work, so
// the same code serves real problems at their own price. The zero Complex is empty and ready for Zero.
type Complex struct {
	Rows, Cols int
	parts      [2]Matrix
	has        [2]bool
}

// Zero makes c a matrix of zeros, keeps its storage, and returns it.
func (c *Complex) Zero(rows, cols int) *Complex {
	c.Rows, c.Cols, c.has = rows, cols, [2]bool{}
	return c
}

// room is how many numbers a part can hold in its present storage.
func (c *Complex) room() int { return max(cap(c.parts[Real].Data), cap(c.parts[Imaginary].Data)) }

// Has reports whether a part may be other than zero.
func (c *Complex) Has(part int) bool { return c.has[part] }

// Part returns the real or the imaginary part, to read or to change.
func (c *Complex) Part(part int) *Matrix {
	if !c.has[part] {
		c.parts[part].Reset(c.Rows, c.Cols)
		c.has[part] = true
	}
	return &c.parts[part]
}

// DropImaginary makes the imaginary part zero.
func (c *Complex) DropImaginary() { c.has[Imaginary] = false }

// At returns one element.
func (c *Complex) At(i, j int) complex128 {
	var re, im float64
	if c.has[Real] {
		re = c.parts[Real].At(i, j)
	}
	if c.has[Imaginary] {
		im = c.parts[Imaginary].At(i, j)
	}
	return complex(re, im)
}

// Set changes one element.
func (c *Complex) Set(i, j int, v complex128) {
	if real(v) != 0 || c.has[Real] {
		c.Part(Real).Set(i, j, real(v))
	}
	if imag(v) != 0 || c.has[Imaginary] {
		c.Part(Imaginary).Set(i, j, imag(v))
	}
}

// Square returns the squared size of one element.
func (c *Complex) Square(i, j int) float64 {
	v := c.At(i, j)
	return real(v)*real(v) + imag(v)*imag(v)
}

// Sizes returns the size of each element, row by row.
func (c *Complex) Sizes() []float64 {
	sizes := make([]float64, 0, c.Rows*c.Cols)
	for i := range c.Rows {
		for j := range c.Cols {
			sizes = append(sizes, math.Sqrt(c.Square(i, j)))
		}
	}
	return sizes
}

// Scatter fills some rows of a start with fixed random numbers. No symmetry keeps a state out of the span of those.
func Scatter(start *Complex, rows []int) {
	random, part := rand.New(rand.NewPCG(1, 1)), start.Part(Real)
	for _, i := range rows {
		for j := range start.Cols {
			part.Set(i, j, random.NormFloat64())
		}
	}
}

// Corner returns a view of the leading rows and columns. It may serve only as the first factor of a product.
func (c *Complex) Corner(rows, cols int) Complex {
	view := *c
	view.Rows, view.Cols = rows, cols
	for p := range view.parts {
		view.parts[p].Rows, view.parts[p].Cols = rows, cols
	}
	return view
}

// rowRange returns a view of the rows in [from, to).
func (c *Complex) rowRange(from, to int) Complex {
	view := Complex{Rows: to - from, Cols: c.Cols, has: c.has}
	for p, has := range c.has {
		if has {
			view.parts[p] = c.parts[p].RowRange(from, to)
		}
	}
	return view
}

// SetRow copies a row of a to the start of row i.
func (c *Complex) SetRow(i int, a *Complex, from int) {
	for p, has := range a.has {
		if has {
			copy(c.Part(p).Row(i), a.parts[p].Row(from))
		}
	}
}

// AddScaled adds factor times a, which has the shape of c, and returns c.
func (c *Complex) AddScaled(factor complex128, a *Complex) *Complex {
	for p, number := range [2]float64{real(factor), imag(factor)} {
		for q, has := range a.has {
			if has && number != 0 {
				part, sign := productPart(p, q, false)
				c.Part(part).AddScaled(sign*number, &a.parts[q])
			}
		}
	}
	return c
}

// Adjoint makes c the conjugate transpose of a, and returns it.
func (c *Complex) Adjoint(a *Complex) *Complex {
	c.Zero(a.Cols, a.Rows)
	for p, sign := range [2]float64{1, -1} {
		if !a.has[p] {
			continue
		}
		into := c.Part(p)
		for i := range a.Rows {
			for j, v := range a.parts[p].Row(i) {
				into.Set(j, i, sign*v)
			}
		}
	}
	return c
}

// ScaleRows makes c the product of a diagonal matrix and a, and returns it. The diagonal's imaginary part may be nil.
func (c *Complex) ScaleRows(re, im []float64, a *Complex) *Complex {
	c.Zero(a.Rows, a.Cols)
	for p, diagonal := range [2][]float64{re, im} {
		for q, has := range a.has {
			if !has || diagonal == nil {
				continue
			}
			part, sign := productPart(p, q, false)
			into := c.Part(part)
			for i, d := range diagonal {
				axpy(sign*d, a.parts[q].padded(i), into.padded(i))
			}
		}
	}
	return c
}

// productPart says to which part, and with which sign, the product of two parts adds.
func productPart(first, second int, conjugateFirst bool) (part int, sign float64) {
	sign = 1
	if first == Imaginary && (second == Imaginary) != conjugateFirst {
		sign = -1
	}
	return first ^ second, sign
}

// target returns a part to add a product to, and the factor for what it holds, which spares clearing a new one.
func (c *Complex) target(part int) (*Matrix, float64) {
	if c.has[part] {
		return &c.parts[part], 1
	}
	c.has[part] = true
	c.parts[part].shape(c.Rows, c.Cols)
	return &c.parts[part], 0
}

// AddProduct adds alpha·a·b, and returns c.
func (c *Complex) AddProduct(alpha float64, a, b *Complex) *Complex {
	return c.addProduct(alpha, a, false, b)
}

// AddAdjointProduct adds alpha·a†·b, and returns c.
func (c *Complex) AddAdjointProduct(alpha float64, a, b *Complex) *Complex {
	return c.addProduct(alpha, a, true, b)
}

func (c *Complex) addProduct(alpha float64, a *Complex, adjoint bool, b *Complex) *Complex {
	for p := range a.parts {
		for q := range b.parts {
			if !a.has[p] || !b.has[q] {
				continue
			}
			part, sign := productPart(p, q, adjoint)
			if into, beta := c.target(part); adjoint {
				into.MulTAdd(sign*alpha, &a.parts[p], &b.parts[q], beta)
			} else {
				into.MulAdd(sign*alpha, &a.parts[p], &b.parts[q], beta)
			}
		}
	}
	return c
}

// AddAlong adds alpha·(1 ⊗ a ⊗ 1)·x, where the second identity has the size inner, and returns c. With realOnly it
// leaves out the imaginary part of that product.
func (c *Complex) AddAlong(alpha float64, a *Complex, inner int, x *Complex, realOnly bool) *Complex {
	width := inner * Padded(x.Cols)
	for p := range a.parts {
		for q := range x.parts {
			part, sign := productPart(p, q, false)
			if !a.has[p] || !x.has[q] || realOnly && part == Imaginary {
				continue
			}
			into, beta := c.target(part)
			left, from := factor{a.parts[p].Data, a.parts[p].Stride, 1}, x.parts[q].Data
			for outer := range x.Rows / (inner * a.Cols) {
				multiply(a.Rows, width, a.Cols, sign*alpha, left, from[outer*a.Cols*width:], width, beta, into.Data[outer*a.Rows*width:], width)
			}
		}
	}
	return c
}

// ColumnProducts sets each of into to the inner product of that column of a, conjugated, with that of b.
func ColumnProducts(into []complex128, a, b *Complex) {
	clear(into)
	for p := range a.parts {
		for q := range b.parts {
			if !a.has[p] || !b.has[q] {
				continue
			}
			part, sign := productPart(p, q, true)
			unit := [2]complex128{complex(sign, 0), complex(0, sign)}[part]
			for first := 0; first < len(into); first += Lanes {
				// The kernel's whole square of products costs less than a plain loop over its diagonal.
				var sums [Lanes * Lanes]float64
				left, right := &a.parts[p], &b.parts[q]
				count := min(Lanes, len(into)-first)
				multiply(count, Lanes, a.Rows, 1, factor{left.Data[first:], 1, left.Stride}, right.Data[first:], right.Stride, 0, sums[:], Lanes)
				for j := range count {
					into[first+j] += unit * complex(sums[j*Lanes+j], 0)
				}
			}
		}
	}
}
