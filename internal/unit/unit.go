// Package unit reads the units of a circuit's elements.
package unit

import (
	"math"
	"strings"

	"fluxtrace/internal/suggest"
)

// The SI units that an element's value may have.
const (
	Hertz  = "Hz"
	Farad  = "F"
	Henry  = "H"
	Ampere = "A"
)

// A Unit is a power of ten of an SI unit.
type Unit struct {
	Name, Base string
	power      int
}

func all() []Unit {
	return []Unit{
		{"Hz", Hertz, 0}, {"kHz", Hertz, 3}, {"MHz", Hertz, 6}, {"GHz", Hertz, 9}, {"THz", Hertz, 12},
		{"aF", Farad, -18}, {"fF", Farad, -15}, {"pF", Farad, -12}, {"nF", Farad, -9}, {"uF", Farad, -6}, {"F", Farad, 0},
		{"fH", Henry, -15}, {"pH", Henry, -12}, {"nH", Henry, -9}, {"uH", Henry, -6}, {"mH", Henry, -3}, {"H", Henry, 0},
		{"pA", Ampere, -12}, {"nA", Ampere, -9}, {"uA", Ampere, -6}, {"mA", Ampere, -3}, {"A", Ampere, 0},
	}
}

// Lookup finds a unit by its name, in any case, and with u or µ for micro.
func Lookup(name string) (Unit, bool) {
	for _, micro := range []string{"µ", "μ"} {
		if rest, found := strings.CutPrefix(name, micro); found {
			name = "u" + rest
		}
	}
	for _, u := range all() {
		if strings.EqualFold(u.Name, name) {
			return u, true
		}
	}
	return Unit{}, false
}

// Unknown words the error for a name that is no unit of a base, or of any if that is empty.
func Unknown(name, base string) error {
	var known []string
	for _, u := range all() {
		if base == "" || u.Base == base {
			known = append(known, u.Name)
		}
	}
	return suggest.Unknown("unit", name, known)
}

// In converts a number to another unit of the same base. The zero Unit stands for the SI one.
func (u Unit) In(other Unit, number float64) float64 {
	// Only positive powers of ten are exact.
	power := u.power - other.power
	return number * math.Pow10(max(power, 0)) / math.Pow10(max(-power, 0))
}
