package stages

import (
	"math"

	"fluxtrace/internal/infer"
)

// RefineResult is a fit whose points are the lines' positions in each slice of the map, faint ones included.
type RefineResult struct {
	FitResult
	Shapes  map[string]LineShape `json:"shapes"`  // of each line that shows in the map; of several scans, where it shows best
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

// describeRefinement gives, of several scans, each line's shape where it shows best, and the worst scatter and overlap.
func describeRefinement(refined *infer.Refinement) *RefineResult {
	r := &RefineResult{FitResult: *describeFit(&refined.Solution), Shapes: map[string]LineShape{}}
	for _, shaped := range refined.Shaped {
		if shaped == nil {
			continue
		}
		r.Scatter, r.Overlap, r.Strays = max(r.Scatter, shaped.Scatter), max(r.Overlap, shaped.Fit.Overlap), r.Strays+shaped.Strays
		for line, shape := range shaped.Shapes {
			if name := shaped.Lines[line].String(); shape.Width > 0 && math.Abs(shape.SNR) >= math.Abs(r.Shapes[name].SNR) {
				r.Shapes[name] = LineShape{FWHM: shape.Width, SNR: shape.SNR, Skew: shape.Skew * degrees, Misfit: shape.Misfit, Shift: shape.Shift}
			}
		}
	}
	return r
}
