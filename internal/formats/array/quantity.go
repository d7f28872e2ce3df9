package array

import (
	"slices"
	"strings"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/spectrum"
)

// A Quantity is what an array's name and unit suggest that it holds.
type Quantity int

const (
	UnknownQuantity Quantity = iota
	FrequencyQuantity
	DetuningQuantity // a frequency counted from some other one
	BiasQuantity
	OtherQuantity // something that is swept or logged, but is neither axis of a map
)

// QuantityOf goes by an array's unit, and then by its name and label.
func QuantityOf(a *Array) Quantity {
	unit := UnitOf(a)
	_, err := spectrum.ParseFrequencyUnit(unit)
	switch hertz := err == nil; {
	case slices.Contains(naming.BiasUnits, unit):
		return BiasQuantity
	case Called(a, naming.Detuning):
		return DetuningQuantity
	case hertz, Called(a, naming.Frequency) && !Called(a, naming.Bias),
		strings.Contains(strings.ToLower(BaseName(a.Name)), "freq"):
		return FrequencyQuantity
	case Called(a, naming.Bias):
		return BiasQuantity
	case Called(a, naming.Other), Called(a, naming.Repeat), slices.Contains(naming.OtherUnits, unit):
		return OtherQuantity
	}
	return UnknownQuantity
}

// UnitOf is the unit that the file gives an array, by an attribute or in its name.
func UnitOf(a *Array) string {
	if unit := naming.StandardUnit(a.Unit); unit != "" {
		return unit
	}
	if _, unit := naming.SplitUnit(BaseName(a.Name)); unit != "" {
		return unit
	}
	_, unit := naming.SplitUnit(a.Label)
	return unit
}

// LabelOf is what to call an array on a picture.
func LabelOf(a *Array) string {
	label := a.Label
	if label == "" {
		label = BaseName(a.Name)
	}
	if name, unit := naming.SplitUnit(label); name != "" && unit == UnitOf(a) {
		return name
	}
	return label
}

// Called reports whether an array's name or label is in a vocabulary.
func Called(a *Array, v naming.Vocabulary) bool {
	return v.Matches(BaseName(a.Name)) || v.Matches(a.Label)
}
