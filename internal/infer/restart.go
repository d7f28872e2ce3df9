package infer

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

const (
	// restartPoints is how many of each line's points serve to try other starts.
	restartPoints      = 12
	restartEvaluations = 60
)

// restarts says how many other starts a model is cheap enough to try.
func (f *fitter) restarts(t physics.Truncation) int {
	switch {
	case f.Circuit.Model.Traits().Cost > physics.CostLow:
		return 0
	case t.QubitLevels > 0:
		return 10
	}
	return 40
}

// missedScans lists those that a fit misses, if each has the noise that level says.
func (f *fitter) missedScans(solved *fit.Result, level func(scanNoise) float64) []int {
	return slices.DeleteFunc(f.seen(), func(scan int) bool {
		return !(solved.Spreads[scan] > poorMisfit*level(f.noiseIn(scan)))
	})
}

// poor reports whether a better minimum is worth looking for, given the scans that are missed. A robust loss can settle
// on some of the points and call the rest outliers, so those count too.
func (f *fitter) poor(solved *fit.Result, missed []int) bool {
	return !solved.Converged || len(missed) > 0 || f.missedLines(solved) != nil ||
		float64(countTrue(solved.Inlier)) < 0.85*float64(len(solved.Inlier))
}

// unexcused leaves out of the missed scans those that no other start would help. Among many scans, some drift further
// than their noise. Such a scan is missed by no more than a usual bend of its flux explains, and the circuit meets the
// same stretches of its lines in other scans.
func (f *fitter) unexcused(problem *fit.Problem, solved *fit.Result, missed []int) []int {
	var met [][]int
	for _, run := range problem.Runs {
		if !slices.Contains(missed, f.Points[run[0]].Scan) {
			met = append(met, run)
		}
	}
	var scans []int
	for _, run := range problem.Runs {
		scan := f.Points[run[0]].Scan
		if !slices.Contains(missed, scan) {
			continue
		}
		isTwin := func(other []int) bool { return f.covers(other, run) }
		if !slices.ContainsFunc(met, isTwin) || solved.Spreads[scan] > f.usualShift(problem, solved, run) {
			scans = append(scans, scan)
		}
	}
	return slices.Compact(scans)
}

// covers reports whether one run is of the same line as another, with half as many points or more, and reaches the
// frequencies of nearly all the other's.
func (f *fitter) covers(run, other []int) bool {
	const nearlyAll = 0.9
	points, others := f.Points[run[0]:][:len(run)], f.Points[other[0]:][:len(other)]
	if points[0].Line != others[0].Line || 2*len(points) < len(others) {
		return false
	}
	low, high := spectrum.Extent(points, spectrum.FrequencyOf)
	reached := 0.0
	for _, p := range others {
		if low <= p.Frequency && p.Frequency <= high {
			reached++
		}
	}
	return reached >= nearlyAll*float64(len(others))
}

// usualShift is how far a usual bend of the flux moves a typical point of a run.
func (f *fitter) usualShift(problem *fit.Problem, solved *fit.Result, run []int) float64 {
	first, last := f.Points[run[0]], f.Points[run[len(run)-1]]
	slope := spectrum.Quantile(slices.Clone(problem.Steepness[run[0]:][:len(run)]), 0.5)
	return slope * UsualBend * WanderReach(f.Circuit, solved.Values, first.Scan, last.Bias-first.Bias)
}

// restart tries other starts on a few of the points where the fit from the recipe's start is poor.
func (f *fitter) restart(ctx context.Context, truncation physics.Truncation, whole *fit.Problem, solved *fit.Result) (*fit.Result, error) {
	if f.restarts(truncation) == 0 || fit.Free(whole.Parameters) == nil {
		return solved, nil
	}
	if !f.poor(solved, f.unexcused(whole, solved, f.missedScans(solved, scanNoise.hoped))) {
		return solved, nil
	}
	var (
		points []spectrum.Point
		probes []physics.Probe
	)
	for _, run := range lineRuns(f.Points) {
		count := min(len(run), max(restartPoints, 3*restartPoints/len(whole.Runs)))
		for n := range count {
			i := run[(2*n+1)*len(run)/(2*count)]
			points, probes = append(points, f.Points[i]), append(probes, f.asked[i])
		}
	}
	lines, err := newLineModel(f.Circuit, truncation, probes, LineTolerance)
	if err != nil {
		return nil, err
	}
	few := f.problem(points, lines.at)
	few.Rough, few.MaxEvaluations = true, restartEvaluations
	noise, random := 0.0, rand.New(rand.NewPCG(1, 1))
	for _, scan := range f.seen() {
		noise = max(noise, f.noiseIn(scan).hoped())
	}
	var best *fit.Result
	for range f.restarts(truncation) {
		// A start at which the model fails is just a bad start.
		trial, err := fit.Solve(ctx, few.From(f.otherStart(whole.Parameters, random)))
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err == nil && (best == nil || few.Misfit(trial, noise) < few.Misfit(best, noise)) {
			if best = trial; few.Misfit(best, noise) < 0.5*float64(len(points)) {
				break
			}
		}
	}
	if best == nil {
		return solved, nil
	}
	other, err := fit.Solve(ctx, whole.From(best.Values))
	// The recipe's start says which of two equal minima is meant, so another must be clearly better.
	if err != nil || whole.Misfit(other, noise) > 0.9*whole.Misfit(solved, noise)-2 {
		return solved, ctx.Err()
	}
	// If the points' scatter is true noise after all, a small gain has only bent the lines to it.
	if !f.poor(solved, f.missedScans(solved, scanNoise.level)) && other.Spread > solved.Spread/2 {
		return solved, nil
	}
	f.Log.Info().Msg("the start values led to a poor minimum; another start found a better one")
	return other, nil
}

// otherStart scatters the free parameters about the recipe's start. The anchor goes to where a line turns, since
// lines turn at zero and at half flux.
func (f *fitter) otherStart(parameters []fit.Parameter, random *rand.Rand) []float64 {
	values, width := fit.Values(parameters), 0.2+1.3*random.Float64()
	low, high := spectrum.Extent(f.Points, spectrum.BiasOf)
	specs := f.Circuit.Params()
	for _, i := range fit.Free(parameters) {
		switch p, spec := parameters[i], specs[i]; {
		case spec.CopyOf != "":
			values[i] = values[f.Circuit.Index(spec.CopyOf)]
		case p.PriorWidth > 0:
			values[i] = p.PriorMean + p.PriorWidth*random.NormFloat64()
		case spec.Role == physics.RoleAnchor:
			values[i] = f.turningBias(random)
		case spec.Role == physics.RolePeriod && random.IntN(2) == 0 && high > low:
			values[i] = math.Copysign(high-low, p.Value) * math.Exp(3*random.Float64()-0.7)
		case spec.Shows && random.IntN(2) == 0:
			values[i] = f.Points[random.IntN(len(f.Points))].Frequency
		case p.Max-p.Min < math.Inf(1):
			values[i] = p.Min + (p.Max-p.Min)*random.Float64()
		case spec.Role == physics.RoleFlux:
			values[i] += width * p.Span / 2 * random.NormFloat64()
		default:
			values[i] *= math.Exp(width * random.NormFloat64())
		}
		if p := parameters[i]; values[i] < p.Min || values[i] > p.Max || p.Log && values[i] <= 0 {
			values[i] = p.Value
		}
	}
	return values
}

func (f *fitter) turningBias(random *rand.Rand) float64 {
	runs := lineRuns(f.Points)
	run := runs[random.IntN(len(runs))]
	line := f.Points[run[0] : run[0]+len(run)]
	byFrequency := func(a, b spectrum.Point) int { return cmp.Compare(a.Frequency, b.Frequency) }
	return []float64{
		slices.MinFunc(line, byFrequency).Bias, slices.MaxFunc(line, byFrequency).Bias, (line[0].Bias + line[len(line)-1].Bias) / 2,
	}[random.IntN(3)]
}
