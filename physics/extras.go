package physics

import (
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/wording"
)

// extensions holds the same models with their extras: parameters that make the Hamiltonian complex, and so dearer to
// solve. A circuit has them only where a recipe asks for one.
var extensions = map[*builtIn]*builtIn{
	transmon:          transmonWithHarmonics,
	transmonResonator: withTransmonsResonator(transmonWithHarmonics),
	threeJunction: withOffsetCharges(threeJunction, threeJunctionTerms, currentElement, [3]float64{1, 0},
		[3]float64{0, 1}),
	fourJunction: withOffsetCharges(fourJunction, fourJunctionTerms, phaseElement, [3]float64{0, 1, 0},
		[3]float64{0, 1, 1}),
}

// Extended returns the model with all its Extras. It has the same name.
func Extended(model Model) Model {
	if d, isBuiltIn := model.(*builtIn); isBuiltIn && extensions[d] != nil {
		return extensions[d]
	}
	return model
}

func isExtended(model Model) bool {
	d, isBuiltIn := model.(*builtIn)
	return isBuiltIn && d.charges != nil
}

// Extras lists the parameters that a model has only where a recipe names one: a transmon's harmonics, and a junction
// circuit's offset charges. Left out, they are zero.
func Extras(model Model) []Param {
	own := model.define().inputs()
	return slices.DeleteFunc(slices.Clone(Extended(model).define().inputs()), func(p Param) bool {
		return slices.Contains(own, p)
	})
}

// extendedFor returns the model with its extras if one is named, or is the gate that is needed.
func extendedFor(model Model, given []string, needsGate bool) Model {
	for _, extra := range Extras(model) {
		names := func(name string) bool {
			return name == extra.Name || strings.HasPrefix(name, gainName(extra.Name, ""))
		}
		if slices.ContainsFunc(given, names) || needsGate && extra.Role == RoleCharge {
			return Extended(model)
		}
	}
	return model
}

// OthersHave explains a parameter that is an extra or an offset charge of other models, and is nil for any other name.
func OthersHave(model Model, name string) error {
	others := modelsWith(func(other Model) bool {
		offers := func(p Param) bool {
			return p.Name == name && (p.Role == RoleCharge || slices.Contains(Extras(other), p))
		}
		return slices.ContainsFunc(Extended(other).define().inputs(), offers)
	})
	if others == nil || slices.Contains(others, model.Name()) {
		return nil
	}
	return fmt.Errorf("the %s model has no %s; %s have it, and a netlist has JJ2 branches and charges",
		model.Name(), name, wording.List(others))
}

func modelsWith(has func(Model) bool) (names []string) {
	for _, model := range Models() {
		if has(model) {
			names = append(names, model.Name())
		}
	}
	return names
}
