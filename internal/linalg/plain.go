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

// stencilPlain applies a Lattice's diagonal and hops to one line of at least three sites. It goes in three passes, so
// that each has its pointers in registers.
func stencilPlain(w *stencilWeights, diagonal []float64, lines *stencilLines, out []float64) {
	scale, last := w[scaleWeight], len(diagonal)-1
	site := func(line, r int) *[Lanes]float64 {
		if r < 0 || r > last {
			return (*[Lanes]float64)(offGrid[:])
		}
		return (*[Lanes]float64)(lines[line][r*Lanes:])
	}
	twist, keep := scale*w[twistWeight], w[keepWeight]
	for r, d := range diagonal {
		own, below, above := site(ownLine, r), site(mirrorBelow, last-r+1), site(mirrorAbove, last-r-1)
		y := (*[Lanes]float64)(out[r*Lanes:])
		d = scale * (d - w[shiftWeight])
		for l := 0; l < Lanes-1; l += 2 {
			y[l] = keep*y[l] + d*own[l] + twist*(above[l]-below[l])
			y[l+1] = keep*y[l+1] + d*own[l+1] + twist*(above[l+1]-below[l+1])
		}
	}
	end, own := last*Lanes, lines[ownLine]
	along, loop := scale*w[alongWeight], scale*w[loopWeight]
	addPairs(out[:end+Lanes], scale*w[secondWeight], lines[secondBelow], lines[secondAbove],
		scale*w[thirdWeight], lines[thirdBelow], lines[thirdAbove])
	addPairs(out[:Lanes], along, offGrid[:], own[Lanes:], loop, offGrid[:], lines[loopAbove][Lanes:])
	addPairs(out[Lanes:end], along, own, own[2*Lanes:], loop, lines[loopBelow], lines[loopAbove][2*Lanes:])
	addPairs(out[end:end+Lanes], along, own[end-Lanes:], offGrid[:], loop, lines[loopBelow][end-Lanes:], offGrid[:])
}

// addPairs adds u·(a + b) + v·(c + d) to y.
func addPairs(y []float64, u float64, a, b []float64, v float64, c, d []float64) {
	a, b, c, d = a[:len(y)], b[:len(y)], c[:len(y)], d[:len(y)]
	for i := range y {
		y[i] += u*(a[i]+b[i]) + v*(c[i]+d[i])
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
	const piece = 12 // sites, which are folded at a time
	var sums, differences, even, odd [piece * Lanes]float64
	half := (sites + 1) / 2
	at := func(v []float64, site int) *[Lanes]float64 { return (*[Lanes]float64)(v[site*Lanes:]) }
	for from := 0; from < half; from += piece {
		depth := min(piece, half-from)
		for s := range depth {
			near, far, sum, difference := at(x, from+s), at(x, sites-1-from-s), at(sums[:], s), at(differences[:], s)
			for l := range near {
				sum[l], difference[l] = near[l]+far[l], near[l]-far[l]
			}
		}
		for to := 0; to < half; to += piece {
			rows, weights := min(piece, half-to), folded[2*(from*half+to):]
			multiplyPlain(rows, Lanes, depth, alpha, factor{weights, 2, 2 * half}, sums[:], Lanes, 0, even[:], Lanes)
			multiplyPlain(rows, Lanes, depth, alpha, factor{weights[1:], 2, 2 * half}, differences[:], Lanes, 0,
				odd[:], Lanes)
			for r := range rows {
				near, far, e, o := at(y, to+r), at(y, sites-1-to-r), at(even[:], r), at(odd[:], r)
				for l := range near {
					near[l] += e[l] + o[l]
					far[l] += e[l] - o[l]
				}
			}
		}
	}
}
