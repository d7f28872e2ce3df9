package fit

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"
)

// cosineSeries returns a linear problem whose true values are all zero, under unit noise.
func cosineSeries(points, terms int, random *rand.Rand) *Problem {
	design := mat.NewDense(points, terms, nil)
	design.Apply(func(i, k int, _ float64) float64 {
		return math.Cos(math.Pi * float64(k) * (float64(i) + 0.5) / float64(points))
	}, design)
	p := &Problem{Model: func(_ context.Context, values []float64, _ []int) ([]float64, *mat.Dense, error) {
		var predicted mat.VecDense
		predicted.MulVec(design, mat.NewVecDense(terms, values))
		return predicted.RawVector().Data, mat.DenseCopyOf(design), nil
	}}
	for range terms {
		p.Parameters = append(p.Parameters, Parameter{Value: 1, Min: math.Inf(-1), Max: math.Inf(1)})
	}
	for range points {
		p.Observed = append(p.Observed, random.NormFloat64())
	}
	return p
}

// On a short list a robust loss can settle on a few points that happen to agree, and call their spread the noise.
func TestErrorsOnShortListsAreAsHonestAsLeastSquares(t *testing.T) {
	const trials, terms, share = 600, 5, 0.01
	for _, points := range []int{8, 10, 16, 24, 40} {
		random := rand.New(rand.NewPCG(1, uint64(points)))
		limit := distuv.StudentsT{Sigma: 1, Nu: float64(points - terms)}.Quantile(1 - share/2)
		far := 0.0
		for range trials {
			r, err := Solve(t.Context(), cosineSeries(points, terms, random))
			if err != nil {
				t.Fatal(err)
			}
			for k, value := range r.Values {
				if math.Abs(value) > limit*r.Errors.Stderr(k) {
					far += 1.0 / (trials * terms)
				}
			}
		}
		if far > 2*share {
			t.Errorf("of %d points, %.1f%% of the values lie past the limit for 1%%", points, 100*far)
		}
	}
}
