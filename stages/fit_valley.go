package stages

import (
	"context"
	"maps"
	"math"
	"slices"

	"fluxtrace/physics/fit"
)

const (
	// A fit whose chi-squared is within asGood of the best one's is as good, at three standard deviations.
	asGood = 9
	// Over an error of less than bendingShare of its value, a parameter's valley is taken to be straight.
	bendingShare = 0.01
	// stride is how many standard errors a parameter is moved.
	stride = 5
	// sameValley is the correlation past which two parameters lead along one valley.
	sameValley = 0.99
)

// followValleys moves each loosely fixed parameter far, lets the others follow, and records how far they go while the fit
// stays as good. One that lies where the valley turns has a small standard error, and is not fixed at all.
func (j *fitJob) followValleys(ctx context.Context, solved *fit.Result, start []float64) error {
	if j.setup.Truncation.lattice() {
		return nil // see spreadDoubt
	}
	problem, err := j.problem(j.setup.Truncation.physics(), j.points.List, j.probes)
	if err != nil {
		return err
	}
	problem.MaxEvaluations = retryEvaluations
	sizes, specs := estimator{setup: j.setup, points: &j.points}, j.circuit.Params()
	var followed []int
	for _, i := range fit.Free(problem.Parameters) {
		p, stderr := problem.Parameters[i], solved.Errors.Stderr(i)
		size := sizes.size(specs[i], p)
		if stderr <= bendingShare*size || isAnchor(p.Name) ||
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
			j.in.Log.Debug().Err(err).Str("held", p.Name).Floats64("values", values).Float64("rise", rise).Msg("followed a valley")
			if err == nil && rise < asGood {
				j.noteRival(values)
			}
		}
	}
	if followed != nil {
		j.tryWithoutCorrections(ctx, problem, solved, start)
	}
	return ctx.Err()
}

// tryWithoutCorrections holds each optional parameter at its default. Where the fit is then as good, or as close by
// a plain measure, that parameter has only bent the lines to a stray point or to the tracing's own faults.
func (j *fitJob) tryWithoutCorrections(ctx context.Context, problem *fit.Problem, solved *fit.Result, start []float64) {
	rms := inlierRMS(solved.Residual, solved.Inlier)
	for i, spec := range j.circuit.Params() {
		p := problem.Parameters[i]
		if !spec.Optional || p.Fixed || p.PriorWidth > 0 || isAnchor(p.Name) || p.Name == "period" || spec.Default < p.Min || spec.Default > p.Max {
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
			j.noteRival(other.Values)
		}
	}
}

// spreadDoubt stands in for followValleys on a lattice, whose valleys take hundreds of solutions to follow. They
// bend through all of the circuit's parameters, so one that is undetermined puts in doubt each that has no prior.
func spreadDoubt(r *FitResult, parameters []fit.Parameter) {
	unheld := slices.DeleteFunc(slices.Clone(parameters), func(p fit.Parameter) bool {
		return p.Fixed || p.PriorWidth > 0 || !p.Log || p.Name == "period"
	})
	if !slices.ContainsFunc(unheld, func(p fit.Parameter) bool { return r.Params[p.Name].Undetermined }) {
		return
	}
	for _, p := range unheld {
		estimate := r.Params[p.Name]
		estimate.Undetermined = true
		r.Params[p.Name] = estimate
	}
	for name, estimate := range r.Derived {
		if !isAnchor(name) && (estimate.Stderr == nil || *estimate.Stderr > 0) {
			estimate.Undetermined = true
			r.Derived[name] = estimate
		}
	}
}

// noteRival records other values that fit as well.
func (j *fitJob) noteRival(values []float64) {
	rivalry := map[string]float64{}
	maps.Copy(rivalry, j.setup.Rivalry)
	note := func(name string, own, other float64) {
		if distance := math.Abs(other - own); finite(distance) != nil {
			rivalry[name] = max(rivalry[name], distance)
		}
	}
	for i, spec := range j.circuit.Params() {
		note(spec.Name, j.setup.Values[i], values[i])
	}
	middle := j.setup.derivedAnchor(j.circuit, j.points.MiddleBias())
	others := j.circuit.Derived(values, middle)
	for q, own := range j.circuit.Derived(j.setup.Values, middle) {
		note(own.Name, own.Value, others[q].Value)
	}
	j.setup.Rivalry = rivalry
}
