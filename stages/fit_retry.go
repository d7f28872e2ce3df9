package stages

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

const (
	// Residuals of poorMisfit times the points' own noise send the fit looking for a better minimum.
	poorMisfit = 3
	// retryPoints is how many of each line's points serve to try other starts.
	retryPoints      = 12
	retryEvaluations = 60
)

// retryStarts says how many other starts each model is cheap enough to try.
func retryStarts(t physics.Truncation) int {
	switch {
	case truncationOf(t).lattice():
		return 0
	case t.QubitLevels > 0:
		return 10
	}
	return 40
}

// noiseLevel is how far a right model would miss a typical point.
func (j *fitJob) noiseLevel() float64 {
	return max(j.statedNoise(), localScatter(j.points.List), lineTolerance)
}

// statedNoise is what the recipe or the points say of their errors, or zero.
func (j *fitJob) statedNoise() float64 {
	return max(j.resolution, cmp.Or(float64(j.Sigma), medianOf(j.points.List, func(p spectrum.Point) float64 { return p.Sigma })))
}

// hopedNoise is the noise level to search with. Between sparse points a line bends, which passes for scatter and
// would excuse a wrong minimum, so scatter counts only up to a small share of the lines' swing.
func (j *fitJob) hopedNoise() float64 {
	return min(j.noiseLevel(), max(j.statedNoise(), lineSwing(j.points.List)/500, lineTolerance))
}

// poor reports whether a better minimum is worth looking for. A robust loss can settle on some of the points and
// call the rest outliers, so those count too.
func (j *fitJob) poor(solved *fit.Result, noise float64) bool {
	return !solved.Converged || solved.Spread > poorMisfit*noise || j.missedLines(solved) != nil ||
		float64(countTrue(solved.Inlier)) < 0.85*float64(len(solved.Inlier))
}

// missedLines returns the lines of which most points are outliers.
func (j *fitJob) missedLines(solved *fit.Result) []string {
	var missed []string
	for _, run := range lineRuns(j.points.List) {
		if 2*countTrue(solved.Inlier[run[0]:run[0]+len(run)]) < len(run) {
			missed = append(missed, j.points.List[run[0]].Line)
		}
	}
	return missed
}

// retry tries other starts on a few of the points where the fit from the recipe's start is poor.
func (j *fitJob) retry(ctx context.Context, truncation physics.Truncation, whole *fit.Problem, solved *fit.Result) (*fit.Result, error) {
	if retryStarts(truncation) == 0 || fit.Free(whole.Parameters) == nil || !j.poor(solved, j.hopedNoise()) {
		return solved, nil
	}
	var (
		points []spectrum.Point
		probes []physics.Probe
	)
	for _, run := range lineRuns(j.points.List) {
		count := min(len(run), max(retryPoints, 3*retryPoints/len(whole.Runs)))
		for n := range count {
			i := run[(2*n+1)*len(run)/(2*count)]
			points, probes = append(points, j.points.List[i]), append(probes, j.probes[i])
		}
	}
	few, err := j.problem(truncation, points, probes)
	if err != nil {
		return nil, err
	}
	few.Rough, few.MaxEvaluations = true, retryEvaluations
	noise, random := j.hopedNoise(), rand.New(rand.NewPCG(1, 1))
	var best *fit.Result
	for range retryStarts(truncation) {
		// A start at which the model fails is just a bad start.
		trial, err := fit.Solve(ctx, few.From(j.otherStart(whole.Parameters, random)))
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
	if !j.poor(solved, j.noiseLevel()) && other.Spread > solved.Spread/2 {
		return solved, nil
	}
	j.in.Log.Info().Msg("the start values led to a poor minimum; another start found a better one")
	return other, nil
}

// otherStart scatters the free parameters about the recipe's start. The anchor goes to where a line turns, since
// lines turn at zero and at half flux.
func (j *fitJob) otherStart(parameters []fit.Parameter, random *rand.Rand) []float64 {
	values, width := fit.Values(parameters), 0.2+1.3*random.Float64()
	low, high := extent(j.points.List, biasOf)
	for _, i := range fit.Free(parameters) {
		switch p := parameters[i]; {
		case p.PriorWidth > 0:
			values[i] = p.PriorMean + p.PriorWidth*random.NormFloat64()
		case isAnchor(p.Name):
			values[i] = j.turningBias(random)
		case p.Name == "period" && random.IntN(2) == 0 && high > low:
			values[i] = (high - low) * math.Exp(3*random.Float64()-0.7)
		case p.Name == "fr" && random.IntN(2) == 0:
			values[i] = j.points.List[random.IntN(len(j.points.List))].Frequency
		case p.Max-p.Min < math.Inf(1):
			values[i] = p.Min + (p.Max-p.Min)*random.Float64()
		default:
			values[i] *= math.Exp(width * random.NormFloat64())
		}
		if p := parameters[i]; values[i] < p.Min || values[i] > p.Max || p.Log && values[i] <= 0 {
			values[i] = p.Value
		}
	}
	return values
}

func (j *fitJob) turningBias(random *rand.Rand) float64 {
	runs := lineRuns(j.points.List)
	run := runs[random.IntN(len(runs))]
	line := j.points.List[run[0] : run[0]+len(run)]
	byFrequency := func(a, b spectrum.Point) int { return cmp.Compare(a.Frequency, b.Frequency) }
	return []float64{
		slices.MinFunc(line, byFrequency).Bias, slices.MaxFunc(line, byFrequency).Bias, (line[0].Bias + line[len(line)-1].Bias) / 2,
	}[random.IntN(3)]
}

// refuseMisfit fails a fit that does not describe the points at all. A smaller misfit gets a warning, and so does
// one that the recipe forced, by holding every value or by a bound.
func (j *fitJob) refuseMisfit(solved *fit.Result) error {
	parameters := j.parameters()
	if j.vouched || fit.Free(parameters) == nil {
		return nil
	}
	for _, i := range fit.Free(parameters) {
		given := j.setup.Params[parameters[i].Name]
		if given.Min != nil && solved.Values[i] == given.Min.Number || given.Max != nil && solved.Values[i] == given.Max.Number {
			return nil
		}
	}
	width := cmp.Or(medianOf(j.points.List, func(p spectrum.Point) float64 { return p.Width }), 2*j.points.Blur.Frequency)
	swing := lineSwing(j.points.List)
	if solved.Spread > max(2*poorMisfit*j.noiseLevel(), width/4, swing/10) {
		return fmt.Errorf("the fit found no values at which the %s model describes the points: it misses them by about %s, "+
			"where their own noise is %s (it ended at %s); check the start values, the model and which line is which%s",
			j.setup.Model, frequencyText(solved.Spread), frequencyText(j.noiseLevel()), j.valuesText(), j.setup.fluxAdvice())
	}
	return nil
}

func countTrue(flags []bool) int {
	count := 0
	for _, flag := range flags {
		if flag {
			count++
		}
	}
	return count
}
