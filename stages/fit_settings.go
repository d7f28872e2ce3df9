package stages

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/suggest"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
	"fluxtrace/pipeline"
)

const defaultLoss = "cauchy"

var losses = map[string]fit.Loss{"cauchy": fit.Cauchy, "soft_l1": fit.SoftL1, "huber": fit.Huber, "linear": fit.Linear}

// FitSettings are those that the fits to points share.
type FitSettings struct {
	Params     Params      `yaml:"params,omitempty"`     // start values, bounds and priors; after a stage that found the model, only what is to change
	Truncation Truncations `yaml:"truncation,omitempty"` // one truncation, or a list that runs from rough to fine
	Loss       string      `yaml:"loss"`                 // cauchy lets go of outliers, soft_l1 and huber bound their pull, and linear is plain least squares
	Sigma      Frequency   `yaml:"sigma,omitempty"`      // every point's absolute error; without it the residuals set the scale
}

// inheritedModel returns the model that a fit may start from: one that was found or fitted. Exact points also
// know their model, but a fit to them is a test of the fit, and must not look.
func inheritedModel(upstream pipeline.Chain) string {
	if len(upstream) == 0 || len(upstream[0].Kind.Takes) == 0 {
		return ""
	}
	return inputModel(upstream)
}

func (s *FitSettings) check(model string, inherits bool) error {
	vet := checkParams
	if inherits {
		vet = checkSomeParams
	}
	circuit, err := vet(model, s.Params)
	if err != nil {
		return err
	}
	if period, given := s.Params["period"]; given && model == rabiModel && !period.Fixed {
		if period.Value == nil || period != (Param{Value: period.Value}) {
			return pipeline.Invalid("params.period", errors.New("the rabi model's lines do not depend on period, so they cannot fit it: give its value alone"))
		}
		s.Params["period"] = fixedAt(period.Value.Number)
	}
	for i, truncation := range s.Truncation {
		if err := circuit.CheckTruncation(truncation.physics()); err != nil {
			if len(s.Truncation) == 1 {
				return pipeline.Invalid("truncation", err)
			}
			return pipeline.Invalid(fmt.Sprintf("truncation.%d", i), err)
		}
	}
	if _, known := losses[s.Loss]; !known {
		return pipeline.Invalid("loss", suggest.Unknown("loss", s.Loss, slices.Collect(maps.Keys(losses))))
	}
	if s.Sigma < 0 {
		return pipeline.Invalid("sigma", errors.New("sigma must be above zero"))
	}
	return nil
}

// fitInput fits the points that `from` gives, or those of the fit that it gives.
func (s *FitSettings) fitInput(ctx context.Context, in *pipeline.Inputs, model string) (pipeline.Output, error) {
	job := fitJob{FitSettings: s, in: in}
	var earlier *modelSetup
	if in.From == fitType {
		data, err := pipeline.Input[*fitData](in, fitType)
		if err != nil {
			return pipeline.Output{}, err
		}
		job.points, earlier, job.doubts = data.Points, &data.Setup, refinedDoubts(data)
	} else {
		data, err := pipeline.Input[*pointsData](in, pointsType)
		if err != nil {
			return pipeline.Output{}, err
		}
		job.points, earlier = data.Points, data.Found
	}
	circuit, err := circuitOf(model, s.Params)
	if err != nil {
		return pipeline.Output{}, err
	}
	job.setup = newSetup(circuit, s.Params)
	if earlier != nil && earlier.Model == model {
		job.vouched = true
		if job.setup, err = earlier.changedBy(s.Params); err != nil {
			return pipeline.Output{}, err
		}
	}
	return job.run(ctx)
}

// refinedDoubts returns what a fit to the points of a `refine` stage must say, since it sees only their own errors.
func refinedDoubts(earlier *fitData) []string {
	if len(earlier.Shifts) == 0 {
		return nil
	}
	doubts := []string{"These errors leave out what the refined points share: each line's shift, and the noise that close lines have in common. " +
		"They may be too small. To keep that, give these params to the fit before the refine stage."}
	for _, doubt := range earlier.Doubts {
		doubts = append(doubts, "In the refined fit: "+doubt)
	}
	return doubts
}

// changedBy returns the setup with some parameters given anew. One given without a value keeps its present one.
func (s modelSetup) changedBy(changes Params) (modelSetup, error) {
	before, err := s.circuit()
	if err != nil {
		return s, err
	}
	params := maps.Clone(s.Params)
	if namesAnchor(changes) {
		delete(params, "bias_zero")
		delete(params, "bias_half")
	}
	maps.Copy(params, changes)
	circuit, err := circuitOf(s.Model, params)
	if err != nil {
		return s, err
	}
	present := map[string]float64{}
	if anchor := anchorIndex(before.Params()); anchor >= 0 {
		for _, quantity := range before.Derived(s.Values, s.Values[anchor]) {
			present[quantity.Name] = quantity.Value
		}
	}
	for i, spec := range before.Params() {
		present[spec.Name] = s.Values[i]
	}
	for name := range changes {
		// What is now known of a parameter that was in doubt may rule the rivals out.
		if s.Rivalry[name] > rivalShare*math.Abs(present[name]) {
			s.Rivalry = nil
		}
	}
	s.Params, s.Values = params, nil
	for _, spec := range circuit.Params() {
		value := present[spec.Name]
		if change, given := changes[spec.Name]; given && change.Value != nil {
			value = change.Value.Number
		} else if given {
			low, high := change.bounds(spec)
			value = min(max(value, low), high)
		}
		s.Values = append(s.Values, value)
	}
	return s, nil
}

func namesAnchor(params Params) bool {
	_, zero := params["bias_zero"]
	_, half := params["bias_half"]
	return zero || half
}

func isAnchor(name string) bool { return name == "bias_zero" || name == "bias_half" }

func anchorIndex(specs []physics.Param) int {
	return slices.IndexFunc(specs, func(spec physics.Param) bool { return isAnchor(spec.Name) })
}
