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

// profile follows the profile likelihood. It moves each loosely fixed parameter far, lets the others follow, and
// records how far they go while the fit stays as good. One that lies where the valley turns has a small standard error,
// and is not fixed at all. The whitening is the problem's.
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
			f.follow(ctx, problem, whitening, solved, i, sign)
		}
	}
	if followed != nil {
		f.tryWithoutCorrections(ctx, problem, solved, start)
	}
	return ctx.Err()
}

// follow walks one side of a parameter's valley in strides that double, until the fit is no longer as good. Where that
// is further than the error says, it notes the end.
func (f *fitter) follow(ctx context.Context, problem *fit.Problem, whitening whiten.Transform, solved *fit.Result,
	i int, sign float64) {
	const mostStrides = 4
	p, spec, stderr := problem.Parameters[i], f.Circuit.Params()[i], solved.Errors.Stderr(i)
	step := sign * min(stride*stderr, f.size(spec, p)/2)
	if p.Log {
		step = sign * min(stride*stderr/p.Value, 0.5)
	}
	last, lastRise := *solved, 0.0
	// The truncation only grows along the valley, so a stride is fitted twice only where it must grow again.
	current, truncation := problem, f.Truncation
	hold := func(value float64) ([]float64, float64, error) {
		values, rise, err := current.Holding(ctx, &last, i, value)
		if err == nil {
			if larger, needed := f.enlarged(ctx, problem, whitening, values, truncation, solved); larger != nil {
				current, truncation = larger, needed
				values, rise, err = current.Holding(ctx, &last, i, value)
			}
		}
		// The second term is the priors' rise up to the last stride.
		return values, rise + problem.Rise(solved, &last), err
	}
	for range mostStrides {
		value := last.Values[i] + step
		if p.Log {
			value = last.Values[i] * math.Exp(step)
		}
		value = min(max(value, p.Min), p.Max)
		if value == last.Values[i] {
			// A search's own bounds end nothing.
			limits := f.limits(spec)
			f.noteEnd(last.Values, value != limits[0] && value != limits[1])
			return
		}
		values, rise, err := hold(value)
		f.Log.Debug().Err(err).Str("held", p.Name).Floats64("values", values).Float64("rise", rise).
			Msg("followed a valley")
		if err != nil {
			f.noteEnd(last.Values, true)
			return
		}
		if rise >= asGood {
			// The root of the rise grows about linearly along the last stride.
			before := math.Sqrt(max(lastRise, 0))
			share := (sigmas - before) / (math.Sqrt(rise) - before)
			end := last.Values[i] + share*(value-last.Values[i])
			if lastRise == 0 && math.Abs(end-p.Value) <= (sigmas+1)*stderr && stderr <= vagueShare*f.size(spec, p) {
				return // the error has said as much
			}
			values, rise, err = hold(end)
			if err != nil || rise >= 2*asGood {
				values = last.Values
			}
			f.noteEnd(values, false)
			return
		}
		last.Values, lastRise = values, rise
		if !p.Log || math.Abs(step) < 0.5 {
			step *= 2
		}
	}
	f.noteEnd(last.Values, true)
}

func (f *fitter) noteEnd(values []float64, open bool) {
	f.Valley = append(slices.Clip(f.Valley), ValleyEnd{f.Named(values), open})
}

// enlarged returns the problem at the truncation that far values need, or nil if the present one will do or none will.
func (f *fitter) enlarged(ctx context.Context, problem *fit.Problem, whitening whiten.Transform, values []float64,
	present physics.Truncation, solved *fit.Result) (*fit.Problem, physics.Truncation) {
	// An error far below the points' own cannot end a valley.
	tolerance := max(LineTolerance, slices.Min(solved.Sigma)/stride)
	needed, err := f.Circuit.ChooseTruncation(ctx, values, f.asked, physics.Truncation{}, tolerance)
	if err != nil || !needed.Exceeds(present) {
		return nil, present
	}
	solver, err := f.Circuit.NewSolver(needed)
	if err != nil {
		return nil, present
	}
	larger := *problem
	larger.Model = whitening.Model(modelAt(solver, f.asked))
	return &larger, needed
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
