package starter

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/unit"
	"fluxtrace/physics"
)

// Declare vets parameters as a stage would, each given as YAML. It returns their circuit, and rewrites each in the
// model's units.
type Declare func(model physics.Model, params map[string]string) (physics.Circuit, error)

// A param is one entry of a stage's `params`.
type param struct {
	text  string // as YAML
	fixed bool
}

var auto = param{text: "auto"}

// chooseParams leaves to the search each parameter that a measurement usually shows, but for those that are given.
func chooseParams(model physics.Model, given []string, declare Declare) (physics.Circuit, map[string]param, error) {
	params, err := parseParams(given)
	if err != nil {
		return physics.Circuit{}, nil, err
	}
	names := slices.Collect(maps.Keys(params))
	usual := physics.Circuit{Model: model, Anchor: model.Traits().Anchor}
	for _, spec := range usual.Params() {
		// What is given may tie the circuit to the bias in another way.
		_, clash := physics.NewCircuit(model, usual.Ties(), append([]string{spec.Name}, names...))
		if clash == nil && usuallySearched(usual, spec) && !slices.Contains(names, spec.Name) {
			params[spec.Name] = auto
		}
	}
	texts := map[string]string{}
	for name, p := range params {
		texts[name] = p.text
	}
	circuit, err := declare(model, texts)
	if err != nil {
		return circuit, nil, fmt.Errorf("--param: %w", err)
	}
	for name, p := range params {
		p.text = texts[name]
		params[name] = p
	}
	for _, spec := range circuit.Params() {
		if err := search.CheckAuto(model, spec); err != nil && params[spec.Name] == auto {
			return circuit, nil, fmt.Errorf("%w, as in --param %s=LOW:HIGH", err, spec.Name)
		}
	}
	return circuit, params, nil
}

func usuallySearched(circuit physics.Circuit, spec physics.Param) bool {
	_, biasPower := spec.Dimensions()
	tiesBias := biasPower != 0 && spec.Role != physics.RoleRecord
	return !spec.Optional || spec.Usual != [2]float64{} || tiesBias || searchedInNetlist(circuit, spec)
}

func parseParams(given []string) (map[string]param, error) {
	params := map[string]param{}
	for _, text := range given {
		name, p, err := parseParam(text)
		if _, twice := params[name]; err == nil && twice {
			err = fmt.Errorf("%s is given twice", name)
		}
		if err != nil {
			return nil, fmt.Errorf("--param %s: %w", text, err)
		}
		params[name] = p
	}
	return params, nil
}

// parseParam reads NAME=VALUE, NAME=LOW:HIGH or NAME=auto. The numbers may carry units.
func parseParam(text string) (name string, p param, err error) {
	name, numbers, found := strings.Cut(text, "=")
	if !found {
		return "", p, errors.New("write NAME=VALUE to fix a parameter, or NAME=LOW:HIGH to bound it")
	}
	name = strings.TrimSpace(name)
	if numbers == auto.text {
		return name, auto, nil
	}
	amounts := strings.SplitN(numbers, ":", 2)
	for _, amount := range amounts {
		if _, _, err := unit.Split(amount); err != nil {
			return "", p, err
		}
	}
	if len(amounts) == 1 {
		return name, param{text: fmt.Sprintf("{value: %q, fixed: true}", amounts[0]), fixed: true}, nil
	}
	return name, param{text: fmt.Sprintf("{min: %q, max: %q}", amounts[0], amounts[1])}, nil
}
