package infer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/rs/zerolog"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/whiten"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// FitOptions say how to fit an experiment to its points.
type FitOptions struct {
	// Truncations run from rough to fine. Without any, the experiment's is used. What one leaves out is chosen.
	Truncations []physics.Truncation
	Loss        fit.Loss
	// Sigma, if not zero, is every point's absolute error.
	Sigma float64
	// Resolution is how well noise-free points are known. Their residuals are not taken to scatter by less.
	Resolution float64
	// Vouched says that an earlier stage chose the start values, after its own search.
	Vouched bool
	// Wander lets the flux jump and bend where the residuals call for it.
	Wander bool
	// LineErrors allows for errors that the points along a line share.
	LineErrors bool
	Reporter
}

// A Reporter hears of long work.
type Reporter struct {
	Log      zerolog.Logger
	Progress func(done, total int) // may be nil
}

func (r Reporter) report(done, total int) {
	if r.Progress != nil {
		r.Progress(done, total)
	}
}

// A MisfitError says that no values were found at which the model describes the points.
type MisfitError struct{ error }

// A fitter is one fit of an experiment to its points.
type fitter struct {
	FitOptions
	*Experiment
	asked []physics.Probe // for each point
	lines *lineModel      // gives what is asked, for the present circuit and truncation
	steps int
}

// Fit finds the values at which the circuit's lines pass best through the points that have a line.
func Fit(ctx context.Context, e Experiment, options FitOptions) (*Solution, error) {
	s, err := fitOnce(ctx, e, options)
	coarse := func(d doubt.Doubt) bool { return d.Code == codeTruncation && d.Grave }
	if err != nil || !slices.ContainsFunc(s.Doubts, coarse) || options.Truncations != nil || e.Truncation.Exceeds(physics.Truncation{}) {
		return s, err
	}
	// The truncation was our choice, and the last steps have brought a level that it drops into resonance.
	larger, err := s.Circuit.Larger(s.Truncation, s.Circuit.Axes())
	if err != nil {
		return s, nil
	}
	options.Truncations = []physics.Truncation{larger}
	return fitOnce(ctx, e, options)
}

func fitOnce(ctx context.Context, e Experiment, options FitOptions) (*Solution, error) {
	s := &Solution{}
	f := &fitter{FitOptions: options, Experiment: &e}
	if s.Unassigned = f.keepAssigned(); e.Points == nil {
		return nil, errors.New("no point has a line: assign lines first, with assign-by-model or a line column")
	}
	var err error
	if f.asked, err = e.probes(e.Points); err != nil {
		return nil, err
	}
	if !f.Wander {
		e.Setup = e.WithWander(nil)
	}
	truncations, start := f.Truncations, e.Setup
	if truncations == nil {
		truncations = []physics.Truncation{e.Truncation}
	}
	var solved *fit.Result
	for i, given := range truncations {
		if solved, err = f.fitAt(ctx, given, i == 0, i < len(truncations)-1); err != nil {
			return nil, err
		}
	}
	if err := f.refuseMisfit(solved); err != nil {
		return nil, MisfitError{err}
	}
	solved, found, err := f.fitWander(ctx, solved)
	if err != nil {
		return nil, err
	}
	if err := f.describe(ctx, s, solved, found, start); err != nil {
		return nil, err
	}
	s.raise(slices.Concat(f.residualDoubts(solved), f.structureDoubts(s, found), s.modeDoubts())...)
	// A systematic shift matters once it is a fair share of the noise, or of the error that the recipe states.
	negligible := max(cmp.Or(f.Sigma, slices.Min(solved.Spreads)/4), 2*LineTolerance)
	if f.LineErrors {
		// These errors already allow for a shift of each whole line by at least this much.
		narrowest, _ := spectrum.Extent(f.Points, func(p spectrum.Point) float64 { return p.Width })
		negligible = max(negligible, LeastLineShare*narrowest)
	}
	if err := s.conclude(ctx, negligible); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(e.Scans, func(scan spectrum.Points) bool { return scan.Filtered }) {
		s.raise(doubt.Minor(CodeFilterShift, "The points come from the filter, which shifts lines where they curve or come close. "+
			"These errors leave that shift out; a refine stage removes it."))
	}
	return s, nil
}

// describe fills in the solution: the robust fit itself, or a last one that allows for the errors along the lines.
func (f *fitter) describe(ctx context.Context, s *Solution, solved *fit.Result, found *structure, start Setup) error {
	var err error
	problem := f.problem(f.Points, f.lines.at)
	s.Experiment, s.Errors = *f.Experiment, solved.Errors
	s.Residual, s.Inlier, s.Sigma, s.Weight = solved.Residual, solved.Inlier, slices.Clone(solved.Sigma), solved.Weight
	var whitening whiten.Transform
	if f.LineErrors {
		// Where the recipe states the errors, or too few points can test them, they stay as they are.
		floor := make([]float64, len(s.Sigma))
		if f.Sigma > 0 || solved.Freedom < fit.FewestFreedom && f.sigmas(f.Points) != nil {
			floor = f.sigmas(f.Points)
		}
		s.shareLineErrors(found, floor)
		s.Dressed = true
		refit := s.refitWith
		if f.Vouched {
			refit = s.refitWithoutLoneWitnesses
		}
		if problem, solved, err = refit(ctx, f.lines.at); err != nil {
			return err
		}
		f.Values = s.Values
		whitening, _, _ = s.observations()
	}
	f.Valley = nil
	s.raise(f.unseenGap(ctx, problem, solved)...)
	err = f.profile(ctx, problem, whitening, solved, f.carried(start, start.Values, nil))
	s.Rivals, s.Valley = f.Rivals, f.Valley
	return err
}

// RefitDoubts returns what a fit to the points of this solution must say, since it sees only their own errors.
func (s *Solution) RefitDoubts() []doubt.Doubt {
	if s.Skews == nil {
		return nil
	}
	return []doubt.Doubt{doubt.Minor(codeSharedLeftOut, "These errors leave out what the refined points share: each line's shift, and the "+
		"noise that close lines have in common. They may be too small. To keep that, give these params to the fit before the refine stage.")}
}

// keepAssigned leaves the points that have a line, and returns the others.
func (f *fitter) keepAssigned() (unassigned []spectrum.Point) {
	all := f.Points
	f.Points = nil
	for _, p := range all {
		if p.Line == "" {
			unassigned = append(unassigned, p)
		} else {
			f.Points = append(f.Points, p)
		}
	}
	// One order, whatever the table's, gives one result; and it puts each line's neighbours side by side.
	slices.SortStableFunc(f.Points, func(a, b spectrum.Point) int {
		return cmp.Or(cmp.Compare(a.Scan, b.Scan), cmp.Compare(a.Line, b.Line), cmp.Compare(a.Bias, b.Bias), cmp.Compare(a.Frequency, b.Frequency))
	})
	return unassigned
}

// fitAt fits at one truncation. What the recipe left out of it is chosen at the start values, and chosen again
// for as long as the fitted values need more.
func (f *fitter) fitAt(ctx context.Context, given physics.Truncation, first, rough bool) (*fit.Result, error) {
	const maxChoices, roughTolerance = 3, 100 * LineTolerance
	tolerance := LineTolerance
	if rough {
		tolerance = roughTolerance
	}
	var solved *fit.Result
	for range maxChoices {
		chosen, err := f.Circuit.ChooseTruncation(ctx, f.Values, f.asked, given, tolerance)
		if err != nil && solved == nil {
			return nil, fmt.Errorf("at the start values: %w", err)
		}
		if err != nil {
			return nil, fmt.Errorf("the fit ran to %s, far from its start: %w", f.FreeText(f.Values), err)
		}
		if solved != nil && !chosen.Exceeds(f.Truncation) {
			break
		}
		if f.lines, err = newLineModel(f.Circuit, chosen, f.asked, tolerance); err != nil {
			return nil, err
		}
		problem := f.problem(f.Points, f.lines.at)
		problem.Rough = rough
		restart, solve := first && solved == nil && !f.Vouched, f.solveNearby
		if restart {
			solve = fit.Solve
		}
		if solved, err = solve(ctx, problem); err != nil {
			return nil, err
		}
		if restart {
			if solved, err = f.restart(ctx, chosen, problem, solved); err != nil {
				return nil, err
			}
		}
		if solved, err = f.recentre(ctx, problem, solved); err != nil {
			return nil, err
		}
		f.Values, f.Truncation = solved.Values, chosen
		f.Log.Debug().Stringer("truncation", chosen).Int("evaluations", solved.Evaluations).Str("values", f.FreeText(f.Values)).Msg("fitted")
		if f.movedLittle(problem, solved.Values) {
			break
		}
	}
	return solved, nil
}

// problem states the fit to some of the points, which are sorted by scan, line and bias.
func (f *fitter) problem(points []spectrum.Point, model fit.Model) *fit.Problem {
	problem := &fit.Problem{
		Parameters: f.Parameters(), Sigma: f.sigmas(points), Absolute: f.Sigma > 0, Runs: lineRuns(points),
		Loss: f.Loss, Resolution: max(Resolution, f.Resolution),
		Model: model,
		Step: func() {
			// Nobody knows the number of steps beforehand. This bar slows as it fills.
			f.steps++
			f.report(f.steps, f.steps+15)
		},
	}
	problem.Overlap = overlaps(points, problem.Runs, f.Scans)
	problem.Steepness = steepness(points, problem.Runs)
	for _, p := range points {
		problem.Observed, problem.Group = append(problem.Observed, p.Frequency), append(problem.Group, p.Scan)
	}
	return problem
}

func sigmaOf(p spectrum.Point) float64 { return p.Sigma }
func widthOf(p spectrum.Point) float64 { return p.Width }

// sigmas returns nil where the points weigh equally. A point without an error among others takes the typical one.
func (f *fitter) sigmas(points []spectrum.Point) []float64 {
	typical := medianOf(points, sigmaOf)
	if typical == 0 && f.Sigma == 0 {
		return nil
	}
	sigmas := make([]float64, len(points))
	for i, p := range points {
		sigmas[i] = cmp.Or(f.Sigma, p.Sigma, typical)
	}
	return sigmas
}

// recentre moves the free anchors by whole periods, so that the first is the one nearest the middle of its sweep, unless
// the recipe's prior or bounds hold it elsewhere. Solving again there gives it its own errors.
func (f *fitter) recentre(ctx context.Context, problem *fit.Problem, solved *fit.Result) (*fit.Result, error) {
	first := f.Circuit.IndexIn(f.firstSeen(), physics.RoleAnchor)
	if first < 0 || !f.Circuit.Model.Traits().Periodic || problem.Parameters[first].PriorWidth > 0 {
		return solved, nil
	}
	values, target := slices.Clone(solved.Values), f.Middle(f.firstSeen())
	for i, spec := range f.Circuit.Params() {
		p := problem.Parameters[i]
		if spec.Role != physics.RoleAnchor || p.Fixed {
			continue
		}
		// A sweep of just one period has an anchor at each end. The start decides between them, not noise or rounding.
		const tie = 0.005
		period := f.Circuit.Repeat(values, spec.Name)
		turns := (target - values[i]) / period
		if moved := values[i] + period*math.Round(turns-math.Copysign(tie, turns)); moved >= p.Min && moved <= p.Max {
			values[i] = moved
		}
		target = values[first] // the other scans' anchors go beside it
	}
	if slices.Equal(values, solved.Values) {
		return solved, nil
	}
	moved, err := fit.Solve(ctx, problem.From(values))
	if err != nil || moved.Spread < 1.5*solved.Spread {
		return moved, err
	}
	// A resonator's slope makes the lines differ from one period to the next.
	return solved, nil
}
