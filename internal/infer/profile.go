package infer

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer/whiten"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

const (
	// A fit whose chi-squared is within asGood of the best one's is as good, at three standard deviations.
	asGood = sigmas * sigmas
	// Over an error of less than bendingShare of its value, a parameter's valley is taken to be straight.
	bendingShare = 0.01
	// stride is how many standard errors a parameter is moved.
	stride = 5
	// sameValley is the correlation past which two parameters lead along one valley.
	sameValley = 0.99
)

// profile follows the profile likelihood. It moves each loosely fixed parameter far, lets the others follow, and records how far they go while the fit
// stays as good. One that lies where the valley turns has a small standard error, and is not fixed at all.
// The whitening is the problem's.
func (f *fitter) profile(ctx context.Context, problem *fit.Problem, whitening whiten.Transform, solved *fit.Result, start []float64) error {
	if f.Circuit.Model.Traits().Cost > physics.CostLow {
		return nil // see bendsEverywhere
	}
	problem = problem.From(solved.Values)
	problem.MaxEvaluations = restartEvaluations
	specs := f.Circuit.Params()
	var followed []int
	for _, i := range fit.Free(problem.Parameters) {
		p, stderr := problem.Parameters[i], solved.Errors.Stderr(i)
		size := f.size(specs[i], p)
		if stderr <= bendingShare*size || specs[i].Role == physics.RoleAnchor || specs[i].Role == physics.RoleWander ||
			slices.ContainsFunc(followed, func(k int) bool { return math.Abs(solved.Errors.Correlation(i, k)) > sameValley }) {
			continue
		}
		followed = append(followed, i)
		for _, sign := range []float64{-1, 1} {
			value := p.Value + sign*min(stride*stderr, size/2)
			if p.Log {
				value = p.Value * math.Exp(sign*min(stride*stderr/p.Value, 1))
			}
			if value = min(max(value, p.Min), p.Max); value == p.Value {
				continue
			}
			// Where the model fails, the valley has ended.
			values, rise, err := problem.Holding(ctx, solved, i, value)
			if err == nil {
				if larger := f.enlarged(ctx, problem, whitening, values); larger != nil {
					values, rise, err = larger.Holding(ctx, solved, i, value)
				}
			}
			f.Log.Debug().Err(err).Str("held", p.Name).Floats64("values", values).Float64("rise", rise).Msg("followed a valley")
			if err == nil && rise < asGood {
				f.noteRival(values)
			}
		}
	}
	if followed != nil {
		f.tryWithoutCorrections(ctx, problem, solved, start)
	}
	return ctx.Err()
}

// enlarged returns the problem at the truncation that far values need, or nil if the fit's own will do or none will.
func (f *fitter) enlarged(ctx context.Context, problem *fit.Problem, whitening whiten.Transform, values []float64) *fit.Problem {
	needed, err := f.Circuit.ChooseTruncation(ctx, values, f.asked, physics.Truncation{}, LineTolerance)
	if err != nil || !needed.Exceeds(f.Truncation) {
		return nil
	}
	solver, err := f.Circuit.NewSolver(needed)
	if err != nil {
		return nil
	}
	larger := *problem
	larger.Model = whitening.Model(modelAt(solver, f.asked))
	return &larger
}

// tryWithoutCorrections holds each optional parameter at its default. Where the fit is then as good, or as close by
// a plain measure, that parameter has only bent the lines to a stray point or to the tracing's own faults.
func (f *fitter) tryWithoutCorrections(ctx context.Context, problem *fit.Problem, solved *fit.Result, start []float64) {
	rms := inlierRMS(solved.Residual, solved.Inlier)
	for i, spec := range f.Circuit.Params() {
		p := problem.Parameters[i]
		if !spec.Optional || p.Fixed || p.PriorWidth > 0 || spec.Role != physics.RoleElement && spec.Role != physics.RoleCharge || spec.Default < p.Min || spec.Default > p.Max {
			continue
		}
		plain := problem.From(start)
		plain.Parameters[i].Value, plain.Parameters[i].Fixed, plain.Rough = spec.Default, true, true
		other, err := fit.Solve(ctx, plain)
		if err != nil {
			continue
		}
		asClose := inlierRMS(other.Residual, other.Inlier) <= rms && 10*countTrue(other.Inlier) >= 9*countTrue(solved.Inlier)
		if problem.Rise(solved, other) < asGood || asClose {
			f.noteRival(other.Values)
		}
	}
}

// noteRival records other values that fit as well.
func (f *fitter) noteRival(values []float64) {
	f.Rivals = append(slices.Clip(f.Rivals), f.Named(values))
}

func inlierRMS(residuals []float64, inlier []bool) float64 {
	squares := 0.0
	for i, residual := range residuals {
		if inlier[i] {
			squares += residual * residual
		}
	}
	return math.Sqrt(squares / float64(max(countTrue(inlier), 1)))
}
