package array

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/naming"
)

// A PartKind is the part of a complex signal that an array holds, by its name.
type PartKind int

const (
	WholeSignal PartKind = iota
	RealPart
	ImaginaryPart
	MagnitudePart
	PhasePart
)

var (
	realNames      = naming.Vocabulary{Stems: "real inphase in-phase in_phase", Words: "re i x is idata avgi"}
	imaginaryNames = naming.Vocabulary{Stems: "imag quadrature", Words: "im q y qs qdata avgq"}
	MagnitudeNames = naming.Vocabulary{Stems: "mag amp", Words: "abs r db msr"}
	phaseNames     = naming.Vocabulary{Stems: "phase angle", Words: "ph phi pha arg theta deg rad"}
	// numbered finds "q0" and "y1", which are a qubit and a column rather than a quadrature.
	numbered = regexp.MustCompile(`(?i)(^|[^\pL])[iqxyr]\d+`)
)

// KindOfPart goes by an array's unit, name and label.
func KindOfPart(a *Array) PartKind {
	if a.Complex {
		return WholeSignal
	}
	if _, isAngle := naming.TurnOf(UnitOf(a)); isAngle {
		return PhasePart
	}
	for _, text := range []string{BaseName(a.Name), a.Label} {
		text = strings.NewReplacer("image", "", "Image", "", "sample", "", "Sample",
			"").Replace(numbered.ReplaceAllString(text, " "))
		switch {
		case imaginaryNames.Matches(text) && !realNames.Matches(text) && !phaseNames.Matches(text):
			return ImaginaryPart
		case realNames.Matches(text) && !imaginaryNames.Matches(text):
			return RealPart
		case phaseNames.Matches(text):
			return PhasePart
		case MagnitudeNames.Matches(text):
			return MagnitudePart
		}
	}
	return WholeSignal
}

// NamedSignal resolves the `signal` setting: the arrays that it may mean, and the second of a pair if it names one.
func NamedSignal(arrays []*Array, name string) (firsts []*Array, second *Array, err error) {
	firsts, err = LookUp(arrays, name)
	for at := range len(name) {
		if err == nil {
			break
		}
		if name[at] != '+' && name[at] != ',' {
			continue
		}
		left, errLeft := LookUp(arrays, strings.TrimSpace(name[:at]))
		right, errRight := LookUp(arrays, strings.TrimSpace(name[at+1:]))
		if errLeft != nil || errRight != nil || len(left) != 1 || len(right) != 1 {
			continue
		}
		a, b := left[0], right[0]
		if KindOfPart(a) == PhasePart || KindOfPart(a) == ImaginaryPart && KindOfPart(b) == RealPart {
			a, b = b, a
		}
		if a.Complex || b.Complex || !slices.Equal(a.Shape, b.Shape) {
			return nil, nil, fmt.Errorf("%q and %q must be real and of one shape to make a complex signal", a.Name,
				b.Name)
		}
		return []*Array{a}, b, nil
	}
	return firsts, nil, err
}
