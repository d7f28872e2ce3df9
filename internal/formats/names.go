package formats

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/suggest"
)

// A quantity is what an array's name and unit suggest that it holds.
type quantity int

const (
	unknownQuantity quantity = iota
	frequencyQuantity
	detuningQuantity // a frequency counted from some other one
	biasQuantity
	otherQuantity // something that is swept or logged, but is neither axis of a map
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

func baseName(name string) string { return name[strings.LastIndexByte(name, '/')+1:] }

// groupOf is what stands before the base name, with its slash.
func groupOf(name string) string { return name[:strings.LastIndexByte(name, '/')+1] }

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

func (v vocabulary) describes(a *array.Array) bool {
	return v.matches(baseName(a.Name)) || v.matches(a.Label)
}

var (
	frequencyNames = vocabulary{"freq fréq", "f fs fr fq fd frq nu fpts flist fvec"}
	angularNames   = vocabulary{"omega angular ω", ""}
	detuningNames  = vocabulary{"detun intermediate", "df dfs if ifs"}
	biasNames      = vocabulary{"bias flux curr volt yoko coil magnet", "dc dac gate field offset phi φ ng"}
	gateNames      = vocabulary{"charge", "gate ng"}
	repeatNames    = vocabulary{"repet repeat averag iteration", "rep reps shot shots run avg"}
	otherNames     = vocabulary{"power time temperature index atten delay duration unnamed", "pow pwr temp idx t"}
	clockNames     = vocabulary{"time clock elapsed", "ts"}
	// sideNames are arrays of a signal's shape that only accompany it.
	sideNames = vocabulary{"error sigma stdev stderr uncert varian timestamp weight mask", "err std time"}
)

func quantityOf(a *array.Array) quantity {
	unit := unitOf(a)
	_, err := spectrum.ParseFrequencyUnit(unit)
	switch hertz := err == nil; {
	case slices.Contains(biasUnits, unit):
		return biasQuantity
	case detuningNames.describes(a):
		return detuningQuantity
	case hertz, frequencyNames.describes(a) && !biasNames.describes(a), strings.Contains(strings.ToLower(baseName(a.Name)), "freq"):
		return frequencyQuantity
	case biasNames.describes(a):
		return biasQuantity
	case otherNames.describes(a), repeatNames.describes(a), slices.Contains(otherUnits, unit):
		return otherQuantity
	}
	return unknownQuantity
}

var (
	biasUnits   = []string{"V", "mV", "uV", "µV", "μV", "A", "mA", "uA", "µA", "μA", "nA", "T", "mT", "uT", "Phi0", "Φ0"}
	otherUnits  = []string{"dBm", "dB", "s", "ms", "us", "ns", "K", "mK"}
	suffixUnits = slices.Concat(biasUnits, []string{"Hz", "kHz", "MHz", "GHz", "THz", "dB", "dBm", "deg", "rad"})
	bracketUnit = regexp.MustCompile(`^(.*\S)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$`)
	suffixUnit  = regexp.MustCompile(`^(.*?[^\s_/,])(?:\s+in\s+|[\s_/,]+)([^\s_/,]+)$`)
	hertzSuffix = regexp.MustCompile(`(?i)^(.*?)([kmgt]hz)$`)
)

// splitUnit parts "Frequency (GHz)", "f / GHz" or "bias_mA" into a name and a unit, which may be empty.
func splitUnit(text string) (name, unit string) {
	if parts := bracketUnit.FindStringSubmatch(text); parts != nil {
		return parts[1], standardUnit(parts[2])
	}
	for _, pattern := range []*regexp.Regexp{suffixUnit, hertzSuffix} {
		// A single small letter is more likely an index, as in "bias_a", than a unit.
		if parts := pattern.FindStringSubmatch(text); parts != nil && (len(parts[2]) > 1 || parts[2] != "a" && parts[2] != "t") {
			if unit := standardUnit(parts[2]); slices.Contains(suffixUnits, unit) {
				return parts[1], unit
			}
		}
	}
	return text, ""
}

// standardUnit restores the letter case of a known unit, and drops the words that stand for no unit.
func standardUnit(unit string) string {
	unit = strings.TrimSpace(unit)
	if slices.Contains([]string{"NA", "N/A", "n/a", "None", "none", "-", "#", "1"}, unit) {
		return ""
	}
	if i := slices.IndexFunc(suffixUnits, func(known string) bool { return known == unit }); i >= 0 {
		return unit
	}
	if i := slices.IndexFunc(suffixUnits, func(known string) bool { return strings.EqualFold(known, unit) }); i >= 0 {
		return suffixUnits[i]
	}
	return unit
}

// unitOf is the unit that the file gives an array, by an attribute or in its name.
func unitOf(a *array.Array) string {
	if unit := standardUnit(a.Unit); unit != "" {
		return unit
	}
	if _, unit := splitUnit(baseName(a.Name)); unit != "" {
		return unit
	}
	_, unit := splitUnit(a.Label)
	return unit
}

// labelOf is what to call an array on a picture.
func labelOf(a *array.Array) string {
	label := a.Label
	if label == "" {
		label = baseName(a.Name)
	}
	if name, unit := splitUnit(label); name != "" && unit == unitOf(a) {
		return name
	}
	return label
}

// lookUp returns the arrays that a name in a recipe may mean: by its full name if there is one, and otherwise
// without groups, unit or letter case, or by the file's label.
func lookUp(arrays []*array.Array, name string) ([]*array.Array, error) {
	name = strings.TrimPrefix(name, "/")
	bare, _ := splitUnit(name)
	for _, matches := range []func(a *array.Array) bool{
		func(a *array.Array) bool { return a.Name == name || slices.Contains(a.Aliases, name) },
		func(a *array.Array) bool { return strings.HasSuffix(a.Name, "/"+name) },
		func(a *array.Array) bool {
			own, _ := splitUnit(baseName(a.Name))
			return slices.ContainsFunc([]string{a.Name, baseName(a.Name), own, a.Label}, func(known string) bool {
				return known != "" && strings.EqualFold(known, name)
			})
		},
		func(a *array.Array) bool {
			return strings.EqualFold(a.Name, bare) && unitOf(a) != "" && strings.Contains(name, unitOf(a))
		},
		// A record array, or a group, stands for what is in it.
		func(a *array.Array) bool {
			return strings.HasPrefix(a.Name, name+"/") || strings.HasPrefix(a.Name, `"`+name+`"/`)
		},
	} {
		if found := filter(arrays, matches); len(found) > 0 {
			return found, nil
		}
	}
	var known []string
	for _, a := range arrays[:min(len(arrays), 100)] {
		known = append(known, a.Name)
	}
	return nil, suggest.Unknown("array", name, known)
}

// kinship is high for names that belong together: in one group, or both with a tag such as "q0".
func kinship(a, b string) int {
	groupsA, groupsB := strings.Split(a, "/"), strings.Split(b, "/")
	shared := 0
	for shared < min(len(groupsA), len(groupsB))-1 && groupsA[shared] == groupsB[shared] {
		shared++
	}
	score := 100 * shared
	if shared == len(groupsB)-1 {
		score += 50 // b is beside a or above it, not in another branch
	}
	tagsB := tags(baseName(b))
	for _, tag := range tags(baseName(a)) {
		if slices.Contains(tagsB, tag) {
			score++
		}
	}
	return score
}

// tags are the parts of a name that hold a digit.
func tags(name string) []string {
	parts := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
	return filter(parts, func(part string) bool { return strings.ContainsFunc(part, unicode.IsDigit) })
}

func filter[T any](list []T, keep func(T) bool) []T {
	var kept []T
	for _, item := range list {
		if keep(item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// best keeps the items with the highest score, in their order.
func best[T any](list []T, score func(T) int) []T {
	var kept []T
	var top int
	for _, item := range list {
		switch s := score(item); {
		case len(kept) == 0 || s > top:
			kept, top = append(kept[:0], item), s
		case s == top:
			kept = append(kept, item)
		}
	}
	return kept
}

func point(holds bool) int {
	if holds {
		return 1
	}
	return 0
}
