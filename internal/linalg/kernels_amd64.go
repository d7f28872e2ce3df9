package linalg

import (
	"math"

	"fluxtrace/internal/kernels"
)

//go:generate go run -C generate . -out ../avx2_amd64.s -stubs ../avx2_amd64.go -pkg linalg

// Each function here checks the bounds that its kernel relies on, by touching the last element that it uses.

func dot(x, y []float64) float64 {
	if !kernels.Vector() || len(x) == 0 {
		return dotPlain(x, y)
	}
	_, _ = x[Padded(len(x))-1], y[len(x)-1]
	return dotAVX2(len(x), &x[0], &y[0])
}

func axpy(a float64, x, y []float64) {
	if !kernels.Vector() || len(x) == 0 {
		axpyPlain(a, x, y)
		return
	}
	_, _ = x[Padded(len(x))-1], y[len(x)-1]
	axpyAVX2(len(x), a, &x[0], &y[0])
}

func rotate(c, s float64, x, y []float64) {
	if !kernels.Vector() {
		rotatePlain(c, s, x, y)
		return
	}
	_, _ = x[Padded(len(x))-1], y[len(x)-1]
	rotateAVX2(len(x), c, s, &x[0], &y[0])
}

func reflect(v, z []float64, stride int) {
	if !kernels.Vector() {
		reflectPlain(v, z, stride)
		return
	}
	_ = z[(len(v)-1)*stride+Lanes-1]
	reflectAVX2(len(v), &v[0], &z[0], stride)
}

func reduce(rows int, a []float64, stride int, v, w, next, p []float64) {
	if !kernels.Vector() {
		reducePlain(rows, a, stride, v, w, next, p)
		return
	}
	last := Padded(max(rows, len(p))) - 1
	_, _, _, _, _ = a[(rows-1)*stride+last], v[last], w[last], next[last], p[last]
	reduceAVX2(rows, len(p), &a[0], stride, &v[0], &w[0], &next[0], &p[0])
}

func multiply(rows, width, depth int, alpha float64, a factor, b []float64, bStride int, beta float64, c []float64, cStride int) {
	if !kernels.Vector() {
		multiplyPlain(rows, width, depth, alpha, a, b, bStride, beta, c, cStride)
		return
	}
	_, _, _ = a.data[(rows-1)*a.rowStep+(depth-1)*a.sumStep], b[(depth-1)*bStride+width-1], c[(rows-1)*cStride+width-1]
	for i := 0; i < rows; {
		// A tile of fewer than four rows has too few sums to keep the processor busy, so the last tiles share.
		tile := min(rows-i, 6)
		if left := rows - i; left > 6 && left < 10 || left == 13 {
			tile = 4
		}
		left, out := &a.data[i*a.rowStep], &c[i*cStride]
		switch tile {
		case 6:
			multiply6AVX2(width, depth, alpha, left, a.rowStep, a.sumStep, &b[0], bStride, beta, out, cStride)
		case 5:
			multiply5AVX2(width, depth, alpha, left, a.rowStep, a.sumStep, &b[0], bStride, beta, out, cStride)
		case 4:
			multiply4AVX2(width, depth, alpha, left, a.rowStep, a.sumStep, &b[0], bStride, beta, out, cStride)
		case 3:
			multiply3AVX2(width, depth, alpha, left, a.rowStep, a.sumStep, &b[0], bStride, beta, out, cStride)
		case 2:
			multiply2AVX2(width, depth, alpha, left, a.rowStep, a.sumStep, &b[0], bStride, beta, out, cStride)
		default:
			multiply1AVX2(width, depth, alpha, left, a.rowStep, a.sumStep, &b[0], bStride, beta, out, cStride)
		}
		i += tile
	}
}

func sturm(diagonal, squares []float64, t *trials) {
	if !kernels.Vector() {
		sturmPlain(diagonal, squares, t)
		return
	}
	_ = squares[len(diagonal)-1]
	sturmAVX2(len(diagonal), &diagonal[0], &squares[0], 1, &t.shifts[0], &t.below[0], &t.slopes[0])
}

func twist(diagonal, hops []float64, t *twisting, down, z []float64, stride int) {
	if !kernels.Vector() {
		twistPlain(diagonal, hops, t, down, z, stride)
		return
	}
	n := len(diagonal)
	_, _, _ = hops[n], down[(n+1)*Lanes-1], z[(n-1)*stride+Lanes-1]
	twistAVX2(n, &diagonal[0], &hops[0], &t.values[0], &t.lengths[0], &down[0], &z[0], stride, 1, leastPivot, math.Inf(1))
}

func stencil(w *stencilWeights, diagonal []float64, lines *stencilLines, out []float64) {
	if !kernels.Vector() {
		stencilPlain(w, diagonal, lines, out)
		return
	}
	last := len(diagonal)*Lanes - 1
	_, _ = diagonal[2], out[last]
	var starts [len(lines)]*float64
	for i := range lines {
		_ = lines[i][last]
		starts[i] = &lines[i][0]
	}
	stencilAVX2(len(diagonal), (*[8]float64)(w), &diagonal[0], &starts, &out[0])
}

func addDiagonal(alpha, shift float64, diagonal, x, y []float64) {
	if !kernels.Vector() {
		addDiagonalPlain(alpha, shift, diagonal, x, y)
		return
	}
	_, _ = x[len(diagonal)*Lanes-1], y[len(diagonal)*Lanes-1]
	addDiagonalAVX2(len(diagonal), alpha, shift, &diagonal[0], &x[0], &y[0])
}

func addFolded(sites int, alpha float64, folded, x, y []float64) {
	if !kernels.Vector() {
		addFoldedPlain(sites, alpha, folded, x, y)
		return
	}
	half := (sites + 1) / 2
	_, _, _, _ = folded[2*half*half-1], x[sites*Lanes-1], y[sites*Lanes-1], y[2*Lanes]
	addFoldedAVX2(sites, alpha, &folded[0], &x[0], &y[0])
}
