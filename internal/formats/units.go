package formats

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/spectrum"
)

// applyUnits turns the frequencies into GHz, and labels the map.
func (l *Loaded) applyUnits(r *reading) error {
	m := l.Map
	for j, f := range m.Frequency {
		if m.Frequency[j] = r.unit.ToGHz(f) + l.Offset; j > 0 && m.Frequency[j] <= m.Frequency[j-1] || !finite(m.Frequency[j]) {
			return errors.New("the frequencies are too close together, or too large, to be told apart in GHz")
		}
	}
	m.BiasName, m.BiasUnit = labelOf(r.bias.array), unitOf(r.bias.array)
	if given := l.Reading.BiasUnit; given != "" {
		if m.BiasUnit != "" && m.BiasUnit != standardUnit(given) {
			l.warn(unitConflict, "the file gives the bias in %s; `bias_unit: %s` changes its label, not its numbers", m.BiasUnit, given)
		}
		m.BiasUnit = given
	}
	l.Reading.BiasUnit = m.BiasUnit
	m.SignalName, m.SignalUnit = labelOf(r.first), unitOf(r.first)
	return nil
}

// Circuits are probed between these frequencies, in GHz, with room to spare.
const (
	lowestProbe  = 1e-4
	HighestProbe = 1000
)

// frequencyUnit takes the unit from the request, else from what the file states, else from the numbers' range.
// offset is what will be added to them, in GHz.
func (l *Loaded) frequencyUnit(stated string, low, high, offset float64) (unit spectrum.FrequencyUnit, err error) {
	inFile, notStated := parseHertz(stated)
	name, sure := unitBySize(low, high)
	if math.Abs(offset) >= 1 {
		name, sure = intermediateUnit(low, high)
	}
	bySize, _ := spectrum.ParseFrequencyUnit(name)
	absurd := func(unit spectrum.FrequencyUnit) bool {
		top := unit.ToGHz(high)
		return low <= high && (top > HighestProbe || top < lowestProbe && low > 0 && offset == 0)
	}
	switch {
	case l.Reading.FrequencyUnit != "":
		if unit, err = spectrum.ParseFrequencyUnit(l.Reading.FrequencyUnit); err != nil {
			return unit, &SettingError{"frequency_unit", err}
		}
		l.UnitFrom = "setting"
		if absurd(unit) && unit != bySize {
			l.distrust(unitConflict, "`frequency_unit` puts the frequencies at up to %.6g %s, where no circuit is probed; they look like %s", high, unit.Name, name)
		} else if notStated == nil && inFile != unit {
			l.warn(unitConflict, "the file gives frequencies in %s, but `frequency_unit` says %s, which is used", inFile.Name, unit.Name)
		}
	case notStated == nil && absurd(inFile) && inFile != bySize:
		unit, l.UnitFrom = bySize, "size"
		l.distrust(unitConflict, "the file gives frequencies of up to %.6g %s, where no circuit is probed, so they are taken to be in %s; "+
			"`frequency_unit` settles it", high, inFile.Name, name)
	case notStated == nil:
		unit, l.UnitFrom = inFile, "file"
		l.note("frequencies are in " + unit.Name + ", as the file says")
	case strings.Contains(strings.ToLower(stated), "rad"):
		return unit, fmt.Errorf("the frequencies are in %q; only Hz, kHz, MHz, GHz and THz are supported", stated)
	default:
		unit, l.UnitFrom = bySize, "size"
		text := fmt.Sprintf("frequencies from %.6g to %.6g are taken to be in %s; if they are not, set `frequency_unit`", low, high, name)
		switch {
		case !sure:
			l.distrust(guessedUnit, "%s", text)
		case stated != "":
			l.warn(guessedUnit, "%s", text)
		default:
			l.note(text)
		}
	}
	l.Reading.FrequencyUnit = unit.Name
	return unit, nil
}

// parseHertz reads a unit of frequency as files spell it.
func parseHertz(unit string) (spectrum.FrequencyUnit, error) {
	return spectrum.ParseFrequencyUnit(spelledOut.Replace(strings.ToLower(unit)))
}

var frequencyText = regexp.MustCompile(`^\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\pL*)\s*$`)

// ParseFrequency reads "5.1", which is in GHz, or "5100 MHz".
func ParseFrequency(text string) (gigahertz float64, ok bool) {
	parts := frequencyText.FindStringSubmatch(text)
	if parts == nil {
		return 0, false
	}
	number, errNumber := strconv.ParseFloat(parts[1], 64)
	unit, errUnit := spectrum.ParseFrequencyUnit(cmp.Or(parts[2], "GHz"))
	return unit.ToGHz(number), errNumber == nil && errUnit == nil
}

// intermediateUnit is unitBySize for frequencies that are counted from an oscillator's, and so stay under 2 GHz.
func intermediateUnit(low, high float64) (name string, sure bool) {
	switch top := max(high, -low); {
	case top <= 2:
		return "GHz", top < 1
	case top <= 2000:
		return "MHz", true
	case top < 1e5:
		return "kHz", false
	default:
		return "Hz", top >= 5e5
	}
}

var spelledOut = strings.NewReplacer("hertz", "hz", "kilo", "k", "mega", "m", "giga", "g", "1/s", "hz")

// unitBySize returns the unit that puts frequencies where circuits are probed, from some 100 MHz to some 10 GHz.
func unitBySize(low, high float64) (name string, sure bool) {
	switch top := max(high, -low); {
	case top < 100:
		return "GHz", top <= 40 && low >= 0
	case top < 1e5:
		return "MHz", top <= 40_000 && low >= 0
	case top >= 1e6 && top < 4e7 && low > 0:
		return "kHz", false // or an intermediate frequency in Hz
	default:
		return "Hz", top >= 1e8
	}
}

// turnOf returns a full turn in a unit of angle.
func turnOf(unit string) (turn float64, ok bool) {
	switch unit = strings.ToLower(unit); {
	case slices.Contains([]string{"deg", "deg.", "degree", "degrees", "°"}, unit):
		return 360, true
	case slices.Contains([]string{"rad", "rad.", "radian", "radians"}, unit):
		return 2 * math.Pi, true
	}
	return 0, false
}
