package stages

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/starter"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// recipeReader is a starter.Reader.
type recipeReader struct{}

func (recipeReader) Tie(written []string) (tie physics.Tie, standard []string, err error) {
	var names []string
	all := make([]Controls, len(written))
	for scan, text := range written {
		if err := decodeText(text, &all[scan]); err != nil {
			return tie, nil, err
		}
		if err := all[scan].check(); err != nil {
			return tie, nil, err
		}
		names, standard = append(names, fmt.Sprint(scan+1)), append(standard, flowText(all[scan]))
	}
	tie, err = tieOf(names, all)
	return tie, standard, err
}

func (recipeReader) Declare(model physics.Model, tie physics.Tie,
	written map[string]string) (physics.Circuit, map[string]starter.Param, error) {
	params := Params{}
	for name, text := range inOrder(written) {
		var p Param
		if err := decodeText(text, &p); err != nil {
			return physics.Circuit{}, nil, fmt.Errorf("%s: %w", name, err)
		}
		params[name] = p
	}
	asWritten, units := maps.Clone(params), map[string]string{}
	if n := physics.NetlistOf(model); n != nil {
		var err error
		units = params.elementUnits()
		if model, err = physics.FromNetlist(model.Name(), n.WithUnits(units)); err != nil {
			return physics.Circuit{}, nil, err
		}
	}
	// How the scans' sweeps fit together depends on per_scan too, and is left for the run to check.
	circuit, err := physics.NewCircuit(model, tie, slices.Collect(maps.Keys(params)))
	if err != nil {
		return circuit, nil, err
	}
	d := &declaration{circuit: circuit, changed: slices.Sorted(maps.Keys(params))}
	if err := d.checkParams(params); err != nil {
		return circuit, nil, err
	}
	declared := map[string]starter.Param{}
	for name, p := range params {
		text := flowText(p)
		if units[name] != "" { // the netlist may take its unit from here
			text = flowText(asWritten[name])
		}
		declared[name] = starter.Param{Text: text, Given: p.given()}
	}
	return circuit, declared, nil
}

// decodeText reads one setting that stands outside a recipe.
func decodeText[T any](text string, into *T) error {
	var document yaml.Node
	if err := yaml.Unmarshal([]byte(text), &document); err != nil {
		return err
	}
	if len(document.Content) == 0 {
		return errors.New("it is empty")
	}
	return pipeline.Decode(document.Content[0], into)
}

// flowText writes a setting on one line.
func flowText[T any](setting T) string {
	var node yaml.Node
	node.Encode(setting) // a setting is plain data
	node.Style = yaml.FlowStyle
	text, _ := yaml.Marshal(&node)
	return strings.TrimSpace(string(text))
}
