package estimate

import (
	"math"
	"strconv"
	"strings"
)

// Rounded is (Value ± Stderr) × 10^Power. Either text may be empty.
type Rounded struct {
	Value, Stderr string
	Power         int
}

// Significant digits: of an error, of a value that has none, of a value that the user gave, and the most that mean anything.
const errorDigits, bareDigits, givenDigits, mostDigits = 2, 6, 10, 15

// Rounded keeps two digits of the error, and the value down to the same place.
func (e Entry) Rounded() Rounded {
	switch {
	case e.Value == nil:
		return Rounded{}
	case e.Fixed:
		return roundBare(*e.Value, givenDigits)
	case e.Stderr == nil || *e.Stderr <= 0:
		return roundBare(*e.Value, bareDigits)
	}
	value, stderr := *e.Value, *e.Stderr
	place := exponentOf(stderr, errorDigits) - (errorDigits - 1)
	top := exponentOf(max(math.Abs(value), stderr), mostDigits)
	if top-place >= mostDigits {
		// The error is below what a float64 can tell apart, so it is rounded up to the last digit that exists.
		place = top - (mostDigits - 1)
		stderr = max(stderr, math.Pow10(place))
	}
	power := powerFor(top)
	return Rounded{digitsTo(value, place, power), digitsTo(stderr, place, power), power}
}

func roundBare(value float64, digits int) Rounded {
	top := exponentOf(value, digits)
	power := powerFor(top)
	text := digitsTo(value, top-(digits-1), power)
	if strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return Rounded{Value: text, Power: power}
}

// powerFor takes a power of ten out of numbers that would be mostly zeros.
func powerFor(exponent int) int {
	if exponent < -3 || exponent > 5 {
		return exponent
	}
	return 0
}

// exponentOf is the place of v's first digit after rounding: 0.0996 to two digits is 0.10.
func exponentOf(v float64, digits int) int {
	_, exponent := scientific(v, digits-1)
	return exponent
}

func scientific(v float64, decimals int) (mantissa string, exponent int) {
	mantissa, tail, _ := strings.Cut(strconv.FormatFloat(v, 'e', decimals, 64), "e")
	exponent, _ = strconv.Atoi(tail)
	return mantissa, exponent
}

// digitsTo writes v / 10^power, rounded to the digit that counts 10^place in v.
func digitsTo(v float64, place, power int) string {
	// Shifting the exponent in the text is exact, and cannot overflow as a power of ten would.
	mantissa, exponent := scientific(v, -1)
	units, _ := strconv.ParseFloat(mantissa+"e"+strconv.Itoa(exponent-place), 64)
	digits := strconv.FormatFloat(math.Abs(math.Round(units)), 'f', 0, 64)
	sign := ""
	if digits != "0" && v < 0 {
		sign = "-"
	}
	decimals := power - place
	if decimals > 0 {
		digits = strings.Repeat("0", max(0, decimals+1-len(digits))) + digits
		digits = digits[:len(digits)-decimals] + "." + digits[len(digits)-decimals:]
	} else if digits != "0" {
		digits += strings.Repeat("0", -decimals)
	}
	return sign + digits
}

// Plain gives numbers that any program reads.
func (r Rounded) Plain() (value, stderr string) {
	withPower := func(text string) string {
		if text == "" || r.Power == 0 {
			return text
		}
		return text + "e" + strconv.Itoa(r.Power)
	}
	return withPower(r.Value), withPower(r.Stderr)
}
