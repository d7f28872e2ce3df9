package naming

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

var (
	lastBracket = regexp.MustCompile(`^(.*\S)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]$`)
	// anyBracket takes those of every script. The last may have been left open.
	anyBracket = regexp.MustCompile(`[\p{Ps}<«]([^\p{Ps}\p{Pe}<>«»]*)(?:[\p{Pe}>»]|$)`)
	// remarkStart parts a unit from what else its brackets hold.
	remarkStart = regexp.MustCompile(`[,;@]|\sat\s`)
	// markup is what LaTeX puts round a unit.
	markup = regexp.MustCompile(`\\(?:math|text)\w*\{([^{}]*)\}|\\rm\b|\\[,;]|\$`)
	// partedHertz is a prefix that stands apart, as in "k Hz".
	partedHertz = regexp.MustCompile(`(?i)(^|[^\pL\d])([kmg]|kilo|mega|giga)[ _-](hz|hertz)`)
	suffixUnit  = regexp.MustCompile(`^(.*?[^\s_/,])(?:\s+in\s+|[\s_/,]+)([^\s_/,]+)$`)
	hertzSuffix = regexp.MustCompile(`(?i)^(.*?)([kmgt]hz)$`)
	// unitWord is a unit that no other word is spelt like. In "freqMHzFit" only the capitals part the words.
	unitWord = regexp.MustCompile(
		`(?:^|\PL)((?i:[kmgt]?hz|(?:kilo|mega|giga)?hertz)|[mun][VA]|μ[VA])(?:$|\PL)|\p{Ll}([kMGT]Hz)(?:$|\P{Ll})`)
	// amount ends the text before a unit that is a setting's, as in "S21 at 5 GHz". The 01 of "f 01 MHz" is none.
	amount     = regexp.MustCompile(`(?:(?:^|[^\pL\d])(?:\d*\.\d+|[1-9]\d*|0)[\s_]*|\d)$`)
	powerOfTen = regexp.MustCompile(`^[x×*]?\s*(?:1[eE]\+?0?|10\^?|10\*\*)([369])\s*Hz$`)
	// notHertz is a frequency's unit that must not be passed over, though it cannot be read.
	notHertz = regexp.MustCompile(`rad/|2\s*(?:π|pi)|^[mμu]?eV$`)
)

// SplitUnit parts "Frequency (GHz)", "f / GHz", "bias_mA" or "Error [kHz]*" into a name and a unit, which may be
// empty. Whatever stands in brackets at the very end is a unit, if no known one is found.
func SplitUnit(text string) (name, unit string) {
	text = partedHertz.ReplaceAllString(text, "$1$2$3")
	last := lastBracket.FindStringSubmatch(text)
	if last != nil && known(last[2]) {
		return last[1], StandardUnit(last[2])
	}
	// In "f (MHz) qubit A" and "f (MHz) at 5 mA" the end is no unit of f.
	if name, unit := asSuffix(text); len(unit) > 1 && !amount.MatchString(name) {
		return name, unit
	}
	// Compatibility forms turn wide brackets and signs such as ㎒ into the usual letters.
	plain := markup.ReplaceAllString(norm.NFKC.String(text), "$1")
	if name, unit := inBrackets(plain); unit != "" {
		return name, unit
	}
	if last != nil {
		// In "f_MHz (fitted)" the brackets hold a remark.
		if name, unit := asWord(last[1]); unit != "" && !notHertz.MatchString(last[2]) {
			return name, unit
		}
		return last[1], StandardUnit(last[2])
	}
	if name, unit := asSuffix(text); unit != "" {
		return name, unit
	}
	if name, unit := asWord(plain); unit != "" {
		return name, unit
	}
	return text, ""
}

func known(unit string) bool { return slices.Contains(SuffixUnits, StandardUnit(unit)) }

// inBrackets finds the last brackets that hold a unit, perhaps with words: "(in MHz)", "[MHz, fitted]".
func inBrackets(text string) (name, unit string) {
	for _, at := range slices.Backward(anyBracket.FindAllStringSubmatchIndex(text, -1)) {
		for _, part := range remarkStart.Split(text[at[2]:at[3]], -1) {
			if unit := unitAmong(strings.TrimSpace(part)); unit != "" {
				return nameBeside(text, at[0], at[1]), unit
			}
		}
	}
	return "", ""
}

func unitAmong(words string) string {
	if power := powerOfTen.FindStringSubmatch(words); power != nil {
		return map[string]string{"3": "kHz", "6": "MHz", "9": "GHz"}[power[1]]
	}
	switch {
	case slices.Contains(SuffixUnits, words), len(words) > 1 && known(words):
		return StandardUnit(words)
	case notHertz.MatchString(words):
		return words
	case strings.ContainsAny(words, "0123456789/*^·√"):
		return "" // a factor, a setting or a compound unit
	}
	_, unit := asWord(words)
	return unit
}

func asSuffix(text string) (name, unit string) {
	for _, pattern := range []*regexp.Regexp{suffixUnit, hertzSuffix} {
		// A single small letter is more likely an index, as in "bias_a", than a unit.
		parts := pattern.FindStringSubmatch(text)
		if parts != nil && parts[2] != "a" && parts[2] != "t" && known(parts[2]) {
			// In "f_MHz_A" the letter names a qubit.
			if name, unit := asWord(parts[1]); unit != "" && len(parts[2]) == 1 {
				return name, unit
			}
			return strings.TrimRight(parts[1], " ([-:"), StandardUnit(parts[2])
		}
	}
	return "", ""
}

// asWord finds a unit anywhere in a text, as in "freq_MHz_fit", but none that is a part of another, as in "GHz/V".
func asWord(text string) (name, unit string) {
	for _, at := range unitWord.FindAllStringSubmatchIndex(text, -1) {
		from, to := max(at[2], at[4]), max(at[3], at[5])
		rest := strings.TrimLeft(text[to:], " _")
		if amount.MatchString(text[:from]) || strings.IndexAny(rest, "/^") == 0 || strings.HasPrefix(rest, "per") {
			continue
		}
		if hertz, err := ParseHertz(text[from:to]); err == nil {
			return nameBeside(text, from, to), hertz.Name
		}
		return nameBeside(text, from, to), text[from:to]
	}
	return "", ""
}

// nameBeside is what stands before a unit, or else after it.
func nameBeside(text string, from, to int) string {
	const joints = ` _/,.-:()|"`
	return cmp.Or(strings.TrimSuffix(strings.Trim(text[:from], joints), " in"), strings.Trim(text[to:], joints))
}

// WithoutBrackets takes the brackets of any script, and the mark of a footnote, off a cell in a row of units.
func WithoutBrackets(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool {
		return unicode.In(r, unicode.Ps, unicode.Pe) || strings.ContainsRune("<>*†", r)
	})
}

var unitOfAll = regexp.MustCompile(
	`(?i)\bfreq\w*(?:\s+(?:values?|are|is|given|units?))*\s*(?:\bin\b|[:=(\[])\s*([kmg]?hz)\b`)

// UnitInTitle returns the unit that a title gives for the frequencies, as "all frequencies in MHz" does, or "".
func UnitInTitle(title string) string {
	if parts := unitOfAll.FindStringSubmatch(title); parts != nil {
		return StandardUnit(parts[1])
	}
	return ""
}
