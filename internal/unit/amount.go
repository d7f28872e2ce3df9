package unit

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var numberWithUnit = regexp.MustCompile(`^([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([\pL%]*)$`)

// Split reads `2`, `2 MHz` or `15%` as a number and what follows it.
func Split(text string) (number float64, unit string, err error) {
	parts := numberWithUnit.FindStringSubmatch(strings.Join(strings.Fields(text), " "))
	if parts == nil {
		hint := ""
		if strings.Contains(text, ",") {
			hint = "; write decimals with a point"
		}
		return 0, "", fmt.Errorf("%q is not a number, or a number and its unit%s", text, hint)
	}
	number, err = strconv.ParseFloat(parts[1], 64)
	if err != nil || math.IsInf(number, 0) {
		return 0, "", fmt.Errorf("%s is too large a number", parts[1])
	}
	return number, parts[2], nil
}
