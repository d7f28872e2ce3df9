package infer

import (
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

const (
	codeJump      = "flux-jump"
	codeDrift     = "flux-drift"
	codeStructure = "structured-residuals"
	codeMode      = "omitted-mode"
)

// LeastLineShare is the least error that a line's points share, over its width. A peak's place within its width depends
// on the line's shape and on the background beneath it, and the residuals cannot show the part of that which the
// parameters take up.
const LeastLineShare = 0.02

// fitWander finds the structure in a fit's residuals, and fits again for as long as that changes the wander.
func (f *fitter) fitWander(ctx context.Context, solved *fit.Result) (*fit.Result, *structure, error) {
	const turns = 4
	for turn := 1; ; turn++ {
		s, err := f.newStructure(ctx, solved)
		if err != nil {
			return nil, nil, err
		}
		if !f.Wander {
			s.chooseSizes(ctx)
			return solved, s, ctx.Err()
		}
		terms, before := s.chooseWander(ctx), f.WanderTerms()
		alike := func(a, b WanderTerm) bool {
			return a.Scan == b.Scan && a.Degree == b.Degree && (a.Degree > 0 || a.From == b.From) && math.Abs(math.Log(a.Prior/b.Prior)) < 1
		}
		if turn == turns || slices.EqualFunc(terms, before, alike) || ctx.Err() != nil {
			return solved, s, ctx.Err()
		}
		f.Setup = f.WithWander(terms)
		if f.lines, err = newLineModel(f.Circuit, f.Truncation, f.asked, LineTolerance); err != nil {
			return nil, nil, err
		}
		if solved, err = f.solveNearby(ctx, f.problem(f.Points, f.lines.at)); err != nil {
			return nil, nil, err
		}
		f.Values = solved.Values
	}
}

// shareLineErrors gives the solution the errors that its lines' points share, and the white noise that is left beside them.
func (s *Solution) shareLineErrors(found *structure, floor []float64) {
	for n, i := range found.kept {
		s.Sigma[i] = max(found.best.noise/found.weights[n], floor[i])
	}
	for _, run := range lineRuns(s.Points) {
		own := found.onLines[run[0] : run[0]+len(run)]
		low, high := spectrum.Extent(own, spectrum.FrequencyOf)
		for n, shape := range lineShapes(found.onLines, run) {
			for k, i := range shape.Points {
				// But for its offset, a line's error changes only as far as the line moves.
				width := s.Points[i].Width
				if n > 0 {
					width = min(width, high-low)
				}
				shape.Amounts[k] *= max(found.size(own[0].Scan, lineSize), LeastLineShare*width)
			}
			if slices.Max(shape.Amounts) > 0 {
				s.Shared = append(s.Shared, shape)
			}
		}
	}
}

// structureDoubts reports the wander that was fitted, and the structure that is left.
func (f *fitter) structureDoubts(s *Solution, found *structure) (doubts []doubt.Doubt) {
	for _, scan := range f.seen() {
		var jumps []string
		wander := s.WanderIn(scan)
		for _, jump := range wander.Jumps {
			jumps = append(jumps, fmt.Sprintf("by %s %s", s.fluxText(scan, jump.Size.Value), jump.where(s.Scan(scan))))
		}
		if jumps != nil {
			doubts = append(doubts, doubt.Minor(codeJump, "%sThe flux jumped %s. The fit allows for that, and its anchor holds below the first jump. "+
				"Set wander: false to fit without.", s.In(scan), wording.List(jumps)))
		}
		low, high := s.Scans[scan].Sweep[0], s.Scans[scan].Sweep[1]
		if low == high {
			low, high = spectrum.Extent(s.Scan(scan).List, spectrum.BiasOf)
		}
		if wander.Drift > mostBend*WanderReach(s.Circuit, s.Values, scan, high-low) {
			doubts = append(doubts, doubt.Grave(codeDrift,
				"%sThe fit bends the flux by %s rms to meet the points, far more than a flux line "+
					"usually drifts. The circuit or the model may be the wrong one.", s.In(scan),
				s.fluxText(scan, wander.Drift)))
		} else if wander.Drift > 0 {
			doubts = append(doubts, doubt.Minor(codeDrift, "%sThe flux drifts or bends by %s rms over the sweep. The fit and its errors allow for that, "+
				"and its anchor and period are the sweep's averages. Set wander: false to fit without.", s.In(scan), s.fluxText(scan, wander.Drift)))
		}
		// The filter's shift is structure too, and has its own doubt.
		size, noise := found.size(scan, lineSize), f.noiseIn(scan)
		switch {
		case size < 2*LineTolerance || found.lineEvidence(scan) < Decisive || s.Scans[scan].Filtered:
		case !f.LineErrors:
			doubts = append(doubts, doubt.Minor(codeStructure, "%sWhole stretches of the lines miss the model by about %s, so the points are not independent "+
				"and the errors may be too small. Set line_errors: true to allow for that%s.", s.In(scan), wording.Frequency(size), f.wanderAdvice()))
		case size > noise.level():
			doubts = append(doubts, doubt.Minor(codeStructure, "%sWhole stretches of the lines miss the model by about %s, which is more than their noise. "+
				"The errors allow for that. A fuller model may narrow them.", s.In(scan), wording.Frequency(size)))
		}
	}
	return doubts
}

func (f *fitter) wanderAdvice() string {
	if f.Wander {
		return ""
	}
	return ", and wander: true if the flux may have moved"
}

// fluxText words a change of a scan's bias, in flux quanta where there is a period.
func (s *Solution) fluxText(scan int, bias float64) string {
	if dial, ok := s.Circuit.Dial(scan); ok && s.Circuit.Model.Traits().Periodic {
		return fmt.Sprintf("%.2g flux quanta", bias/dial.Frame(s.Values).Period)
	}
	return fmt.Sprintf("%.2g in bias", bias)
}

// A Wandering is how one scan's flux departed from its bias, in the unit of the bias.
type Wandering struct {
	Jumps []Jump
	// Drift is the root mean square of the smooth part.
	Drift float64
}

// A Jump is a step that holds at all higher biases.
type Jump struct {
	Bias float64
	Size Estimate
}

func (j Jump) where(points spectrum.Points) string {
	if low, _ := spectrum.Extent(points.List, spectrum.BiasOf); j.Bias < low {
		return "before the scan"
	}
	return fmt.Sprintf("at bias %.4g", j.Bias)
}

// WanderIn returns one scan's.
func (s *Solution) WanderIn(scan int) Wandering { return s.wandering(scan, s.Errors.Stderr) }

// WanderOf returns one scan's, without errors.
func (s Setup) WanderOf(scan int) Wandering {
	return s.wandering(scan, func(int) float64 { return 0 })
}

func (s Setup) wandering(scan int, stderr func(i int) float64) (w Wandering) {
	terms := s.WanderTerms()
	for k, term := range terms {
		if i := len(s.Values) - len(terms) + k; term.Scan == scan && term.Degree == 0 {
			size := Estimate{Quantity: physics.Quantity{Unit: "bias", Value: term.Value}, Stderr: stderr(i)}
			w.Jumps = append(w.Jumps, Jump{term.From, size})
		} else if term.Scan == scan {
			w.Drift = math.Hypot(w.Drift, term.Value/math.Sqrt(float64(2*term.Degree+1)))
		}
	}
	slices.SortFunc(w.Jumps, func(a, b Jump) int { return int(math.Copysign(1, a.Bias-b.Bias)) })
	return w
}

// modeDoubts says whether a mode that the model lacks moves any value beyond its error.
func (s *Solution) modeDoubts() []doubt.Doubt {
	if s.Mode == nil {
		return nil
	}
	var moved []string
	for _, e := range s.Estimates() {
		move := math.Abs(s.Mode.Dressed[e.Name] - s.Mode.Plain[e.Name])
		if s.Circuit.RoleOf(e.Name) == physics.RoleElement && e.Stderr > 0 && !e.Undetermined && move > 2*e.Stderr {
			moved = append(moved, e.Name)
		}
	}
	dressed := s.Circuit.Model.Traits().Dressed.Name()
	if moved == nil {
		return []doubt.Doubt{doubt.Minor(codeMode, "The qubit couples to a mode near %.3g GHz, a defect or a resonator. It moves no value beyond its error. "+
			"To measure it, use model: %s.", s.Mode.Frequency, dressed)}
	}
	return []doubt.Doubt{doubt.Grave(codeMode, "A mode near %.3g GHz, which this model lacks, explains the map clearly better, and moves %s beyond the errors. "+
		"Use model: %s.", s.Mode.Frequency, wording.List(moved), dressed).About(moved...)}
}
