package fit

import (
	"context"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Each group has an offset of its own, so it takes up one unknown of the many, which outnumber its observations.
func TestAGroupIsChargedOnlyWithItsOwnUnknowns(t *testing.T) {
	const groups, each = 40, 25
	random := rand.New(rand.NewPCG(1, 1))
	for _, near := range []bool{false, true} {
		p := &Problem{Near: near}
		for i := range groups * each {
			p.Observed, p.Group = append(p.Observed, random.NormFloat64()), append(p.Group, i/each)
		}
		for range groups {
			p.Parameters = append(p.Parameters, Parameter{Min: math.Inf(-1), Max: math.Inf(1)})
		}
		p.Model = func(_ context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
			predicted, jacobian := make([]float64, len(p.Group)), mat.NewDense(len(p.Group), len(wrt), nil)
			for i, group := range p.Group {
				predicted[i] = values[group]
				jacobian.Set(i, group, 1)
			}
			return predicted, jacobian, nil
		}
		solved, err := Solve(context.Background(), p)
		if err != nil {
			t.Fatal(err)
		}
		if mean := floats.Sum(solved.Spreads) / groups; math.Abs(mean-1) > 0.15 {
			t.Errorf("near %t: the groups' spreads average %.2f for a noise of 1", near, mean)
		}
	}
}
