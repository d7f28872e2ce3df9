package naming

import (
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/spectrum"
)

// The units that are known, by what they measure. SuffixUnits may end a name without brackets.
var (
	BiasUnits = []string{"V", "mV", "uV", "µV", "μV", "A", "mA", "uA", "µA", "μA", "nA", "T", "mT", "uT", "Phi0",
		"Φ0"}
	OtherUnits  = []string{"dBm", "dB", "s", "ms", "us", "ns", "K", "mK"}
	SuffixUnits = slices.Concat(BiasUnits, []string{"Hz", "kHz", "MHz", "GHz", "THz", "dB", "dBm", "deg", "rad"})
)

// StandardUnit restores the letter case of a known unit, and drops the words that stand for no unit.
func StandardUnit(unit string) string {
	unit = strings.TrimSpace(unit)
	if slices.Contains([]string{"NA", "N/A", "n/a", "None", "none", "-", "#", "1"}, unit) {
		return ""
	}
	if i := slices.IndexFunc(SuffixUnits, func(known string) bool { return known == unit }); i >= 0 {
		return unit
	}
	if i := slices.IndexFunc(SuffixUnits, func(known string) bool { return strings.EqualFold(known, unit) }); i >= 0 {
		return SuffixUnits[i]
	}
	return unit
}

// ParseHertz reads a unit of frequency as files spell it.
func ParseHertz(unit string) (spectrum.FrequencyUnit, error) {
	return spectrum.ParseFrequencyUnit(spelledOut.Replace(strings.ToLower(unit)))
}

var spelledOut = strings.NewReplacer("hertz", "hz", "kilo", "k", "mega", "m", "giga", "g", "1/s", "hz")

// TurnOf returns a full turn in a unit of angle.
func TurnOf(unit string) (turn float64, ok bool) {
	switch unit = strings.ToLower(unit); {
	case slices.Contains([]string{"deg", "deg.", "degree", "degrees", "°"}, unit):
		return 360, true
	case slices.Contains([]string{"rad", "rad.", "radian", "radians"}, unit):
		return 2 * math.Pi, true
	}
	return 0, false
}
