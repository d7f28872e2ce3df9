package formats

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/spectrum"
)

// applyUnits turns the frequencies into GHz, and labels the map.
func (l *Loaded) applyUnits(r *reading, ours bool) error {
	m := l.Map
	stated := unitOf(r.frequency.array)
	if ours {
		stated = "GHz"
	}
	unit, err := l.frequencyUnit(stated, m.Frequency[0], m.Frequency[len(m.Frequency)-1])
	if err != nil {
		return err
	}
	for j, f := range m.Frequency {
		if m.Frequency[j] = unit.ToGHz(f); j > 0 && m.Frequency[j] <= m.Frequency[j-1] || !finite(m.Frequency[j]) {
			return errors.New("the frequencies are too close together, or too large, to be told apart in GHz")
		}
	}
	m.BiasName, m.BiasUnit = labelOf(r.bias.array), unitOf(r.bias.array)
	if given := l.Reading.BiasUnit; given != "" {
		if m.BiasUnit != "" && m.BiasUnit != standardUnit(given) {
			l.warn(fmt.Sprintf("the file gives the bias in %s; `bias_unit: %s` changes its label, not its numbers", m.BiasUnit, given))
		}
		m.BiasUnit = given
	}
	l.Reading.BiasUnit = m.BiasUnit
	m.SignalName, m.SignalUnit = labelOf(r.first), unitOf(r.first)
	return nil
}

// frequencyUnit takes the unit from the request, else from what the file states, else from the numbers' range.
func (l *Loaded) frequencyUnit(stated string, low, high float64) (unit spectrum.FrequencyUnit, err error) {
	inFile, notStated := spectrum.ParseFrequencyUnit(spelledOut.Replace(strings.ToLower(stated)))
	switch {
	case l.Reading.FrequencyUnit != "":
		if unit, err = spectrum.ParseFrequencyUnit(l.Reading.FrequencyUnit); err != nil {
			return unit, &SettingError{"frequency_unit", err}
		}
		if l.UnitFrom = "setting"; notStated == nil && inFile != unit {
			l.warn(fmt.Sprintf("the file gives frequencies in %s, but `frequency_unit` says %s, which is used", inFile.Name, unit.Name))
		}
	case notStated == nil:
		unit, l.UnitFrom = inFile, "file"
		l.note("frequencies are in " + unit.Name + ", as the file says")
	case strings.Contains(strings.ToLower(stated), "rad"):
		return unit, fmt.Errorf("the frequencies are in %q; only Hz, kHz, MHz, GHz and THz are supported", stated)
	default:
		name, sure := unitBySize(low, high)
		unit, _ = spectrum.ParseFrequencyUnit(name)
		l.UnitFrom = "size"
		text := fmt.Sprintf("frequencies from %.6g to %.6g are taken to be in %s; if they are not, set `frequency_unit`", low, high, name)
		if sure && stated == "" {
			l.note(text)
		} else {
			l.warn(text)
		}
	}
	l.Reading.FrequencyUnit = unit.Name
	return unit, nil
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
