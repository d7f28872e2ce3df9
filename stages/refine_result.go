package stages

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/spectrum"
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
	Shift  float64 `json:"shift"`  // the error in GHz that all its points share, from its skew, its misfit or an incomplete model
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
	data.Skews, data.Shifts = map[string]float64{}, map[string]float64{}
	for line, shape := range solved.Shapes {
		data.Skews[j.lines[line].String()], data.Shifts[j.lines[line].String()] = shape.Skew, shape.Shift
	}
	moved, err := j.movedLines(ctx, solved)
	if err != nil {
		return pipeline.Output{}, err
	}
	data.Doubts = slices.Concat(j.residualWarnings(solved), j.shapeWarnings(solved), moved)
	doubtful := data.Doubts != nil
	described, err := describeFit(ctx, data, solved.Fit.Errors, max(2*data.commonError(), 2*lineTolerance))
	if err != nil {
		return pipeline.Output{}, err
	}
	if moved := j.disagreement(described); doubtful {
		data.Doubts, described.Warnings = append(data.Doubts, moved...), append(described.Warnings, moved...)
	}
	result := &RefineResult{FitResult: *described, Shapes: map[string]LineShape{}, Scatter: solved.Scatter, Overlap: solved.Fit.Overlap, Strays: solved.Strays}
	for line, shape := range solved.Shapes {
		if shape.Width > 0 {
			result.Shapes[j.lines[line].String()] = LineShape{FWHM: shape.Width, SNR: shape.SNR, Skew: shape.Skew * degrees, Misfit: shape.Misfit, Shift: shape.Shift}
		}
	}
	return pipeline.Output{Data: data, Result: result}, nil
}

// features returns a refined fit's line shapes at each bias of its map, in the order of the points. They lie on the
// model, or with scattered where the lines most likely are.
func (d *fitData) features(m *spectrum.Map, scattered bool) [][]lineshape.Feature {
	features := make([][]lineshape.Feature, len(m.Bias))
	own := d.lessShifts(d.Residual)
	for i, p := range d.Points.List {
		bias, centre := nearestBias(m, p.Bias), p.Frequency-d.Residual[i]
		if scattered {
			centre = p.Frequency - d.noiseShare(i)*own[i]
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
