package stages

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/lineshape"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
	"fluxtrace/pipeline"
)

// RefineResult is a fit whose points are the lines' positions in each slice of the map, faint ones included.
type RefineResult struct {
	FitResult
	Shapes  map[string]LineShape `json:"shapes"`  // of each line that shows in the map
	Scatter float64              `json:"scatter"` // how far the lines typically lie from the model beyond their noise, in GHz
	Overlap float64              `json:"overlap"` // how many points counted as one, for the correlation of their residuals
	Strays  int                  `json:"strays"`  // features beside the lines, counted at each bias, that were fitted to keep them from pulling
}

// A LineShape describes one line over the biases where it shows.
type LineShape struct {
	FWHM   float64 `json:"fwhm"`   // the median full width at half maximum, in GHz
	SNR    float64 `json:"snr"`    // the median height over the noise of one pixel; negative for a dip in a real map
	Skew   float64 `json:"skew"`   // the angle in degrees by which the dispersive curve is mixed in; ±45 for a resonance in a complex map
	Misfit float64 `json:"misfit"` // what the shape leaves of the line, as a share of its height; 0 where noise explains it
}

const degrees = 180 / math.Pi

func (j *refineJob) output(ctx context.Context, solved *lineshape.Result) (pipeline.Output, error) {
	data := &fitData{Setup: j.setup, Residual: solved.Residual, Inlier: solved.Fit.Inlier, Sigma: solved.Fit.Sigma}
	data.Points = spectrum.Points{BiasName: j.m.BiasName, BiasUnit: j.m.BiasUnit, Sweep: [2]float64{j.m.Bias[0], j.m.Bias[len(j.m.Bias)-1]}}
	for _, p := range solved.Points {
		data.Points.List = append(data.Points.List, spectrum.Point{
			Line: j.lines[p.Line].String(), Bias: j.m.Bias[p.Bias], Frequency: p.Frequency, Sigma: p.Sigma, Width: p.Width, SNR: p.SNR,
		})
	}
	for _, c := range solved.Couplings {
		data.Couplings = append(data.Couplings, coupling(c))
	}
	data.Skews = map[string]float64{}
	for line, shape := range solved.Shapes {
		data.Skews[j.lines[line].String()] = shape.Skew
	}
	moved, err := j.movedLines(ctx, solved)
	if err != nil {
		return pipeline.Output{}, err
	}
	data.Doubts = slices.Concat(j.residualWarnings(solved), j.shapeWarnings(solved), moved)
	// A shift of all the lines matters once it nears the error of their mean.
	information := 0.0
	for _, sigma := range data.Sigma {
		information += 1 / (sigma * sigma)
	}
	described, err := describeFit(ctx, data, solved.Fit.Errors, max(2/math.Sqrt(information), 2*lineTolerance))
	if err != nil {
		return pipeline.Output{}, err
	}
	result := &RefineResult{FitResult: *described, Shapes: map[string]LineShape{}, Scatter: solved.Scatter, Overlap: solved.Fit.Overlap, Strays: solved.Strays}
	for line, shape := range solved.Shapes {
		if shape.Width > 0 {
			result.Shapes[j.lines[line].String()] = LineShape{FWHM: shape.Width, SNR: shape.SNR, Skew: shape.Skew * degrees, Misfit: shape.Misfit}
		}
	}
	return pipeline.Output{Data: data, Result: result}, nil
}

// features returns a refined fit's line shapes at each bias of its map, in the order of the points. They lie on the
// model, or with scattered where the lines most likely are.
func (d *fitData) features(m *spectrum.Map, scattered bool) [][]lineshape.Feature {
	features := make([][]lineshape.Feature, len(m.Bias))
	for i, p := range d.Points.List {
		bias, centre := nearestBias(m, p.Bias), p.Frequency-d.Residual[i]
		if scattered {
			centre = p.Frequency - d.noiseShare(i)*d.Residual[i]
		}
		features[bias] = append(features[bias], lineshape.Feature{Centre: centre, Width: p.Width, Skew: d.Skews[p.Line]})
	}
	return features
}

// noiseShare is how much of a point's variance is the noise of its own slice.
func (d *fitData) noiseShare(point int) float64 {
	if !d.Inlier[point] {
		return 0
	}
	return min(1, math.Pow(d.Points.List[point].Sigma/d.Sigma[point], 2))
}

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
	if solved.Correlated > 2 {
		warn(fmt.Sprintf("The residuals are correlated along the lines, so the model is incomplete or the flux drifted. "+
			"About %.0f neighbours count as one, and the errors are widened to match.", solved.Correlated))
	}
	if outliers := len(solved.Points) - countTrue(solved.Fit.Inlier); outliers > 2 && 10*outliers > len(solved.Points) {
		warn(fmt.Sprintf("%d of the %d points are outliers.", outliers, len(solved.Points)))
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
		{misshapen, "The line shape leaves part of %s undescribed. If that is another line close by, it shifts the values by more than their errors."},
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
