package infer

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/whiten"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A Solution is an experiment with its best values, and all that is known of their errors.
type Solution struct {
	// Experiment holds the fitted values, the truncation that the fit ended with, and the points that were fitted.
	// Each of those has a line, and an entry in Residual, Inlier and Sigma.
	Experiment
	// Unassigned are the points that had no line.
	Unassigned []spectrum.Point `json:",omitempty"`
	Residual   []float64        // the point's frequency minus the model's
	Inlier     []bool
	// Sigma makes the inliers, as independent Gaussian observations, tell just what they told the fit, once Couplings
	// and Shared are allowed for.
	Sigma []float64
	// Weight is what a robust fit left of each point's weight.
	Weight []float64 `json:",omitempty"`
	// Couplings are set where points at one bias share their noise.
	Couplings []whiten.Coupling `json:",omitempty"`
	// Shared are errors that many points have in common.
	Shared []SharedError `json:",omitempty"`
	// Dressed says that the errors allow for the parameters' Dressing. The lines see only the dressed values, so that is no part
	// of Errors, and no prediction carries it.
	Dressed bool `json:",omitempty"`
	// Skews holds each scan's and line's skew, in radians, after a fit of line shapes.
	Skews  []map[string]float64 `json:",omitempty"`
	Errors *fit.Errors
	// TruncationError is how far a clearly larger truncation moves the lines, and nil if that could not be found.
	TruncationError *float64
	// Doubts are this fit's own.
	Doubts []doubt.Doubt `json:"-"`
}

// A SharedError is one unknown of unit variance, which moves each of some points by its own amount.
type SharedError struct {
	Points  []int
	Amounts []float64
}

// whitening makes the points independent, where they have the errors sigma on their own.
func (s *Solution) whitening(couplings []whiten.Coupling, sigma []float64) whiten.Transform {
	w := whiten.Transform{Couplings: couplings}
	for _, shared := range s.Shared {
		amounts := make([]float64, len(sigma))
		for k, i := range shared.Points {
			amounts[i] = shared.Amounts[k]
		}
		w.Share(amounts, sigma)
	}
	return w
}

// observations restates the points as independent Gaussian observations that tell what they told the fit. The transform
// turns the model's frequencies into those.
func (s *Solution) observations() (w whiten.Transform, observed, sigma []float64) {
	observed, sigma = make([]float64, len(s.Sigma)), slices.Clone(s.Sigma)
	for i, p := range s.Points {
		// Each point pulls on the best fit as hard as it did under the loss, so the posterior peaks there.
		switch observed[i] = p.Frequency; {
		case s.Weight != nil && s.Inlier[i]:
			observed[i] -= (1 - s.Weight[i]) * s.Residual[i]
		case s.Weight != nil:
			sigma[i] /= math.Sqrt(s.Weight[i])
		case !s.Inlier[i]:
			sigma[i] = math.Inf(1)
		}
	}
	w = s.whitening(s.Couplings, sigma)
	return w, w.Apply(observed, 1), sigma
}

// refit fits the inliers by generalised least squares, under the errors that the solution states. It returns the
// whitened problem and its result, and sets Values, Errors and Residual.
func (s *Solution) refit(ctx context.Context) (*fit.Problem, *fit.Result, error) {
	probes, err := s.probes(s.Points)
	if err != nil {
		return nil, nil, err
	}
	lines, err := newLineModel(s.Circuit, s.Truncation, probes, 0)
	if err != nil {
		return nil, nil, err
	}
	return s.refitWith(ctx, lines.at)
}

// refitWith is refit, given the model of the points' lines.
func (s *Solution) refitWith(ctx context.Context, lines fit.Model) (*fit.Problem, *fit.Result, error) {
	const leftOut = 1e9 // times its error, for an outlier
	s.Weight = nil
	whitening, observed, sigma := s.observations()
	for i := range sigma {
		sigma[i] = min(sigma[i], leftOut*s.Sigma[i])
	}
	problem := &fit.Problem{Parameters: s.Parameters(), Model: whitening.Model(lines), Observed: observed, Sigma: sigma,
		Absolute: true, Loss: fit.Linear, Resolution: Resolution}
	solved, err := fit.Solve(ctx, problem)
	if err != nil {
		return nil, nil, err
	}
	if !solved.Converged {
		s.raise(doubt.Grave(codeUnsettled, "The fit had not settled after %d steps, so these values are not its minimum.", solved.Evaluations))
	}
	s.Values, s.Errors = solved.Values, solved.Errors
	if s.Residual, _, err = lines(ctx, s.Values, nil); err != nil {
		return nil, nil, err
	}
	floats.Scale(-1, s.Residual)
	for i, p := range s.Points {
		s.Residual[i] += p.Frequency
	}
	return problem, solved, nil
}

// lessShared takes from each point's move what the shared errors would take up.
func (s *Solution) lessShared(moves []float64) []float64 {
	_, _, sigma := s.observations()
	return s.whitening(nil, sigma).Apply(moves, 1)
}

// commonError is that of the mean of all the points. A shift of all the lines matters once it nears that.
func (s *Solution) commonError() float64 {
	information := 0.0
	for _, sigma := range s.Sigma {
		information += 1 / (sigma * sigma)
	}
	return 1 / math.Sqrt(information)
}

// A Tally says how well some points are fitted.
type Tally struct {
	Points, Inliers int
	RMS             float64 // of the inliers' residuals
}

// Tally counts the points that are chosen, or all for nil.
func (s *Solution) Tally(chosen func(spectrum.Point) bool) (t Tally) {
	for i, p := range s.Points {
		if chosen != nil && !chosen(p) {
			continue
		}
		t.Points++
		if s.Inlier[i] {
			t.Inliers++
			t.RMS += s.Residual[i] * s.Residual[i]
		}
	}
	t.RMS = math.Sqrt(t.RMS / float64(max(t.Inliers, 1)))
	return t
}

// conclude adds the doubts that any fit can have. It warns of a truncation that moves the lines by more than negligible.
func (s *Solution) conclude(ctx context.Context, negligible float64) error {
	s.Doubts = slices.Concat(s.Doubts, s.sweepDoubts(), s.emptyScanDoubts(), s.parameterDoubts())
	probes, err := s.probes(s.Points)
	if err != nil {
		return err
	}
	switch shift, err := s.Circuit.TruncationError(ctx, s.Values, probes, s.Truncation); {
	case ctx.Err() != nil:
		return ctx.Err()
	case err != nil:
		s.raise(doubt.Minor(codeTruncation, "The truncation {%s} could not be checked: %v.", s.Truncation, err))
	default:
		if s.TruncationError = &shift; shift > negligible {
			s.raise(doubt.Grave(codeTruncation, "The truncation {%s} is too small: a larger one moves the lines by up to %s, "+
				"which the errors leave out. Raise it, or leave truncation out.", s.Truncation, wording.Frequency(shift)))
		}
	}
	solver, err := s.Circuit.NewSolver(s.Truncation)
	if err != nil {
		return err
	}
	poor, err := OverlapDoubts(ctx, solver, s.Values, probes)
	s.raise(poor...)
	return err
}

func (s *Solution) raise(doubts ...doubt.Doubt) { s.Doubts = append(s.Doubts, doubts...) }

func (e *Experiment) emptyScanDoubts() (doubts []doubt.Doubt) {
	var empty []string
	for scan := range e.Scans {
		if e.Scan(scan).List == nil {
			empty = append(empty, ordinal(scan))
		}
	}
	if empty == nil {
		return nil
	}
	return []doubt.Doubt{doubt.Minor(CodeEmptyScan, "Scan %s of %d has no point on a line, so the fit rests on the others. "+
		"Look at its picture, and at its place in from.", wording.List(empty), len(e.Scans))}
}

// OverlapDoubts names the lines between bare states that have, somewhere, less than half in common with their levels.
func OverlapDoubts(ctx context.Context, solver *physics.Solver, values []float64, probes []physics.Probe) ([]doubt.Doubt, error) {
	probes = slices.DeleteFunc(slices.Clone(probes), func(p physics.Probe) bool { return !p.Line.From.Bare && !p.Line.To.Bare })
	if len(probes) == 0 {
		return nil, nil
	}
	overlaps, err := solver.Overlaps(ctx, values, probes)
	if err != nil {
		return nil, err
	}
	var lines []string
	for i, overlap := range overlaps {
		if name := probes[i].Line.String(); overlap <= 0.5 && !slices.Contains(lines, name) {
			lines = append(lines, name)
		}
	}
	if lines == nil {
		return nil, nil
	}
	worst := slices.Index(overlaps, slices.Min(overlaps))
	return []doubt.Doubt{doubt.Minor(codeOverlap, "The levels of %s are not always like their bare states: the overlap falls to %.0f%% at bias %.5g, "+
		"and such a name can jump from one level to another. Count levels by energy, as in 0->1.",
		wording.List(lines), 100*overlaps[worst], probes[worst].Bias)}, nil
}
