package infer

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// The codes of the doubts about line shapes.
const (
	codeScatter    = "excess-scatter"
	codeCorrelated = "correlated-residuals"
	codeForeign    = "foreign-feature"
	codeLostLine   = "lost-line"
	codeAbsentLine = "absent-line"
	codeMisshapen  = "misshapen-line"
	codeLopsided   = "lopsided-line"
	codeCoarseStep = "coarse-step"
	codeMovedLine  = "moved-line"
	codeMovedValue = "moved-values"
)

// allowedFor are the doubts for which the errors have been widened.
var allowedFor = []string{codeScatter, codeCorrelated, codeMisshapen, codeLopsided, codeCoarseStep}

// usualShift is how far good fits leave the lines from the model, over their width.
const usualShift = 0.06

// residualDoubts says in words where the lines' positions do not follow the model.
func (s *Shaped) residualDoubts() (doubts []doubt.Doubt) {
	raise := func(d ...doubt.Doubt) { doubts = append(doubts, d...) }
	if !s.Settled {
		raise(doubt.Grave(codeUnsettled, "The fit to the map did not settle, so these values are not its minimum. Prefer the earlier fit."))
	}
	var sigmas, widths []float64
	matched := map[lineshape.Place]bool{}
	for k, p := range s.Points {
		sigmas, widths, matched[p.Place] = append(sigmas, p.Sigma), append(widths, p.Width), s.Fit.Inlier[k]
	}
	// A drive that ripples with frequency moves any line by a few percent of its width, and the errors allow for that.
	beyondRipple := s.Scatter > usualShift*spectrum.Median(widths, widths)
	if noise := spectrum.Median(sigmas, sigmas); beyondRipple && s.Scatter > max(noise, LineTolerance) {
		raise(doubt.Minor(codeScatter, "The lines lie about %s from the model, where noise alone would leave %s. The errors count that scatter as random, "+
			"which it may not be.", wording.Frequency(s.Scatter), wording.Frequency(noise)))
	}
	if beyondRipple && s.Fit.Overlap > 2 {
		raise(doubt.Minor(codeCorrelated, "The residuals are correlated along the lines, so the model is incomplete or the flux drifted. "+
			"About %.0f neighbours count as one, and the errors are widened to match.", s.Fit.Overlap))
	}
	raise(outlierDoubts(s.Fit.Inlier)...)
	if 20*s.Foreign > len(s.Points) {
		raise(doubt.Minor(codeForeign, "Where the earlier fit had no points, %s lay to one side of the model and were left out. "+
			"They are another feature, or the model fails there.", wording.Count(s.Foreign, "point")))
	}
	lost := 0
	for _, seed := range s.seeds {
		if !matched[seed.Place] {
			lost++
		}
	}
	if 3*lost > len(s.seeds) {
		raise(doubt.Grave(codeLostLine, "No line shape fits on the model at %d of the earlier fit's %d inliers. Look at the picture before preferring this fit to that one.",
			lost, len(s.seeds)))
	}
	if s.Fit.Freedom < fit.FewestFreedom {
		raise(doubt.Minor(codeFewPoints, "Too few independent points are left over to test the model, so the errors are rough."))
	}
	return doubts
}

// shapeDoubts says in words where the line shapes do not describe the map.
func (s *Shaped) shapeDoubts() (doubts []doubt.Doubt) {
	const (
		poorShape = 0.05 // of the height; good fits leave up to that
		plainSkew = 0.2  // radians
	)
	var absent, misshapen, lopsided, narrow []string
	step := (s.m.Frequency[len(s.m.Frequency)-1] - s.m.Frequency[0]) / float64(len(s.m.Frequency)-1)
	for line, shape := range s.Shapes {
		name := s.Lines[line].String()
		if shape.Width == 0 {
			absent = append(absent, name)
			continue
		}
		if shape.Misfit > poorShape {
			misshapen = append(misshapen, fmt.Sprintf("%s (%.0f%% of its height)", name, 100*shape.Misfit))
		}
		// A dip is a peak turned by half a circle.
		if skew := math.Abs(math.Remainder(shape.Skew, math.Pi)); !s.m.Complex() && skew > plainSkew {
			lopsided = append(lopsided, fmt.Sprintf("%s (%s)", name, wording.Frequency(shape.Width/2*math.Tan(skew/2))))
		}
		if shape.Width < step {
			narrow = append(narrow, name)
		}
	}
	raise := func(code string, lines []string, text string) {
		if lines != nil {
			doubts = append(doubts, doubt.Minor(code, text, wording.List(lines)))
		}
	}
	raise(codeAbsentLine, absent, "The map shows nothing on %s, which the fit therefore leaves out.")
	raise(codeMisshapen, misshapen, "The line shape leaves part of %s undescribed. The errors allow for a shift of that size, but another line close by can cause a larger one.")
	raise(codeLopsided, lopsided, "A lopsided (Fano) shape was needed, whose centre lies off its extremum, for %s. If the cause is another line close by, the values are off by about as much.")
	if 2*len(narrow) < len(s.Shapes) {
		narrow = nil // the other lines set the errors
	}
	raise(codeCoarseStep, narrow, "The frequency step is too coarse to show the shape of %s, so the errors are rough.")
	return doubts
}

// movedLines doubts lines that ended further from the earlier fit than its errors and their widths explain. The
// filter shifts a line by a fraction of its width at most, so such a line is another feature than the one traced.
func (r *refiner) movedLines(ctx context.Context, s *Shaped, values []float64) ([]doubt.Doubt, error) {
	if r.Changed {
		return nil, nil
	}
	places := make([]lineshape.Place, len(s.seeds))
	for k, seed := range s.seeds {
		places[k] = seed.Place
	}
	before, err := r.solver.Frequencies(ctx, r.Setup.Values, s.probes(places))
	if err != nil {
		return nil, err
	}
	after, err := r.solver.Frequencies(ctx, values, s.probes(places))
	if err != nil {
		return nil, err
	}
	moves, misses := make([][]float64, len(s.Lines)), make([][]float64, len(s.Lines))
	for k, seed := range s.seeds {
		moves[seed.Line] = append(moves[seed.Line], math.Abs(after[k]-before[k]))
		misses[seed.Line] = append(misses[seed.Line], math.Abs(seed.Residual))
	}
	var moved []string
	for line, shape := range s.Shapes {
		move := spectrum.Median(moves[line], nil)
		width := min(shape.Width, cmp.Or(2*medianOf(r.earlier.Scan(s.scan).List, widthOf), shape.Width))
		if width > 0 && move > width/2+sigmas*spectrum.Median(misses[line], nil) {
			moved = append(moved, fmt.Sprintf("%s by %s", s.Lines[line], wording.Frequency(move)))
		}
	}
	if moved == nil {
		return nil, nil
	}
	return []doubt.Doubt{doubt.Grave(codeMovedLine, "The fit moved %s, further than the earlier fit's errors and the widths allow. "+
		"One of the two fits follows the wrong feature: compare their pictures.", wording.List(moved))}, nil
}

// disagreement names the values that moved from the earlier fit by far more than the errors of both. Where the shapes and
// the model describe the map, that is the earlier fit's fault. Where they do not, it could be either's.
func (r *refiner) disagreement(s *Solution, names, moves []string) []doubt.Doubt {
	if r.Changed || s.Doubts == nil || names == nil {
		return nil
	}
	return []doubt.Doubt{doubt.Grave(codeMovedValue, "From the earlier fit, this one moved %s, which is far more than the errors. Given the other doubts, "+
		"those moves are the safer measure of the uncertainty.", wording.List(moves)).About(names...)}
}

func (r *refiner) movedValues(s *Solution) (names, moves []string) {
	earlier := slices.Concat(r.earlier.Estimates(), r.earlier.Derived())
	for _, now := range slices.Concat(s.Estimates(), s.Derived()) {
		k := slices.IndexFunc(earlier, func(e Estimate) bool { return e.Name == now.Name })
		if k < 0 || now.Stderr == 0 || now.Undetermined || s.Circuit.RoleOf(now.Name) == physics.RoleWander {
			continue
		}
		move := math.Abs(s.towards(now.Name, now.Value, earlier[k].Value, s.Values))
		if move > sigmas*math.Hypot(now.Stderr, earlier[k].Stderr) {
			names = append(names, now.Name)
			moves = append(moves, strings.TrimSpace(fmt.Sprintf("%s by %.2g %s", now.Name, move, s.UnitOf(now.Quantity))))
		}
	}
	return names, moves
}
