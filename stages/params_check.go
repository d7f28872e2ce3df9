package stages

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"fluxtrace/internal/suggest"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// circuitOf returns the named model with the anchor that the params use.
func circuitOf(model string, params Params) (physics.Circuit, error) {
	m, err := physics.Lookup(model)
	if err != nil {
		return physics.Circuit{}, pipeline.Invalid("model", err)
	}
	_, zero := params["bias_zero"]
	_, half := params["bias_half"]
	if zero && half {
		return physics.Circuit{}, pipeline.Invalid("params.bias_half", errors.New("give bias_zero or bias_half, not both: each follows from the other and period"))
	}
	if half {
		return physics.Circuit{Model: m, Anchor: physics.AnchorHalf}, nil
	}
	return physics.Circuit{Model: m, Anchor: physics.AnchorZero}, nil
}

// checkParams vets a stage's `model` and `params`, and converts the params to the model's units in place. Every
// parameter that is not optional must be there.
func checkParams(model string, params Params) (physics.Circuit, error) {
	circuit, err := checkSomeParams(model, params)
	if err != nil {
		return circuit, err
	}
	var missing []string
	for _, spec := range circuit.Params() {
		p, given := params[spec.Name]
		if !given && !spec.Optional {
			missing = append(missing, spec.Name)
		}
		if given && p.Value == nil && (p.Fixed || p.Min == nil || p.Max == nil) {
			return circuit, pipeline.Invalid("params."+spec.Name, fmt.Errorf("%s needs a value, or both min and max and to be free", spec.Name))
		}
	}
	if missing != nil {
		return circuit, pipeline.Invalid("params", fmt.Errorf("the %s model needs %s under params", model, listed(missing)))
	}
	return circuit, nil
}

// checkSomeParams is checkParams where an earlier stage supplies whatever is left out.
func checkSomeParams(model string, params Params) (physics.Circuit, error) {
	circuit, err := circuitOf(model, params)
	if err != nil {
		return circuit, err
	}
	specs := circuit.Params()
	for _, name := range slices.Sorted(maps.Keys(params)) {
		i := paramIndex(specs, name)
		if i < 0 {
			var known []string
			for _, spec := range specs {
				known = append(known, spec.Name)
			}
			if !slices.Contains(known, "bias_half") {
				known = append(known, "bias_half")
			}
			return circuit, pipeline.Invalid("params."+name, suggest.Unknown(model+" parameter", name, known))
		}
		if params[name], err = params[name].checked(specs[i]); err != nil {
			return circuit, pipeline.Invalid("params."+name, fmt.Errorf("%s: %w", name, err))
		}
	}
	return circuit, nil
}

// checkValues is checkParams for a stage that fits nothing, and so needs a value for each parameter.
func checkValues(model string, params Params) (physics.Circuit, error) {
	for name, p := range params {
		// Zero is no start value for a parameter that is fitted by its logarithm, but here nothing starts.
		if p.Value != nil && p.Value.Number == 0 && p.Prior == nil {
			p.Fixed = true
			params[name] = p
		}
	}
	circuit, err := checkParams(model, params)
	if err != nil {
		return circuit, err
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if params[name].Value == nil {
			return circuit, pipeline.Invalid("params."+name, fmt.Errorf("%s needs a value", name))
		}
	}
	return circuit, nil
}

func paramIndex(specs []physics.Param, name string) int {
	return slices.IndexFunc(specs, func(spec physics.Param) bool { return spec.Name == name })
}
