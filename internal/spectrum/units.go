package spectrum

import (
	"strings"

	"fluxtrace/internal/suggest"
)

// A FrequencyUnit is one of Hz, kHz, MHz, GHz and THz.
type FrequencyUnit struct {
	Name string
	Hz   float64
}

var frequencyUnits = []FrequencyUnit{{"Hz", 1}, {"kHz", 1e3}, {"MHz", 1e6}, {"GHz", 1e9}, {"THz", 1e12}}

// ParseFrequencyUnit reads a unit in any letter case. Nobody probes a circuit in millihertz, so "mhz" is MHz.
func ParseFrequencyUnit(text string) (FrequencyUnit, error) {
	var names []string
	for _, unit := range frequencyUnits {
		if strings.EqualFold(strings.TrimSpace(text), unit.Name) {
			return unit, nil
		}
		names = append(names, unit.Name)
	}
	return FrequencyUnit{}, suggest.Unknown("frequency unit", text, names)
}

// ToGHz converts with a single rounding, so that 5170 MHz is the same number as 5.17 GHz.
func (u FrequencyUnit) ToGHz(value float64) float64 {
	if u.Hz > 1e9 {
		return value * (u.Hz / 1e9)
	}
	return value / (1e9 / u.Hz)
}
