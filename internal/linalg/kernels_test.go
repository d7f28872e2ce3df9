package linalg

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Where the plain kernels are in use, this compares them with themselves, and the other tests check them.
func TestKernelsAgreeWithTheirPlainTwins(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	random := func(n int) []float64 { return randomMatrix(rng, 1, n).Row(0) }
	for n := 3; n < 40; n += 2 {
		x, short, square, width := random(n*Lanes), random(n), random(Padded(n)*Padded(n)), Padded(n)
		var lines stencilLines
		for i := range lines {
			lines[i] = random(n * Lanes)
		}
		weights := (*stencilWeights)(random(8))
		compare := func(name string, length int, vector, plain func(y []float64)) {
			got := random(length)
			want := slices.Clone(got)
			vector(got)
			if plain(want); !floats.EqualApprox(got, want, 1e-12) {
				t.Errorf("%s differs at size %d", name, n)
			}
		}
		compare("dot", len(x), func(y []float64) { y[0] = dot(x, y) }, func(y []float64) { y[0] = dotPlain(x, y) })
		compare("axpy", len(x), func(y []float64) { axpy(3, x, y) }, func(y []float64) { axpyPlain(3, x, y) })
		compare("rotate", 2*width,
			func(y []float64) { rotate(0.6, 0.8, y[:width], y[width:]) },
			func(y []float64) { rotatePlain(0.6, 0.8, y[:width], y[width:]) })
		compare("reflect", len(x), func(y []float64) { reflect(short, y, Lanes) }, func(y []float64) { reflectPlain(short, y, Lanes) })
		compare("reduce", (n+1)*width,
			func(y []float64) { reduce(n, y[width:], width, x, lines[0], lines[1], y[:width]) },
			func(y []float64) { reducePlain(n, y[width:], width, x, lines[0], lines[1], y[:width]) })
		compare("multiply", len(x),
			func(y []float64) { multiply(n, Lanes, n, 2, factor{square, n, 1}, x, Lanes, -1, y, Lanes) },
			func(y []float64) { multiplyPlain(n, Lanes, n, 2, factor{square, n, 1}, x, Lanes, -1, y, Lanes) })
		values := twisting{[Lanes]float64(random(Lanes)), [Lanes]float64{1, 1, 1, 1, 1, 1}}
		values.values[1] = short[0] // a pivot of zero
		compare("twist", len(x),
			func(y []float64) { twist(short, square, &values, random((n+1)*Lanes), y, Lanes) },
			func(y []float64) { twistPlain(short, square, &values, random((n+1)*Lanes), y, Lanes) })
		compare("stencil", len(x),
			func(y []float64) { stencil(weights, short, &lines, y) },
			func(y []float64) { stencilPlain(weights, short, &lines, y) })
		compare("addDiagonal", len(x),
			func(y []float64) { addDiagonal(2, 0.3, short, x, y) },
			func(y []float64) { addDiagonalPlain(2, 0.3, short, x, y) })
		compare("addFolded", len(x),
			func(y []float64) { addFolded(n, 2, square, x, y) },
			func(y []float64) { addFoldedPlain(n, 2, square, x, y) })

		vector := trials{used: trialCount, shifts: [trialCount]float64(random(trialCount))}
		plain, squares := vector, floats.MulTo(make([]float64, n), x[:n], x[:n])
		sturm(short, squares, &vector)
		if sturmPlain(short, squares, &plain); vector.below != plain.below || !floats.EqualApprox(vector.slopes[:], plain.slopes[:], 1e-8) {
			t.Errorf("sturm differs at size %d", n)
		}
	}
}
