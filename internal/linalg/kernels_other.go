//go:build !amd64

package linalg

func dot(x, y []float64) float64          { return dotPlain(x, y) }
func axpy(a float64, x, y []float64)      { axpyPlain(a, x, y) }
func rotate(c, s float64, x, y []float64) { rotatePlain(c, s, x, y) }
func reflect(v, z []float64, stride int)  { reflectPlain(v, z, stride) }

func reduce(rows int, a []float64, stride int, v, w, next, p []float64) {
	reducePlain(rows, a, stride, v, w, next, p)
}

func multiply(rows, width, depth int, alpha float64, a factor, b []float64, bStride int, beta float64, c []float64, cStride int) {
	multiplyPlain(rows, width, depth, alpha, a, b, bStride, beta, c, cStride)
}

func sturm(diagonal, squares []float64, t *trials) { sturmPlain(diagonal, squares, t) }

func stencil(w *stencilWeights, diagonal []float64, lines *stencilLines, out []float64) {
	stencilPlain(w, diagonal, lines, out)
}

func addDiagonal(alpha, shift float64, diagonal, x, y []float64) {
	addDiagonalPlain(alpha, shift, diagonal, x, y)
}

func addFolded(sites int, alpha float64, folded, x, y []float64) {
	addFoldedPlain(sites, alpha, folded, x, y)
}

func twist(diagonal, hops []float64, t *twisting, down, z []float64, stride int) {
	twistPlain(diagonal, hops, t, down, z, stride)
}
