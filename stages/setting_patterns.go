package stages

import (
	"errors"
	"strings"

	"fluxtrace/internal/starter"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// One recipe for many qubits cannot name the parameters of each, so two keys of `params` stand for several.
const (
	// otherElements stands for each value of the circuit that a measurement usually shows.
	otherElements = "*"
	// otherGains follows a flux or an offset charge, and stands for its gain from each source that the scans change.
	otherGains = "_per_*"
)

// spellOut replaces those keys by the parameters that they stand for, where params does not name them itself.
func (params Params) spellOut(model physics.Model, tie physics.Tie) error {
	fill := func(name string, p Param) {
		if _, named := params[name]; !named {
			params[name] = p
		}
	}
	for key, p := range inOrder(params) {
		driven, isGains := strings.CutSuffix(key, otherGains)
		switch {
		case isGains:
			delete(params, key)
			for _, control := range starter.ChangedControls(tie) {
				fill(driven+"_per_"+control, p)
			}
		case key == otherElements && !p.Auto:
			return pipeline.Invalid("params."+key, errors.New("* stands for parameters of several kinds, so it can "+
				"only be auto"))
		case key == otherElements:
			delete(params, key)
			for _, name := range starter.UsualElements(model) {
				fill(name, p)
			}
		}
	}
	return nil
}
