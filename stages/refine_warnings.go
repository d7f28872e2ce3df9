package stages

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"

	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// residualWarnings says in words where the lines' positions do not follow the model.
func (j *refineJob) residualWarnings(solved *lineshape.Result) []string {
	var warnings []string
	warn := func(text string) { warnings = append(warnings, text) }
	if !solved.Settled {
		warn("The fit to the map did not settle, so these values are not its minimum.")
	}
	var sigmas []float64
	matched := map[lineshape.Place]bool{}
	for k, p := range solved.Points {
		sigmas, matched[p.Place] = append(sigmas, p.Sigma), solved.Fit.Inlier[k]
	}
	if noise := spectrum.Median(sigmas, sigmas); solved.Scatter > max(noise, lineTolerance) {
		warn(fmt.Sprintf("The lines lie about %s from the model, where noise alone would leave %s. The errors count that scatter as random, "+
			"which it may not be.", frequencyText(solved.Scatter), frequencyText(noise)))
	}
	if solved.Fit.Overlap > 2 {
		warn(fmt.Sprintf("The residuals are correlated along the lines, so the model is incomplete or the flux drifted. "+
			"About %.0f neighbours count as one, and the errors are widened to match.", solved.Fit.Overlap))
	}
	if outliers := len(solved.Points) - countTrue(solved.Fit.Inlier); outliers > 2 && 10*outliers > len(solved.Points) {
		warn(fmt.Sprintf("%d of the %d points are outliers.", outliers, len(solved.Points)))
	}
	if solved.Foreign > 0 {
		warn(fmt.Sprintf("Where the earlier fit had no points, %s lay to one side of the model and were left out. "+
			"They are another feature, or the model fails there.", counted(solved.Foreign, "point")))
	}
	lost := 0
	for _, seed := range j.seeds {
		if !matched[seed.Place] {
			lost++
		}
	}
	if 3*lost > len(j.seeds) {
		warn(fmt.Sprintf("No line shape fits on the model at %d of the earlier fit's %d inliers. Look at the picture before preferring this fit to that one.",
			lost, len(j.seeds)))
	}
	if solved.Fit.Freedom < fit.FewestFreedom {
		warn("Too few independent points are left over to test the model, so the errors are rough.")
	}
	return warnings
}

// shapeWarnings says in words where the line shapes do not describe the map.
func (j *refineJob) shapeWarnings(solved *lineshape.Result) []string {
	const (
		poorShape = 0.01 // of the height
		plainSkew = 0.1  // radians
	)
	var warnings, absent, misshapen, lopsided, narrow []string
	step := (j.m.Frequency[len(j.m.Frequency)-1] - j.m.Frequency[0]) / float64(len(j.m.Frequency)-1)
	for line, shape := range solved.Shapes {
		name := j.lines[line].String()
		if shape.Width == 0 {
			absent = append(absent, name)
			continue
		}
		if shape.Misfit > poorShape {
			misshapen = append(misshapen, fmt.Sprintf("%s (%.0f%% of its height)", name, 100*shape.Misfit))
		}
		// A dip is a peak turned by half a circle.
		if skew := math.Abs(math.Remainder(shape.Skew, math.Pi)); !j.m.Complex() && skew > plainSkew {
			lopsided = append(lopsided, fmt.Sprintf("%s (%s)", name, frequencyText(shape.Width/2*math.Tan(skew/2))))
		}
		if shape.Width < step {
			narrow = append(narrow, name)
		}
	}
	for _, w := range []struct {
		lines []string
		text  string
	}{
		{absent, "The map shows nothing on %s, which the fit therefore leaves out."},
		{misshapen, "The line shape leaves part of %s undescribed. The errors allow for a shift of that size, but another line close by can cause a larger one."},
		{lopsided, "A lopsided (Fano) shape was needed, whose centre lies off its extremum, for %s. If the cause is another line close by, the values are off by about as much."},
		{narrow, "The frequency step is too coarse to show the shape of %s, so the errors are rough."},
	} {
		if w.lines != nil {
			warnings = append(warnings, fmt.Sprintf(w.text, listed(w.lines)))
		}
	}
	return warnings
}

// movedLines warns of lines that ended further from the earlier fit than its errors and their widths explain. The
// filter shifts a line by a fraction of its width at most, so such a line is another feature than the one traced.
func (j *refineJob) movedLines(ctx context.Context, solved *lineshape.Result) ([]string, error) {
	if j.changed {
		return nil, nil
	}
	probes := make([]physics.Probe, len(j.seeds))
	for k, seed := range j.seeds {
		probes[k] = physics.Probe{Bias: j.m.Bias[seed.Bias], Line: j.lines[seed.Line]}
	}
	solver, err := j.circuit.NewSolver(j.setup.Truncation.physics())
	if err != nil {
		return nil, err
	}
	before, err := solver.Frequencies(ctx, j.earlier.Setup.Values, probes)
	if err != nil {
		return nil, err
	}
	after, err := solver.Frequencies(ctx, j.setup.Values, probes)
	if err != nil {
		return nil, err
	}
	moves, misses := make([][]float64, len(j.lines)), make([][]float64, len(j.lines))
	for k, seed := range j.seeds {
		moves[seed.Line] = append(moves[seed.Line], math.Abs(after[k]-before[k]))
		misses[seed.Line] = append(misses[seed.Line], math.Abs(seed.Residual))
	}
	var moved []string
	for line, shape := range solved.Shapes {
		move := spectrum.Median(moves[line], nil)
		width := min(shape.Width, cmp.Or(2*medianOf(j.earlier.Points.List, func(p spectrum.Point) float64 { return p.Width }), shape.Width))
		if width > 0 && move > width/2+3*spectrum.Median(misses[line], nil) {
			moved = append(moved, fmt.Sprintf("%s by %s", j.lines[line], frequencyText(move)))
		}
	}
	if moved == nil {
		return nil, nil
	}
	return []string{fmt.Sprintf("The fit moved %s, further than the earlier fit's errors and the widths allow. One of the two fits follows the wrong feature.",
		listed(moved))}, nil
}

// disagreement names the values that moved from the earlier fit by far more than their errors. Where the shapes and
// the model describe the map, that is the earlier fit's fault. Where they do not, it could be either's.
func (j *refineJob) disagreement(r *FitResult) []string {
	const far = 3 // standard errors
	var moved []string
	compare := func(name string, now Estimate, before float64) {
		if now.Stderr != nil && *now.Stderr > 0 && !now.Undetermined && math.Abs(now.Value-before) > far**now.Stderr {
			moved = append(moved, strings.TrimSpace(fmt.Sprintf("%s by %.2g %s", name, math.Abs(now.Value-before), now.Unit)))
		}
	}
	if j.changed {
		return nil
	}
	for i, spec := range j.circuit.Params() {
		compare(spec.Name, r.Params[spec.Name].Estimate, j.earlier.Setup.Values[i])
	}
	for _, q := range j.circuit.Derived(j.earlier.Setup.Values, j.earlier.Points.MiddleBias()) {
		if !isAnchor(q.Name) {
			compare(q.Name, r.Derived[q.Name], q.Value)
		}
	}
	if moved == nil {
		return nil
	}
	return []string{fmt.Sprintf("From the earlier fit, this one moved %s, which is far more than the errors. Given the other warnings, "+
		"those moves are the safer measure of the uncertainty.", listed(moved))}
}
