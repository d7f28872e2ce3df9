package stages

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer/search"
	"fluxtrace/physics"
)

// starterParams leaves to the search each parameter that a measurement usually shows, but for those that are given.
func starterParams(model physics.Model, given []string) (physics.Circuit, Params, error) {
	own := Params{}
	for _, text := range given {
		name, p, err := parseParam(text)
		if _, twice := own[name]; err == nil && twice {
			err = fmt.Errorf("%s is given twice", name)
		}
		if err != nil {
			return physics.Circuit{}, nil, fmt.Errorf("--param %s: %w", text, err)
		}
		own[name] = p
	}
	usual := &declaration{circuit: physics.Circuit{Model: model, Anchor: model.Traits().Anchor}, params: Params{}}
	for _, spec := range usual.circuit.Params() {
		_, biasPower := spec.Dimensions()
		if !spec.Optional || spec.Usual != [2]float64{} || biasPower != 0 && spec.Role != physics.RoleRecord || searchedInNetlist(usual.circuit, spec) {
			usual.params[spec.Name] = Param{Auto: true}
		}
	}
	params := usual.keptBeside(slices.Collect(maps.Keys(own)))
	maps.Copy(params, own)
	d, err := declare(model, tiedScans{}, params, nil, nil)
	if err != nil {
		return physics.Circuit{}, nil, fmt.Errorf("--param: %w", err)
	}
	for _, spec := range d.circuit.Params() {
		if err := search.CheckAuto(model, spec); err != nil && params[spec.Name].Auto {
			return physics.Circuit{}, nil, fmt.Errorf("%w, as in --param %s=LOW:HIGH", err, spec.Name)
		}
	}
	return d.circuit, params, nil
}

// parseParam reads NAME=VALUE, NAME=LOW:HIGH or NAME=auto. The numbers may carry units.
func parseParam(text string) (name string, p Param, err error) {
	name, numbers, found := strings.Cut(text, "=")
	if !found {
		return "", p, fmt.Errorf("write NAME=VALUE to fix a parameter, or NAME=LOW:HIGH to bound it")
	}
	if numbers == "auto" {
		return strings.TrimSpace(name), Param{Auto: true}, nil
	}
	var amounts []*Amount
	for _, number := range strings.SplitN(numbers, ":", 2) {
		amounts = append(amounts, &Amount{})
		if err := amounts[len(amounts)-1].UnmarshalYAML(&yaml.Node{Kind: yaml.ScalarNode, Value: number}); err != nil {
			return "", p, err
		}
	}
	if len(amounts) == 1 {
		return strings.TrimSpace(name), Param{Value: amounts[0], Fixed: true}, nil
	}
	return strings.TrimSpace(name), Param{Min: amounts[0], Max: amounts[1]}, nil
}

// flowText writes the parameter on one line.
func (p Param) flowText() string {
	var node yaml.Node
	node.Encode(p) // a parameter is plain data
	node.Style = yaml.FlowStyle
	text, _ := yaml.Marshal(&node)
	return strings.TrimSpace(string(text))
}
