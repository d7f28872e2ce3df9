// Package naming knows the words and units that people put into headings and the names of arrays.
package naming

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var wordPattern = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\p{N}+`)

// Words splits "specFreq_2" into spec, freq and 2.
func Words(text string) []string { return lowered(wordPattern.FindAllString(text, -1)) }

func lowered(list []string) []string {
	for i, word := range list {
		list[i] = strings.ToLower(word)
	}
	return list
}

// A Vocabulary recognises names. Stems may stand anywhere in a name, since people write "yokovector", while
// words are too short for that.
type Vocabulary struct{ Stems, Words string }

// Matches ignores the letter case.
func (v Vocabulary) Matches(text string) bool {
	lower := strings.ToLower(text)
	for stem := range strings.FieldsSeq(v.Stems) {
		if strings.Contains(lower, stem) {
			return true
		}
	}
	found := Words(text)
	for word := range strings.FieldsSeq(v.Words) {
		if slices.Contains(found, word) {
			return true
		}
	}
	return false
}

var (
	Frequency = Vocabulary{Stems: "freq fréq", Words: "f fs fr fq fd frq nu fpts flist fvec"}
	Angular   = Vocabulary{Stems: "omega angular ω"}
	Detuning  = Vocabulary{Stems: "detun intermediate", Words: "df dfs if ifs"}
	Bias      = Vocabulary{Stems: "bias flux curr volt yoko coil magnet", Words: "dc dac gate field offset phi φ ng"}
	Gate      = Vocabulary{Stems: "charge", Words: "gate ng"}
	Repeat    = Vocabulary{Stems: "repet repeat averag iteration", Words: "rep reps shot shots run avg window"}
	Other     = Vocabulary{Stems: "power time temperature index atten delay duration unnamed",
		Words: "pow pwr temp idx t"}
	Clock = Vocabulary{Stems: "time clock elapsed", Words: "ts"}
	// Side are arrays of a signal's shape that only accompany it.
	Side = Vocabulary{Stems: "error sigma stdev stderr uncert varian timestamp weight mask", Words: "err std time"}
)

var (
	qubitHeading = regexp.MustCompile(
		`(?i)^(?:qubits?|qb?|targets?|transmon|fluxonium)(?:[ _-]?(?:id|name|label|index|no\.?|number|#))?$`)
	deviceHeading = regexp.MustCompile(`(?i)^(?:device|sample|chip)(?:[ _-]?(?:id|name|label))?$`)
	qubitName     = regexp.MustCompile(`^(?i:qb?|qubit)[ _-]?(?:\d+|[A-Z])$`)
	smallNumber   = regexp.MustCompile(`^\d{1,3}$`)
)

// TellsQubit reports whether a cell under a heading says which qubit its row is of. Numbers do not count under
// "sample", which may be any row, or under Q, a quadrature.
func TellsQubit(heading, cell string) bool {
	if _, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64); err == nil {
		return smallNumber.MatchString(cell) && heading != "Q" &&
			!strings.HasPrefix(strings.ToLower(heading), "sample") &&
			(qubitHeading.MatchString(heading) || deviceHeading.MatchString(heading))
	}
	return qubitName.MatchString(cell) || qubitHeading.MatchString(heading) || deviceHeading.MatchString(heading)
}

// Qualifiers is a pattern of the words that may follow a heading without changing what it is of.
const Qualifiers = `measured|meas|exp|data|raw|mean|avg`
