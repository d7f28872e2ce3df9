package linalg

import (
	"math"
	"math/rand/v2"
	"testing"
)

func randomNumbers(count int) []float64 {
	random, numbers := rand.New(rand.NewPCG(1, uint64(count))), make([]float64, count)
	for i := range numbers {
		numbers[i] = random.NormFloat64()
	}
	return numbers
}

// Each processor uses only one size of tile.
func TestAllTilesGiveTheProduct(t *testing.T) {
	const width, depth = 2 * Lanes, 5
	for rows := 1; rows < 12; rows++ {
		a, b, before := randomNumbers(rows*depth), randomNumbers(depth*width), randomNumbers(rows*width)
		for _, large := range []bool{false, true} {
			c := randomNumbers(rows * width)
			multiplyInTiles(large, rows, width, depth, 2, factor{a, 1, rows}, b, width, 0.5, c, width)
			for at, got := range c {
				want := before[at] / 2
				for k := range depth {
					want += 2 * a[k*rows+at/width] * b[k*width+at%width]
				}
				if !(math.Abs(got-want) < 1e-13) {
					t.Fatalf("%d rows, large %v: element %d is %g, want %g", rows, large, at, got, want)
				}
			}
		}
	}
}

func BenchmarkPlainKernels(b *testing.B) {
	const sites = 19
	x, y := randomNumbers(96*96), make([]float64, 96*96)
	lines := stencilLines{x, x, x, x, x, x, x, x, x}
	for name, kernel := range map[string]func(){
		"product": func() { multiplyPlain(48, 48, 85, 1, factor{x, 1, 48}, x, 48, 0, y, 48) },
		"folded":  func() { addFoldedPlain(sites, 1, x, x, y) },
		"stencil": func() { stencilPlain(&stencilWeights{1, 1, 1, 1, 1, 1, 1, 0.5}, x[:sites], &lines, y[1000:]) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				kernel()
			}
		})
	}
}
