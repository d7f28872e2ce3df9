package stages

import (
	"fmt"
	"math"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics/netlist"
	"fluxtrace/pipeline"
)

// FitResult is what every fit reports. Frequencies are in GHz.
type FitResult struct {
	Model             string                        `json:"model"`              // the model that was fitted
	Circuit           *netlist.Description          `json:"circuit,omitempty"`  // how a netlist was understood; absent for a built-in model
	Params            map[string]ParamEstimate      `json:"params"`             // by name, fixed ones included
	Derived           map[string]Estimate           `json:"derived"`            // quantities that follow from the parameters
	Points            int                           `json:"points"`             // the points that have a line
	Inliers           int                           `json:"inliers"`            // those within four robust standard deviations of the model
	RMS               float64                       `json:"rms"`                // the inliers' root mean square residual
	MedianResidual    float64                       `json:"median_residual"`    // the median absolute residual of all the points
	Lines             map[string]LineFit            `json:"lines"`              // the same for each line
	Outliers          []Outlier                     `json:"outliers"`           // the points that are not inliers
	Correlation       map[string]map[string]float64 `json:"correlation"`        // between the free parameters
	LooseCombinations []LooseCombination            `json:"loose_combinations"` // ways to change several parameters that the lines hardly notice
	Truncation        Truncation                    `json:"truncation"`         // the one that the fit ended with
	TruncationError   *float64                      `json:"truncation_error"`   // how far a clearly larger one moves the lines; null if that is past the limit
	Scans             []ScanFit                     `json:"scans"`              // each scan, in the order of from
	Crosstalk         *Crosstalk                    `json:"crosstalk"`          // null unless the fit has several controls, or several fluxes and charges that follow one
	// The other readings of the peaks that the data allow, the likeliest first.
	Readings []Reading `json:"readings"`
	// The codes of earlier doubts that this fit ends.
	Answered []string         `json:"answered,omitempty"`
	Trusted  bool             `json:"trusted"`  // every value that is not undetermined is right within its errors, as far as the program can tell
	Warnings []string         `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt `json:"doubts"`   // what to know before quoting the values, from this stage and all before it
}

// ScanFit says how well one scan is fitted.
type ScanFit struct {
	Points  int                      `json:"points"`  // the scan's points that have a line
	Inliers int                      `json:"inliers"` // those that the model meets
	RMS     float64                  `json:"rms"`     // of the inliers
	Params  map[string]ParamEstimate `json:"params"`  // its own values of those under per_scan
	Jumps   []Jump                   `json:"jumps"`   // of the flux, by rising bias
	Drift   float64                  `json:"drift"`   // the root mean square of the flux' smooth wander, in the unit of the bias; 0 where none was found
}

// A Jump is a step of the flux, which holds at all higher biases.
type Jump struct {
	Bias float64  `json:"bias"` // where it happened; below the sweep if it was before the scan
	Size Estimate `json:"size"` // as a change of the bias
}

// LineFit says how well one line is fitted.
type LineFit struct {
	Points  int     `json:"points"`  // the line's points
	Inliers int     `json:"inliers"` // those that the model meets
	RMS     float64 `json:"rms"`     // of the inliers
	// The peaks that the search's reading predicts on it, or null where no search named the lines.
	Expected *float64 `json:"expected"`
	Found    int      `json:"found"` // the peaks that lie on it
}

// An Outlier is a point that the model misses.
type Outlier struct {
	Line      string  `json:"line"`      // the point's line
	Bias      float64 `json:"bias"`      // in the data's unit
	Frequency float64 `json:"frequency"` // in GHz
	Residual  float64 `json:"residual"`  // the point's frequency minus the model's
	Scan      int     `json:"scan"`      // its scan's place in from, counted from 0
}

// Summary implements pipeline.Result.
func (r *FitResult) Summary() string {
	return fmt.Sprintf("%s, %d of %s within %s rms", r.Model, r.Inliers, wording.Count(r.Points, "point"), wording.Frequency(r.RMS))
}

func describeFit(s *infer.Solution) *FitResult {
	r := &FitResult{Model: s.Circuit.Model.Name(), Truncation: truncationOf(s.Truncation), TruncationError: s.TruncationError,
		Trusted: doubt.Trusted(s.Doubts), Readings: readingsOf(s.Setup)}
	var notes []doubt.Doubt
	r.Circuit, notes = understood(&s.Setup)
	r.Warnings, r.Doubts = doubt.Listed(append(notes, s.Doubts...))
	r.describeResiduals(s)
	r.describeParameters(s)
	return r
}

func (r *FitResult) describeResiduals(s *infer.Solution) {
	all := s.Tally(nil)
	r.Points, r.Inliers, r.RMS, r.Lines, r.Outliers = all.Points, all.Inliers, all.RMS, map[string]LineFit{}, []Outlier{}
	for _, name := range spectrum.LineNames(s.Points) {
		own := s.Tally(func(p spectrum.Point) bool { return p.Line == name })
		line := LineFit{Points: own.Points, Inliers: own.Inliers, RMS: own.RMS, Found: own.Points}
		if expected, known := s.Expected[name]; known {
			line.Expected = &expected
		}
		r.Lines[name] = line
	}
	for scan := range s.Scans {
		own := s.Tally(func(p spectrum.Point) bool { return p.Scan == scan })
		r.Scans = append(r.Scans, ScanFit{Points: own.Points, Inliers: own.Inliers, RMS: own.RMS, Params: map[string]ParamEstimate{}, Jumps: []Jump{}})
		wander := s.WanderIn(scan)
		r.Scans[scan].Drift = wander.Drift
		for _, jump := range wander.Jumps {
			r.Scans[scan].Jumps = append(r.Scans[scan].Jumps, Jump{jump.Bias, estimateOf(jump.Size, s.Scans[scan].BiasUnit)})
		}
	}
	sizes := make([]float64, r.Points)
	for i, p := range s.Points {
		if sizes[i] = math.Abs(s.Residual[i]); !s.Inlier[i] {
			r.Outliers = append(r.Outliers, Outlier{Line: p.Line, Bias: p.Bias, Frequency: p.Frequency, Residual: s.Residual[i], Scan: p.Scan})
		}
	}
	if r.Points > 0 {
		r.MedianResidual = spectrum.Median(sizes, sizes)
	}
}
