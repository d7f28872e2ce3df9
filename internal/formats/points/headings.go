package points

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/naming"
)

// A pointRole is what a heading says that its column holds.
type pointRole int

const (
	noRole pointRole = iota
	lineRole
	biasRole
	frequencyRole
	sigmaRole
)

var (
	lineHeadings  = naming.Vocabulary{Stems: "transition assignment", Words: "line lines label"}
	sigmaHeadings = naming.Vocabulary{Stems: "sigma σ error uncert stdev stderr ±", Words: "err std sd unc df"}
	otherHeadings = naming.Vocabulary{Stems: "width resid model", Words: "fwhm hwhm snr fit fitted"}
)

func roleOf(heading string) pointRole {
	switch quantity := array.QuantityOf(&array.Array{Name: strings.ReplaceAll(heading, "/", " ")}); {
	case otherHeadings.Matches(heading), sigmaHeadings.Matches(heading) && quantity == array.BiasQuantity:
		return noRole
	case sigmaHeadings.Matches(heading):
		return sigmaRole
	case quantity == array.BiasQuantity:
		return biasRole
	case quantity == array.FrequencyQuantity:
		return frequencyRole
	case lineHeadings.Matches(heading):
		return lineRole
	}
	return noRole
}

// known reports whether a heading says what its column holds.
func (q Request) known(heading string) bool {
	return roleOf(heading) != noRole || q.lineIn(heading) != "" ||
		heading != "" && slices.Contains([]string{q.Line, q.Bias, q.Frequency, q.Sigma}, heading)
}

// lineIn returns the line whose frequencies a heading names, or "".
func (q Request) lineIn(heading string) string {
	if sigmaHeadings.Matches(heading) || otherHeadings.Matches(heading) {
		return ""
	}
	name, _ := naming.SplitUnit(heading)
	line, _ := q.parseLine(name)
	return line
}

// splitTag parts "flux_01", "bias 0->2/2" or "f01_err" into the rest and the line that it belongs to, which may be "".
func (q Request) splitTag(name string) (rest, line string) {
	const joints = " _()[]"
	for at := 1; at < len(name); at++ {
		before, after := strings.Trim(name[:at], joints), strings.Trim(name[at:], joints)
		parted := len(before)+len(after) < len(name) ||
			unicode.IsDigit(rune(name[at])) && unicode.IsLetter(rune(name[at-1]))
		if !parted {
			continue
		}
		if line, err := q.parseLine(after); err == nil {
			return before, line
		}
		if line, err := q.parseLine(before); err == nil {
			return after, line
		}
	}
	return name, ""
}

// wordsOf is those of a heading without its unit.
func wordsOf(heading string) []string {
	name, _ := naming.SplitUnit(heading)
	return naming.Words(name)
}

// resonatorHeading is how people head the resonator's line beside a qubit's.
var resonatorHeading = regexp.MustCompile(
	`(?i)^(?:(?:f|freq|frequency|nu|ν)[_ ]?\{?(?:r|res|resonator|cav|cavity)\}?|` +
		`(?:res|resonator|cav|cavity)(?:[_ ]?freq(?:uency)?)?)$`)

const resonatorLine = "q0n0->q0n1"
