package table

import (
	"regexp"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/array"
)

// MaxSettings is the most that are read of one trace.
const MaxSettings = 1000

// settingInHeader is a part of a line such as "# current = 0.5 mA, power = -20" or "! Bias (V): 0.5".
var settingInHeader = regexp.MustCompile(
	`^[\s#%!/"]*(\pL[^=:]{0,40}?)\s*[=:]\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*(\pL*)[\s",]*$`)

// SettingsIn lists the settings that the lines above a trace give.
func SettingsIn(lines []Line) []*array.Array {
	var numbers []*array.Array
	for _, line := range lines {
		for part := range strings.SplitSeq(strings.ReplaceAll(line.Text, ", ", ";"), ";") {
			found := settingInHeader.FindStringSubmatch(part)
			if found == nil || len(numbers) == MaxSettings {
				continue
			}
			if value, err := strconv.ParseFloat(found[2], 64); err == nil {
				a := array.FromValues(strings.ReplaceAll(found[1], "/", " "), []float64{value})
				a.Unit = found[3]
				numbers = append(numbers, a)
			}
		}
	}
	return numbers
}
