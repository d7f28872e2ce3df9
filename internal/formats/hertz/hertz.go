// Package hertz settles the unit of a file's frequencies.
package hertz

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/spectrum"
)

// Circuits are probed between these frequencies, in GHz, with room to spare.
const (
	lowestProbe  = 1e-4
	HighestProbe = 1000
)

// Clues are what is known of the unit of some frequencies.
type Clues struct {
	Setting, Stated string  // what the recipe and the file say, if anything
	InTitle         string  // what a line above a table says, which may be of some other frequency
	Low, High       float64 // the range of the numbers
	Offset          float64 // what will be added to them, in GHz
}

// Unit takes the unit from the setting, else from the file, else from the size of the numbers. from is "setting",
// "file" or "size".
func (c Clues) Unit(remarks *remark.Remarks) (unit spectrum.FrequencyUnit, from string, err error) {
	stated, low, high, offset := c.Stated, c.Low, c.High, c.Offset
	inFile, notStated := naming.ParseHertz(stated)
	name, sure := UnitBySize(low, high)
	if math.Abs(offset) >= 1 {
		name, sure = intermediateUnit(low, high)
	}
	bySize, _ := spectrum.ParseFrequencyUnit(name)
	absurd := func(unit spectrum.FrequencyUnit) bool {
		top := unit.ToGHz(high)
		return low <= high && (top > HighestProbe || top < lowestProbe && low > 0 && offset == 0)
	}
	switch {
	case c.Setting != "":
		if unit, err = spectrum.ParseFrequencyUnit(c.Setting); err != nil {
			return unit, from, &remark.SettingError{Setting: "frequency_unit", Err: err}
		}
		from = "setting"
		if absurd(unit) && unit != bySize {
			remarks.Distrust(remark.UnitConflict, "`frequency_unit` puts the frequencies at up to %.6g %s, where no "+
				"circuit is probed; they look like %s", high, unit.Name, name)
		} else if notStated == nil && inFile != unit {
			remarks.Warn(remark.UnitConflict, "the file gives frequencies in %s, but `frequency_unit` says %s, which "+
				"is used", inFile.Name, unit.Name)
		}
	case notStated == nil && absurd(inFile) && inFile != bySize:
		unit, from = bySize, "size"
		remarks.Distrust(remark.UnitConflict,
			"the file gives frequencies of up to %.6g %s, where no circuit is probed, so they are taken to be in %s; "+
				"`frequency_unit` settles it", high, inFile.Name, name)
	case notStated == nil:
		unit, from = inFile, "file"
		remarks.Note("frequencies are in " + unit.Name + ", as the file says")
	case strings.Contains(strings.ToLower(stated), "rad"):
		return unit, from, fmt.Errorf("the frequencies are in %q; only Hz, kHz, MHz, GHz and THz are supported", stated)
	default:
		unit, from = bySize, "size"
		text := fmt.Sprintf("frequencies from %.6g to %.6g are taken to be in %s; if they are not, set "+
			"`frequency_unit`", low, high, name)
		switch {
		case c.InTitle != "" && c.InTitle != name:
			remarks.Distrust(remark.GuessedUnit, "a title speaks of %s, but %s", c.InTitle, text)
		case !sure:
			remarks.Distrust(remark.GuessedUnit, "%s", text)
		case stated != "":
			remarks.Warn(remark.GuessedUnit, "%s", text)
		default:
			remarks.Note(text)
		}
	}
	return unit, from, nil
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

// UnitBySize returns the unit that puts frequencies where circuits are probed, from some 100 MHz to some 10 GHz.
func UnitBySize(low, high float64) (name string, sure bool) {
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
