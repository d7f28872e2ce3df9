package fit_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/physics/fit"
)

// A slope through the origin, from five points of which one is far off.
func ExampleSolve() {
	x := []float64{1, 2, 3, 4, 5}
	problem := &fit.Problem{
		Parameters: []fit.Parameter{{Name: "slope", Value: 1, Min: math.Inf(-1), Max: math.Inf(1)}},
		Observed:   []float64{2.01, 3.99, 9, 8.01, 9.99},
		Model: func(_ context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
			predicted := make([]float64, len(x))
			for i := range x {
				predicted[i] = values[0] * x[i]
			}
			if len(wrt) == 0 {
				return predicted, nil, nil
			}
			return predicted, mat.DenseCopyOf(mat.NewVecDense(len(x), x)), nil
		},
	}
	result, err := fit.Solve(context.Background(), problem)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("slope %.2f, inliers %v\n", result.Values[0], result.Inlier)
	// Output: slope 2.00, inliers [true true false true true]
}
