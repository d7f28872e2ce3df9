package whiten

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestWhiteningMakesSharedErrorsIndependent(t *testing.T) {
	sigma := []float64{1, 2, 0.5, 3}
	covariance := mat.NewDense(4, 4, nil)
	var w Transform
	for _, amounts := range [][]float64{{2, 2, 2, 0}, {0, 0.3, 0.3, 5}} {
		w.Share(amounts, sigma)
		covariance.RankOne(covariance, 1, mat.NewVecDense(4, amounts), mat.NewVecDense(4, amounts))
	}
	for k, own := range sigma {
		covariance.Set(k, k, covariance.At(k, k)+own*own)
	}
	half := mat.DenseCopyOf(mat.NewDense(4, 4, w.Apply(covariance.RawMatrix().Data, 4)).T())
	for n, got := range w.Apply(half.RawMatrix().Data, 4) {
		want := 0.0
		if n/4 == n%4 {
			want = sigma[n/4] * sigma[n/4]
		}
		if math.Abs(got-want) > 1e-12 {
			t.Errorf("the whitened covariance at %d, %d is %g, want %g", n/4, n%4, got, want)
		}
	}
}
