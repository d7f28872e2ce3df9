package lineshape

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestAMixMakesSharedErrorsIndependent(t *testing.T) {
	sigma := []float64{1, 2, 0.5, 3}
	covariance := mat.NewDense(4, 4, nil)
	var mix Mix
	for _, amounts := range [][]float64{{2, 2, 2, 0}, {0, 0.3, 0.3, 5}} {
		mix.Share(amounts, sigma)
		covariance.RankOne(covariance, 1, mat.NewVecDense(4, amounts), mat.NewVecDense(4, amounts))
	}
	for k, own := range sigma {
		covariance.Set(k, k, covariance.At(k, k)+own*own)
	}
	half := mat.DenseCopyOf(mat.NewDense(4, 4, mix.Apply(covariance.RawMatrix().Data, 4)).T())
	for n, got := range mix.Apply(half.RawMatrix().Data, 4) {
		want := 0.0
		if n/4 == n%4 {
			want = sigma[n/4] * sigma[n/4]
		}
		if math.Abs(got-want) > 1e-12 {
			t.Errorf("the mixed covariance at %d, %d is %g, want %g", n/4, n%4, got, want)
		}
	}
}

// A faint companion within the line's own width cannot be told from it. It pulls the line, and the errors must say so.
func TestErrorsAllowForALopsidedLine(t *testing.T) {
	for _, companion := range []struct{ widths, height float64 }{{0.5, 0.2}, {0.7, 0.2}, {0.9, 0.1}, {1.2, 0.08}} {
		r := with(func(s *scene) { s.noise, s.other = 0.02, strayAt(besideUpperLine(companion.widths), companion.height) }).solve(t, 1)
		for k, value := range r.Fit.Values {
			if pull := (value - truth[k]) / r.Fit.Errors.Stderr(k); math.Abs(pull) > 3 || r.Shapes[1].Shift < 0.01*sceneWidth {
				t.Errorf("%v: parameter %d is off by %.1f errors; %+v", companion, k, pull, r.Shapes[1])
			}
		}
	}
}
