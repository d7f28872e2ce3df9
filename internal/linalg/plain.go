package linalg

import "math"

// The plain Go twins of the vector kernels. They also state what each kernel does.

// dotPlain returns Σ x[i]·y[i]. The length is a multiple of Lanes.
func dotPlain(x, y []float64) float64 {
	var s0, s1, s2, s3 float64
	for i := 0; i < len(x); i += 4 {
		a, b := (*[4]float64)(x[i:]), (*[4]float64)(y[i:])
		s0 += a[0] * b[0]
		s1 += a[1] * b[1]
		s2 += a[2] * b[2]
		s3 += a[3] * b[3]
	}
	return (s0 + s1) + (s2 + s3)
}

// axpyPlain adds a·x to y. The length is a multiple of Lanes.
func axpyPlain(a float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		y[i] += a * v
	}
}

// rotatePlain replaces (x, y) by (c·x − s·y, s·x + c·y). The length is a multiple of Lanes.
func rotatePlain(c, s float64, x, y []float64) {
	y = y[:len(x)]
	for i, v := range x {
		x[i], y[i] = c*v-s*y[i], s*v+c*y[i]
	}
}

// multiplyPlain sets c (rows × width) to alpha·a·b + beta·c, where b has depth rows. width is a multiple of Lanes.
func multiplyPlain(rows, width, depth int, alpha float64, a factor, b []float64, bStride int, beta float64, c []float64, cStride int) {
	for i := range rows {
		for j := 0; j < width; j += Lanes {
			var s0, s1, s2, s3, s4, s5, s6, s7 float64
			left, right := i*a.rowStep, j
			for range depth {
				v, r := a.data[left], (*[Lanes]float64)(b[right:])
				s0, s1, s2, s3 = s0+v*r[0], s1+v*r[1], s2+v*r[2], s3+v*r[3]
				s4, s5, s6, s7 = s4+v*r[4], s5+v*r[5], s6+v*r[6], s7+v*r[7]
				left, right = left+a.sumStep, right+bStride
			}
			out := (*[Lanes]float64)(c[i*cStride+j:])
			if beta == 0 {
				*out = [Lanes]float64{}
			}
			for l, s := range [Lanes]float64{s0, s1, s2, s3, s4, s5, s6, s7} {
				out[l] = alpha*s + beta*out[l]
			}
		}
	}
}

// reducePlain is one step of tridiagonalisation on the leading rows of a: it subtracts v·wᵀ + w·vᵀ, and sets p to
// nextᵀ times the result. It covers len(p) columns, a multiple of Lanes.
func reducePlain(rows int, a []float64, stride int, v, w, next, p []float64) {
	clear(p)
	vs, ws := v[:len(p)], w[:len(p)]
	for i := range rows {
		row := a[i*stride:][:len(p)]
		vi, wi, ni := v[i], w[i], next[i]
		for j := range p {
			x := row[j] - vi*ws[j] - wi*vs[j]
			row[j] = x
			p[j] += ni * x
		}
	}
}

// reflectPlain multiplies the first len(v) rows of Lanes columns of z by I − v·vᵀ.
func reflectPlain(v, z []float64, stride int) {
	var sum [Lanes]float64
	multiplyPlain(1, Lanes, len(v), 1, factor{v, 0, 1}, z, stride, 0, sum[:], 0)
	for i, vi := range v {
		row := (*[Lanes]float64)(z[i*stride:])
		for l := range row {
			row[l] -= vi * sum[l]
		}
	}
}

// sturmPlain factorises a tridiagonal matrix less each of the shifts. squares[i] is the square of the element that
// joins i−1 and i, and is above zero but for i = 0. A zero pivot is harmless to the count, and spoils the slope.
func sturmPlain(diagonal, squares []float64, t *trials) {
	var inverse, term [trialCount]float64
	t.below, t.slopes = [trialCount]int64{}, [trialCount]float64{}
	for i, d := range diagonal {
		for k := range t.used {
			carried := squares[i] * inverse[k]
			pivot := d - t.shifts[k] - carried
			inverse[k] = 1 / pivot
			term[k] = (carried*term[k] - 1) * inverse[k]
			t.slopes[k] += term[k]
			t.below[k] += int64(math.Float64bits(pivot) >> 63)
		}
	}
}

// leastPivot takes the place of a pivot that is zero.
const leastPivot = epsilon * epsilon

// twistPlain sets Lanes columns of z to the vectors of a tridiagonal matrix's eigenvalues. It factorises the shifted
// matrix from both ends, and joins the two where the vector is largest, which makes the recurrences outwards from there
// stable. hops[i] joins i−1 and i, for i up to the size. down is scratch space for as many rows of Lanes.
func twistPlain(diagonal, hops []float64, t *twisting, down, z []float64, stride int) {
	n := len(diagonal)
	row := func(of []float64, at int) *[Lanes]float64 { return (*[Lanes]float64)(of[at:]) }
	inverse := func(pivot float64) float64 {
		if pivot == 0 {
			return 1 / leastPivot
		}
		return 1 / pivot
	}
	clear(down[:Lanes])
	for i, d := range diagonal {
		before, own, square := row(down, i*Lanes), row(down, (i+1)*Lanes), hops[i]*hops[i]
		for l, value := range &t.values {
			own[l] = inverse(d - value - square*before[l])
		}
	}
	var up, least, element, length [Lanes]float64
	var join [Lanes]int
	for i := n - 1; i >= 0; i-- {
		before := row(down, i*Lanes)
		for l, value := range &t.values {
			pivot := diagonal[i] - value - hops[i+1]*hops[i+1]*up[l]
			if both := math.Abs(pivot - hops[i]*hops[i]*before[l]); i == n-1 || both <= least[l] {
				join[l], least[l] = i, both
			}
			up[l] = inverse(pivot)
		}
		*row(z, i*stride) = up
	}
	for i := range n {
		out := row(z, i*stride)
		for l := range out {
			out[l] *= -hops[i] * element[l]
			if element[l], length[l] = out[l], length[l]+out[l]*out[l]; i == join[l] {
				element[l] = 1
			}
		}
	}
	element = [Lanes]float64{}
	for i := n - 1; i >= 0; i-- {
		out, own := row(z, i*stride), row(down, (i+1)*Lanes)
		for l := range out {
			if element[l] *= -hops[i+1] * own[l]; i == join[l] {
				element[l] = 1
			}
			out[l], length[l] = out[l]+element[l], length[l]+element[l]*element[l]
		}
	}
	for l := range length {
		scale := t.lengths[l] / math.Sqrt(length[l])
		for i := range n {
			z[i*stride+l] *= scale
		}
	}
}

// stencilPlain applies a Lattice's diagonal and hops to one line of at least three sites.
func stencilPlain(w *stencilWeights, diagonal []float64, lines *stencilLines, out []float64) {
	var outside [Lanes]float64
	last := len(diagonal) - 1
	site := func(line, r int) *[Lanes]float64 {
		if r < 0 || r > last {
			return &outside
		}
		return (*[Lanes]float64)(lines[line][r*Lanes:])
	}
	for r, d := range diagonal {
		own, before, after := site(ownLine, r), site(ownLine, r-1), site(ownLine, r+1)
		a, b, c, e := site(secondBelow, r), site(secondAbove, r), site(thirdBelow, r), site(thirdAbove, r)
		f, g, h, k := site(loopBelow, r-1), site(loopAbove, r+1), site(mirrorBelow, last-r+1), site(mirrorAbove, last-r-1)
		y := (*[Lanes]float64)(out[r*Lanes:])
		for l := range y {
			sum := (d-w[shiftWeight])*own[l] + w[alongWeight]*(before[l]+after[l]) + w[secondWeight]*(a[l]+b[l]) +
				w[thirdWeight]*(c[l]+e[l]) + w[loopWeight]*(f[l]+g[l]) + w[twistWeight]*(k[l]-h[l])
			y[l] = w[scaleWeight]*sum + w[keepWeight]*y[l]
		}
	}
}

// addDiagonalPlain is AddDiagonal.
func addDiagonalPlain(alpha, shift float64, diagonal, x, y []float64) {
	for i, d := range diagonal {
		axpyPlain(alpha*(d-shift), x[i*Lanes:][:Lanes], y[i*Lanes:])
	}
}

// addFoldedPlain adds alpha·A·x to y, for Lanes interleaved vectors of an odd length. folded is as Fold gives it.
func addFoldedPlain(sites int, alpha float64, folded, x, y []float64) {
	half := (sites + 1) / 2
	at := func(v []float64, site int) *[Lanes]float64 { return (*[Lanes]float64)(v[site*Lanes:]) }
	for r := range half {
		var even, odd [Lanes]float64
		for s := range half {
			near, far, weights := at(x, s), at(x, sites-1-s), (*[2]float64)(folded[2*(s*half+r):])
			for l := range even {
				even[l] += weights[0] * (near[l] + far[l])
				odd[l] += weights[1] * (near[l] - far[l])
			}
		}
		near, far := at(y, r), at(y, sites-1-r)
		for l := range even {
			near[l] += alpha * (even[l] + odd[l])
			far[l] += alpha * (even[l] - odd[l])
		}
	}
}
