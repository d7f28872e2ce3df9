package stages

import (
	"context"
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics/fit"
	"fluxtrace/pipeline"
)

// FitResult is what every fit reports. Frequencies are in GHz.
type FitResult struct {
	Model             string                        `json:"model"`              // the model that was fitted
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
	Warnings          []string                      `json:"warnings"`           // what to know before quoting the values
}

// LineFit says how well one line is fitted.
type LineFit struct {
	Points  int     `json:"points"`  // the line's points
	Inliers int     `json:"inliers"` // those that the model meets
	RMS     float64 `json:"rms"`     // of the inliers
}

// An Outlier is a point that the model misses.
type Outlier struct {
	Line      string  `json:"line"`      // the point's line
	Bias      float64 `json:"bias"`      // in the data's unit
	Frequency float64 `json:"frequency"` // in GHz
	Residual  float64 `json:"residual"`  // the point's frequency minus the model's
}

// Summary implements pipeline.Result.
func (r *FitResult) Summary() string {
	return fmt.Sprintf("%s, %d of %s within %s rms", r.Model, r.Inliers, counted(r.Points, "point"), frequencyText(r.RMS))
}

func (j *fitJob) output(ctx context.Context, solved *fit.Result) (pipeline.Output, error) {
	data := &fitData{Setup: j.setup, Points: j.points, Residual: solved.Residual, Inlier: solved.Inlier, Sigma: solved.Sigma,
		Weight: solved.Weight, Doubts: j.doubts, Unassigned: j.unassigned}
	data.Doubts = append(data.Doubts, j.misfitWarnings(solved)...)
	// A systematic shift matters once it is a fair share of the noise, or of the error that the recipe states.
	negligible := max(float64(j.Sigma), 2*lineTolerance)
	if j.Sigma == 0 {
		negligible = max(negligible, solved.Spread/4)
	}
	result, err := describeFit(ctx, data, solved.Errors, negligible)
	if j.points.Filtered && err == nil {
		result.Warnings = append(result.Warnings, "The points come from the filter, which shifts lines where they curve or come close. "+
			"These errors leave that shift out; a refine stage removes it.")
	}
	return pipeline.Output{Data: data, Result: result}, err
}

// describeFit fills in the data's Covariance, adds to its Doubts, and returns the result. It warns of a truncation
// that moves the lines by more than negligible.
func describeFit(ctx context.Context, data *fitData, errs *fit.Errors, negligible float64) (*FitResult, error) {
	circuit, err := data.Setup.circuit()
	if err != nil {
		return nil, err
	}
	result := &FitResult{Model: data.Setup.Model, Truncation: data.Setup.Truncation}
	result.describeResiduals(data)
	estimates := estimator{circuit: circuit, setup: data.Setup, points: &data.Points, errs: errs}
	estimates.fill(result)
	data.Doubts = append(data.Doubts, estimates.warnings(result)...)
	data.Covariance = make([][]float64, len(data.Setup.Values))
	for a := range data.Covariance {
		for b := range data.Covariance {
			data.Covariance[a] = append(data.Covariance[a], errs.Covariance(a, b))
		}
	}
	probes, err := probesOf(circuit, data.Points.List)
	if err != nil {
		return nil, err
	}
	switch shift, err := circuit.TruncationError(ctx, data.Setup.Values, probes, result.Truncation.physics()); {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case err != nil:
		data.Doubts = append(data.Doubts, fmt.Sprintf("The truncation %s could not be checked: %v.", result.Truncation, err))
	default:
		if result.TruncationError = &shift; shift > negligible {
			data.Doubts = append(data.Doubts, fmt.Sprintf("The truncation %s is too small: a larger one moves the lines by up to %s, "+
				"which the errors leave out. Raise it, or leave truncation out.", result.Truncation, frequencyText(shift)))
		}
	}
	result.Warnings = append([]string{}, slices.Concat(data.Setup.Warnings, data.Doubts)...)
	return result, nil
}

func (r *FitResult) describeResiduals(data *fitData) {
	r.Points, r.Lines, r.Outliers = len(data.Points.List), map[string]LineFit{}, []Outlier{}
	sizes := make([]float64, r.Points)
	for i, p := range data.Points.List {
		line, residual := r.Lines[p.Line], data.Residual[i]
		line.Points++
		sizes[i] = math.Abs(residual)
		if data.Inlier[i] {
			line.Inliers++
			line.RMS += residual * residual
			r.Inliers++
		} else {
			r.Outliers = append(r.Outliers, Outlier{Line: p.Line, Bias: p.Bias, Frequency: p.Frequency, Residual: residual})
		}
		r.Lines[p.Line] = line
	}
	for name, line := range r.Lines {
		line.RMS = math.Sqrt(line.RMS / float64(max(line.Inliers, 1)))
		r.Lines[name] = line
	}
	r.RMS = inlierRMS(data.Residual, data.Inlier)
	if r.Points > 0 {
		r.MedianResidual = spectrum.Median(sizes, sizes)
	}
}

func inlierRMS(residuals []float64, inlier []bool) float64 {
	squares := 0.0
	for i, residual := range residuals {
		if inlier[i] {
			squares += residual * residual
		}
	}
	return math.Sqrt(squares / float64(max(countTrue(inlier), 1)))
}

// misfitWarnings says in words what is wrong with the residuals.
func (j *fitJob) misfitWarnings(solved *fit.Result) []string {
	var warnings []string
	warn := func(text string) { warnings = append(warnings, text) }
	if !solved.Converged {
		warn(fmt.Sprintf("The fit had not settled after %d steps, so these values are not its minimum.", solved.Evaluations))
	}
	// A scatter far above the residuals is the lines' own bending, and says nothing of the noise.
	if scatter := localScatter(j.points.List); j.Sigma == 0 && (scatter > 2*solved.Spread || scatter == 0 && j.statedNoise() == 0) {
		if solved.Spread > poorMisfit*max(j.statedNoise(), lineSwing(j.points.List)/300, lineTolerance) {
			warn(fmt.Sprintf("The model misses the points by about %s, and they are too sparse to show their own noise. "+
				"If they are better than that, the model is incomplete or this is a wrong minimum.", frequencyText(solved.Spread)))
		}
	} else if noise := j.noiseLevel(); solved.Spread > poorMisfit*noise || j.Sigma > 0 && solved.Spread > 1.5*float64(j.Sigma) {
		if j.Sigma > 0 {
			warn(fmt.Sprintf("The model misses the points by about %s, but sigma is %s. The errors rest on sigma, and are too small.",
				frequencyText(solved.Spread), frequencyText(float64(j.Sigma))))
		} else {
			warn(fmt.Sprintf("The model misses the points by about %s, where their own noise is %s. It is incomplete, or this is a wrong minimum: "+
				"look at the residuals before trusting the values.", frequencyText(solved.Spread), frequencyText(noise)))
		}
	}
	if few := j.rulingPoints(); few > 0 {
		warn(fmt.Sprintf("The sigma of %s is under a tenth of every other's. The fit is forced through there, and its errors rest on "+
			"that sigma, which the residuals cannot test.", counted(few, "point")))
	}
	outliers := len(solved.Inlier) - countTrue(solved.Inlier)
	if missed := j.missedLines(solved); missed != nil {
		warn(fmt.Sprintf("The model misses most points of %s. Check which line is which.", listed(missed)))
	} else if outliers > 2 && 10*outliers > len(solved.Inlier) {
		warn(fmt.Sprintf("%d of the %d points are outliers.", outliers, len(solved.Inlier)))
	}
	if j.Sigma == 0 && solved.Freedom < fit.FewestFreedom && solved.Spread > lineTolerance || len(solved.Inlier) <= len(fit.Free(j.parameters())) {
		warn("Too few independent points are left over to test the model or to measure the noise, so the errors are rough.")
	}
	return warnings
}

// rulingPoints counts the points that claim far smaller errors than all the rest, where they are so few that the fit
// can pass through them all.
func (j *fitJob) rulingPoints() int {
	sigmas := j.sigmas(j.points.List)
	slices.Sort(sigmas)
	for few := min(len(fit.Free(j.parameters())), len(sigmas)-1); few > 0; few-- {
		if sigmas[few] > 10*sigmas[few-1] {
			return few
		}
	}
	return 0
}
