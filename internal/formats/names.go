package formats

import (
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/spectrum"
)

// A quantity is what an array's name and unit suggest that it holds.
type quantity int

const (
	unknownQuantity quantity = iota
	frequencyQuantity
	detuningQuantity // a frequency counted from some other one
	biasQuantity
	otherQuantity // something that is swept or logged, but is neither axis of a map
)

func quantityOf(a *array.Array) quantity {
	unit := unitOf(a)
	_, err := spectrum.ParseFrequencyUnit(unit)
	switch hertz := err == nil; {
	case slices.Contains(biasUnits, unit):
		return biasQuantity
	case called(a, detuningNames):
		return detuningQuantity
	case hertz, called(a, frequencyNames) && !called(a, biasNames), strings.Contains(strings.ToLower(baseName(a.Name)), "freq"):
		return frequencyQuantity
	case called(a, biasNames):
		return biasQuantity
	case called(a, otherNames), called(a, repeatNames), slices.Contains(otherUnits, unit):
		return otherQuantity
	}
	return unknownQuantity
}

// unitOf is the unit that the file gives an array, by an attribute or in its name.
func unitOf(a *array.Array) string {
	if unit := standardUnit(a.Unit); unit != "" {
		return unit
	}
	if _, unit := splitUnit(baseName(a.Name)); unit != "" {
		return unit
	}
	_, unit := splitUnit(a.Label)
	return unit
}

// labelOf is what to call an array on a picture.
func labelOf(a *array.Array) string {
	label := a.Label
	if label == "" {
		label = baseName(a.Name)
	}
	if name, unit := splitUnit(label); name != "" && unit == unitOf(a) {
		return name
	}
	return label
}

// called reports whether an array's name or label is in a vocabulary.
func called(a *array.Array, v vocabulary) bool {
	return v.matches(baseName(a.Name)) || v.matches(a.Label)
}
