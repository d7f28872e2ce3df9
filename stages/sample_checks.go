package stages

import (
	"context"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// enlargeTruncation looks at the outermost draws, where the truncation that served the best fit may no longer do. It
// reports whether it chose a larger one, and records by how much the one that the draws came from is off.
func (j *sampleJob) enlargeTruncation(ctx context.Context, allowed bool) (bool, error) {
	own, err := j.circuit.TruncationError(ctx, j.fitted.Setup.Values, j.probes, j.truncation)
	if err != nil {
		return false, ctx.Err() // the fit has warned of it
	}
	// A truncation that was poor at the best fit is the recipe's choice, and the fit has warned of that too.
	negligible, worst, outermost := max(j.fitted.commonError()/4, 2*lineTolerance, 2*own), 0.0, []float64(nil)
	for _, values := range j.drawn.Extremes {
		shift, err := j.circuit.TruncationError(ctx, values, j.probes, j.truncation)
		if err == nil && shift > max(worst, negligible) {
			worst, outermost = shift, values
		}
	}
	if j.truncationError = worst; outermost == nil || !allowed {
		return false, ctx.Err()
	}
	chosen, err := j.circuit.ChooseTruncation(ctx, outermost, j.probes, physics.Truncation{}, lineTolerance)
	if err != nil || !truncationOf(chosen).exceeds(truncationOf(j.truncation)) {
		return false, ctx.Err()
	}
	j.truncation = largerOf(j.circuit, chosen, j.truncation)
	return true, nil
}

// largerOf takes each size from the truncation in which it is larger.
func largerOf(circuit physics.Circuit, a, b physics.Truncation) physics.Truncation {
	for _, axis := range circuit.Axes() {
		a = axis.With(a, max(axis.Size(a), axis.Size(b)))
	}
	return a
}

// checkAgainstMap says how well the slices' positions stand in for the map's pixels, as the spread of the gap
// between their log likelihoods over some draws.
func (j *sampleJob) checkAgainstMap(ctx context.Context, in *pipeline.Inputs) (float64, error) {
	const trials = 12
	m, err := pipeline.Input[mapData](in, mapType)
	if err != nil {
		return 0, err
	}
	solver, err := j.circuit.NewSolver(j.truncation)
	if err != nil {
		return 0, err
	}
	points, features := j.fitted.Points.List, j.fitted.features(m.Map, true)
	shifts := make([][][]float64, trials)
	for trial := range shifts {
		at := trial * j.Chains * j.Draws / trials
		frequencies, err := solver.Frequencies(ctx, j.drawn.Chains[at/j.Draws].Draws[at%j.Draws], j.probes)
		if err != nil {
			return 0, err
		}
		shifts[trial] = make([][]float64, len(m.Bias))
		for i, p := range points {
			frequencies[i] -= p.Frequency - j.fitted.Residual[i]
		}
		moves := j.fitted.lessShifts(frequencies)
		for i, p := range points {
			bias := nearestBias(m.Map, p.Bias)
			shifts[trial][bias] = append(shifts[trial][bias], j.fitted.noiseShare(i)*moves[i])
		}
	}
	gaps, err := lineshape.Nonlinearity(ctx, m.Map, features, shifts)
	if err != nil {
		return 0, err
	}
	return stat.StdDev(gaps, nil), nil
}
