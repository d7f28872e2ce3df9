package trace

import "math"

// Facts are what a rule can ask about a contour. Bias is in the map's unit, and frequency in GHz.
type Facts struct {
	ID        int     `expr:"id" json:"id"`               // from 0, by bias_min and then freq_min
	Length    int     `expr:"length" json:"length"`       // points on the outline and on the holes
	Cells     int     `expr:"area" json:"area"`           // pixels inside
	Peak      float64 `expr:"peak" json:"peak"`           // highest response, as a share of the filtered map's maximum
	SNR       float64 `expr:"snr" json:"snr"`             // response over the spread that noise alone gives it
	BiasMin   float64 `expr:"bias_min" json:"bias_min"`   // lowest bias
	BiasMax   float64 `expr:"bias_max" json:"bias_max"`   // highest bias
	BiasMean  float64 `expr:"bias_mean" json:"bias_mean"` // mean bias over the area
	FreqMin   float64 `expr:"freq_min" json:"freq_min"`   // lowest frequency
	FreqMax   float64 `expr:"freq_max" json:"freq_max"`   // highest frequency
	FreqMean  float64 `expr:"freq_mean" json:"freq_mean"` // mean frequency over the area
	Slope     float64 `expr:"slope" json:"slope"`         // of the straight line that fits the area best, in GHz per unit of bias
	Curvature float64 `expr:"curvature" json:"curvature"` // second derivative of the parabola that fits it best: negative for an arch
}

func (f *Filtered) facts(area Area, length int, snr float64) Facts {
	facts := Facts{Length: length, Cells: area.Cells(), SNR: snr, FreqMin: math.Inf(1), FreqMax: math.Inf(-1),
		BiasMin: f.bias[area[0].Row], BiasMax: f.bias[area[len(area)-1].Row]}
	var slices []slice
	for i, runs := range area.rows() {
		s := slice{bias: f.bias[i], share: float64(runs.Cells()) / float64(facts.Cells)}
		for _, r := range runs {
			facts.FreqMin, facts.FreqMax = min(facts.FreqMin, f.frequency[r.From]), max(facts.FreqMax, f.frequency[r.To-1])
			for _, frequency := range f.frequency[r.From:r.To] {
				s.frequency += frequency
			}
		}
		s.frequency /= float64(runs.Cells())
		facts.Peak = max(facts.Peak, f.strengthAt(i, f.topOf(runs))/f.peak)
		facts.BiasMean, facts.FreqMean = facts.BiasMean+s.share*s.bias, facts.FreqMean+s.share*s.frequency
		slices = append(slices, s)
	}
	facts.Slope, facts.Curvature = slopeAndCurvature(slices, facts)
	return facts
}

// A slice is the part of an area at one bias.
type slice struct{ bias, frequency, share float64 }

// slopeAndCurvature fits by least squares, with polynomials that are orthogonal over the area.
func slopeAndCurvature(slices []slice, facts Facts) (slope, curvature float64) {
	if len(slices) < 2 {
		return 0, 0
	}
	width := facts.BiasMax - facts.BiasMin
	var x2, x3, x4, xy, x2y float64
	for _, s := range slices {
		x, y := (s.bias-facts.BiasMean)/width, s.frequency-facts.FreqMean
		x2, x3, x4 = x2+s.share*x*x, x3+s.share*x*x*x, x4+s.share*x*x*x*x
		xy, x2y = xy+s.share*x*y, x2y+s.share*x*x*y
	}
	if norm := x4 - x2*x2 - x3*x3/x2; len(slices) > 2 && norm > 0 {
		curvature = 2 * (x2y - xy*x3/x2) / norm / width / width
	}
	return xy / x2 / width, curvature
}
