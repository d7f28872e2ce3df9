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

// poor reports whether a better minimum is worth looking for, if each scan has the noise that level says. A robust loss
// can settle on some of the points and call the rest outliers, so those count too.
func (f *fitter) poor(solved *fit.Result, level func(scanNoise) float64) bool {
	misses := func(scan int) bool { return solved.Spreads[scan] > poorMisfit*level(f.noiseIn(scan)) }
	return !solved.Converged || slices.ContainsFunc(f.seen(), misses) || f.missedLines(solved) != nil ||
		float64(countTrue(solved.Inlier)) < 0.85*float64(len(solved.Inlier))
}

// restart tries other starts on a few of the points where the fit from the recipe's start is poor.
func (f *fitter) restart(ctx context.Context, truncation physics.Truncation, whole *fit.Problem, solved *fit.Result) (*fit.Result, error) {
	if f.restarts(truncation) == 0 || fit.Free(whole.Parameters) == nil || !f.poor(solved, scanNoise.hoped) {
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
	if !f.poor(solved, scanNoise.level) && other.Spread > solved.Spread/2 {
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
