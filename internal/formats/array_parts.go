package formats

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

// A partKind is the part of a complex signal that an array holds, by its name.
type partKind int

const (
	wholeSignal partKind = iota
	realPart
	imaginaryPart
	magnitudePart
	phasePart
)

var (
	realNames      = vocabulary{stems: "real inphase in-phase in_phase", words: "re i x is idata avgi"}
	imaginaryNames = vocabulary{stems: "imag quadrature", words: "im q y qs qdata avgq"}
	magnitudeNames = vocabulary{stems: "mag amp", words: "abs r db msr"}
	phaseNames     = vocabulary{stems: "phase angle", words: "ph phi pha arg theta deg rad"}
	// numbered finds "q0" and "y1", which are a qubit and a column rather than a quadrature.
	numbered = regexp.MustCompile(`(?i)(^|[^\pL])[iqxyr]\d+`)
)

func kindOfPart(a *array.Array) partKind {
	if a.Complex {
		return wholeSignal
	}
	if _, isAngle := turnOf(unitOf(a)); isAngle {
		return phasePart
	}
	for _, text := range []string{baseName(a.Name), a.Label} {
		text = strings.NewReplacer("image", "", "Image", "", "sample", "", "Sample", "").Replace(numbered.ReplaceAllString(text, " "))
		switch {
		case imaginaryNames.matches(text) && !realNames.matches(text) && !phaseNames.matches(text):
			return imaginaryPart
		case realNames.matches(text) && !imaginaryNames.matches(text):
			return realPart
		case phaseNames.matches(text):
			return phasePart
		case magnitudeNames.matches(text):
			return magnitudePart
		}
	}
	return wholeSignal
}

// namedSignal resolves the `signal` setting: the arrays that it may mean, and the second of a pair if it names one.
func namedSignal(arrays []*array.Array, name string) (firsts []*array.Array, second *array.Array, err error) {
	firsts, err = lookUp(arrays, name)
	for at := range len(name) {
		if err == nil {
			break
		}
		if name[at] != '+' && name[at] != ',' {
			continue
		}
		left, errLeft := lookUp(arrays, strings.TrimSpace(name[:at]))
		right, errRight := lookUp(arrays, strings.TrimSpace(name[at+1:]))
		if errLeft != nil || errRight != nil || len(left) != 1 || len(right) != 1 {
			continue
		}
		a, b := left[0], right[0]
		if kindOfPart(a) == phasePart || kindOfPart(a) == imaginaryPart && kindOfPart(b) == realPart {
			a, b = b, a
		}
		if a.Complex || b.Complex || !slices.Equal(a.Shape, b.Shape) {
			return nil, nil, fmt.Errorf("%q and %q must be real and of one shape to make a complex signal", a.Name, b.Name)
		}
		return []*array.Array{a}, b, nil
	}
	return firsts, nil, err
}
