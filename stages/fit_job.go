package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
	"fluxtrace/pipeline"
)

// modelResolution, in GHz, is how closely any model is trusted. It keeps the errors of a fit to exact points from
// shrinking to those of rounding.
const modelResolution = 1e-6

// A fitJob is one fit of a model to points.
type fitJob struct {
	*FitSettings
	in      *pipeline.Inputs
	setup   modelSetup
	points  spectrum.Points
	vouched bool     // an earlier stage chose the start values, after its own search
	doubts  []string // warnings that a fit built on this one must repeat
	// resolution is how well noise-free points are known. Their residuals are not taken to scatter by less.
	resolution float64

	circuit    physics.Circuit
	probes     []physics.Probe
	unassigned []spectrum.Point
	steps      int
}

func (j *fitJob) run(ctx context.Context) (pipeline.Output, error) {
	if err := j.prepare(); err != nil {
		return pipeline.Output{}, err
	}
	truncations := j.Truncation
	if truncations == nil {
		truncations = Truncations{j.setup.Truncation}
	}
	start := j.setup.Values
	var solved *fit.Result
	for i, given := range truncations {
		var err error
		if solved, err = j.fitAt(ctx, given, i == 0, i < len(truncations)-1); err != nil {
			return pipeline.Output{}, err
		}
	}
	if err := j.refuseMisfit(solved); err != nil {
		return pipeline.Output{}, pipeline.SeePicture(j.in.From, err)
	}
	if err := j.followValleys(ctx, solved, start); err != nil {
		return pipeline.Output{}, err
	}
	return j.output(ctx, solved)
}

func (j *fitJob) prepare() (err error) {
	if j.circuit, err = j.setup.circuit(); err != nil {
		return err
	}
	all := j.points.List
	j.points.List = nil
	for _, p := range all {
		if p.Line == "" {
			j.unassigned = append(j.unassigned, p)
		} else {
			j.points.List = append(j.points.List, p)
		}
	}
	if j.points.List == nil {
		return errors.New("no point has a line: assign lines first, with assign-by-model or a line column")
	}
	// One order, whatever the table's, gives one result; and it puts each line's neighbours side by side.
	slices.SortStableFunc(j.points.List, func(a, b spectrum.Point) int {
		return cmp.Or(cmp.Compare(a.Line, b.Line), cmp.Compare(a.Bias, b.Bias), cmp.Compare(a.Frequency, b.Frequency))
	})
	j.probes, err = probesOf(j.circuit, j.points.List)
	return err
}

// fitAt fits at one truncation. What the recipe left out of it is chosen at the start values, and chosen again
// for as long as the fitted values need more.
func (j *fitJob) fitAt(ctx context.Context, given Truncation, first, rough bool) (*fit.Result, error) {
	const maxChoices, roughTolerance = 3, 100 * lineTolerance
	tolerance := lineTolerance
	if rough {
		tolerance = roughTolerance
	}
	var solved *fit.Result
	for range maxChoices {
		chosen, err := j.circuit.ChooseTruncation(ctx, j.setup.Values, j.probes, given.physics(), tolerance)
		if err != nil && solved == nil {
			return nil, fmt.Errorf("at the start values: %w", err)
		}
		if err != nil {
			return nil, fmt.Errorf("the fit ran to %s, far from its start: %w", j.valuesText(), err)
		}
		if solved != nil && !truncationOf(chosen).exceeds(j.setup.Truncation) {
			break
		}
		problem, err := j.problem(chosen, j.points.List, j.probes)
		if err != nil {
			return nil, err
		}
		problem.Rough = rough
		restart := first && solved == nil && !j.vouched
		if solved, err = fit.Solve(ctx, problem); err != nil {
			return nil, err
		}
		if restart {
			if solved, err = j.retry(ctx, chosen, problem, solved); err != nil {
				return nil, err
			}
		}
		if solved, err = j.recentre(ctx, problem, solved); err != nil {
			return nil, err
		}
		j.setup.Values, j.setup.Truncation = solved.Values, truncationOf(chosen)
		j.in.Log.Debug().Stringer("truncation", j.setup.Truncation).Int("evaluations", solved.Evaluations).
			Str("values", j.valuesText()).Msg("fitted")
	}
	return solved, nil
}

// problem states the fit to some of the points, which are sorted by line and bias.
func (j *fitJob) problem(truncation physics.Truncation, points []spectrum.Point, probes []physics.Probe) (*fit.Problem, error) {
	solver, err := j.circuit.NewSolver(truncation)
	if err != nil {
		return nil, err
	}
	problem := &fit.Problem{
		Parameters: j.parameters(), Sigma: j.sigmas(points), Absolute: j.Sigma > 0, Runs: lineRuns(points),
		Loss: losses[j.Loss], Resolution: max(modelResolution, j.resolution),
		Model: modelAt(solver, probes),
		Step: func() {
			// Nobody knows the number of steps beforehand. This bar slows as it fills.
			j.steps++
			j.in.Progress(j.steps, j.steps+15)
		},
	}
	problem.Overlap = overlaps(points, problem.Runs, j.points.Blur.Bias, j.points.Blur.Frequency)
	problem.Steepness = steepness(points, problem.Runs)
	for _, p := range points {
		problem.Observed = append(problem.Observed, p.Frequency)
	}
	return problem, nil
}

func (j *fitJob) parameters() []fit.Parameter {
	return j.setup.spannedParameters(j.circuit, j.points.List)
}

// sigmas returns nil where the points weigh equally. A point without an error among others takes the typical one.
func (j *fitJob) sigmas(points []spectrum.Point) []float64 {
	typical := medianOf(points, func(p spectrum.Point) float64 { return p.Sigma })
	if typical == 0 && j.Sigma == 0 {
		return nil
	}
	sigmas := make([]float64, len(points))
	for i, p := range points {
		sigmas[i] = cmp.Or(float64(j.Sigma), p.Sigma, typical)
	}
	return sigmas
}

// recentre moves a free anchor by whole periods to the one nearest the middle of the sweep, unless the recipe's
// prior or bounds hold it elsewhere. Solving again there gives it its own errors.
func (j *fitJob) recentre(ctx context.Context, problem *fit.Problem, solved *fit.Result) (*fit.Result, error) {
	specs := j.circuit.Params()
	anchor, period := anchorIndex(specs), solved.Values[paramIndex(specs, "period")]
	p := problem.Parameters[anchor]
	if p.Fixed || p.PriorWidth > 0 || j.setup.Model == rabiModel {
		return solved, nil
	}
	values := slices.Clone(solved.Values)
	// A sweep of just one period has an anchor at each end. The start decides between them, not noise or rounding.
	const tie = 0.005
	turns := (j.points.MiddleBias() - values[anchor]) / period
	values[anchor] += period * math.Round(turns-math.Copysign(tie, turns))
	if values[anchor] == solved.Values[anchor] || values[anchor] < p.Min || values[anchor] > p.Max {
		return solved, nil
	}
	moved, err := fit.Solve(ctx, problem.From(values))
	if err != nil || moved.Spread < 1.5*solved.Spread {
		return moved, err
	}
	// A resonator's slope makes the lines differ from one period to the next.
	return solved, nil
}

func (j *fitJob) valuesText() string {
	var parts []string
	for _, p := range j.setup.parameters(j.circuit) {
		if !p.Fixed {
			parts = append(parts, fmt.Sprintf("%s %.5g", p.Name, p.Value))
		}
	}
	return listed(parts)
}
