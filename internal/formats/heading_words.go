package formats

import (
	"regexp"
	"slices"
	"strings"
)

var wordPattern = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\p{N}+`)

// words splits "specFreq_2" into spec, freq and 2.
func words(text string) []string { return lowered(wordPattern.FindAllString(text, -1)) }

func lowered(list []string) []string {
	for i, word := range list {
		list[i] = strings.ToLower(word)
	}
	return list
}

// A vocabulary recognises names. Stems may stand anywhere in a name, since people write "yokovector", while
// words are too short for that.
type vocabulary struct{ stems, words string }

func (v vocabulary) matches(text string) bool {
	lower := strings.ToLower(text)
	for stem := range strings.FieldsSeq(v.stems) {
		if strings.Contains(lower, stem) {
			return true
		}
	}
	found := words(text)
	for word := range strings.FieldsSeq(v.words) {
		if slices.Contains(found, word) {
			return true
		}
	}
	return false
}

var (
	frequencyNames = vocabulary{stems: "freq fréq", words: "f fs fr fq fd frq nu fpts flist fvec"}
	angularNames   = vocabulary{stems: "omega angular ω"}
	detuningNames  = vocabulary{stems: "detun intermediate", words: "df dfs if ifs"}
	biasNames      = vocabulary{stems: "bias flux curr volt yoko coil magnet", words: "dc dac gate field offset phi φ ng"}
	gateNames      = vocabulary{stems: "charge", words: "gate ng"}
	repeatNames    = vocabulary{stems: "repet repeat averag iteration", words: "rep reps shot shots run avg"}
	otherNames     = vocabulary{stems: "power time temperature index atten delay duration unnamed", words: "pow pwr temp idx t"}
	clockNames     = vocabulary{stems: "time clock elapsed", words: "ts"}
	// sideNames are arrays of a signal's shape that only accompany it.
	sideNames = vocabulary{stems: "error sigma stdev stderr uncert varian timestamp weight mask", words: "err std time"}
)
