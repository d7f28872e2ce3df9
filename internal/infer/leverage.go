package infer

import (
	"context"
	"math"

	"fluxtrace/physics/fit"
)

// loneWitness returns a point that the fit follows wherever it lies, although there are many others, or -1. No residual can show
// that such a point is a stray or a blend of two lines, and a search picks just those that suit it. The problem is refit's.
func (s *Solution) loneWitness(ctx context.Context, problem *fit.Problem) (int, error) {
	const (
		plenty = 10 // points for each free parameter
		// Past this leverage, all the other points together place the line there less than half as well as the one.
		mostLeverage = 0.8
	)
	free := fit.Free(problem.Parameters)
	if countTrue(s.Inlier) < plenty*len(free) || len(free) == 0 {
		return -1, nil
	}
	_, jacobian, err := problem.Model(ctx, s.Values, free)
	if err != nil {
		return -1, err
	}
	witness, most, gradient := -1, mostLeverage, make([]float64, len(s.Values))
	for i := range s.Points {
		for k, parameter := range free {
			gradient[parameter] = jacobian.At(i, k)
		}
		if leverage := math.Pow(s.Errors.Of(gradient)/problem.Sigma[i], 2); s.Inlier[i] && leverage > most && leverage <= 1 {
			witness, most = i, leverage
		}
	}
	return witness, nil
}

// refitWithoutLoneWitnesses is refit, but takes them for outliers.
func (s *Solution) refitWithoutLoneWitnesses(ctx context.Context, lines fit.Model) (*fit.Problem, *fit.Result, error) {
	const most = 3
	for dropped := 0; ; dropped++ {
		problem, solved, err := s.refitWith(ctx, lines)
		if err != nil || dropped == most {
			return problem, solved, err
		}
		witness, err := s.loneWitness(ctx, problem)
		if witness < 0 {
			return problem, solved, err
		}
		s.Inlier[witness] = false
	}
}
