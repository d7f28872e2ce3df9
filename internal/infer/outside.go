package infer

import (
	"context"
	"regexp"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// The doubts in this file are about what the model assumes beyond the points, which no residual can test.
const (
	codeNotFlux   = "not-a-bias"
	codeUnseenGap = "gap-not-seen"
)

var (
	otherUnit = regexp.MustCompile(`^(dB\w*|[numk\x{b5}\x{3bc}]?[WKs])$`)
	otherName = regexp.MustCompile(`(?i)(^|[^a-z])(power|pwr|attenuation|temperature|delay|duration|time)($|[^a-z])`)
)

// sweepDoubts withdraws the trust where a scan sweeps something that sets no flux and no charge. A piece of a long
// period follows almost any smooth line, so the fit itself cannot tell.
func (e *Experiment) sweepDoubts() (doubts []doubt.Doubt) {
	if traits := e.Circuit.Model.Traits(); !traits.Periodic && !traits.Mirrored {
		return nil // any knob may tune two modes through their crossing
	}
	for scan, points := range e.Split() {
		sweep := "in " + points.BiasUnit
		if points.BiasUnit == "" && otherName.MatchString(points.BiasName) {
			sweep = "of " + points.BiasName
		} else if !otherUnit.MatchString(points.BiasUnit) {
			continue
		}
		if low, high := points.BiasRange(); low < high {
			doubts = append(doubts, doubt.Grave(codeNotFlux, "%sThe sweep is %s, which sets neither a flux nor a "+
				"charge, so this circuit means nothing. If it is a bias after all, give its bias_unit where it is "+
				"loaded.", e.In(scan), sweep))
		}
	}
	return doubts
}

// unseenGap opens the valley of a crossing's coupling, unless both branches were fitted side by side. Otherwise the gap
// comes from the tails alone, and so from the assumption that each mode is a parabola.
func (f *fitter) unseenGap(ctx context.Context, problem *fit.Problem, solved *fit.Result) []doubt.Doubt {
	if !f.Circuit.Model.Traits().Crossing {
		return nil
	}
	// The coupling is the one energy at which no line lies.
	specs := f.Circuit.Params()
	g := slices.IndexFunc(specs, func(spec physics.Param) bool { return spec.Positive && !spec.Shows })
	if problem.Parameters[g].Fixed {
		return nil
	}
	branches := map[int][]spectrum.Point{}
	for i, p := range f.Points {
		if line, err := physics.ParseLine(p.Line); err == nil && line.From.Index == 0 && solved.Inlier[i] {
			branches[line.To.Index] = append(branches[line.To.Index], p)
		}
	}
	lowerFrom, lowerTo := spectrum.Extent(branches[1], spectrum.BiasOf)
	upperFrom, upperTo := spectrum.Extent(branches[2], spectrum.BiasOf)
	if max(lowerFrom, upperFrom) <= min(lowerTo, upperTo) {
		return nil
	}
	held := problem.From(solved.Values)
	held.MaxEvaluations = restartEvaluations
	for _, factor := range []float64{0.5, 2} {
		p := problem.Parameters[g]
		coupling := min(max(factor*solved.Values[g], p.Min), p.Max)
		if values, _, err := held.Holding(ctx, solved, g, coupling); err == nil {
			rival := slices.Clone(solved.Values)
			for i, spec := range specs {
				if spec.Role == physics.RoleElement && !spec.Shows {
					rival[i] = values[i]
				}
			}
			f.noteRival(rival)
		}
	}
	return []doubt.Doubt{doubt.Minor(codeUnseenGap, "No bias shows both branches, so %s and the slopes rest on the "+
		"model's form, and not on a gap that was measured. Sweep more finely near the crossing, or over more "+
		"frequencies.", specs[g].Name).About(specs[g].Name)}
}
