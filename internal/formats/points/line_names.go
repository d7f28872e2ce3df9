package points

import (
	"regexp"
	"strings"
)

// typedLine finds the two levels of a line as people type it: 01, 0-1, f01, f_{01}, ge, g-e, |0>-|2>, 0 to 2, 02/2.
var typedLine = func() *regexp.Regexp {
	const symbol, joint = `(?:(?:f|freq|frequency|nu|ν|e)[_ ]?)?`, `[>⟩]? ?(?:[-–−_>→↔]|->|<->|=>|to) ?\|?`
	return regexp.MustCompile(`^` + symbol + `[{|]?(?:(\d)(\d)|(\d+)` + joint + `(\d+)|([gefh])(?:` + joint +
		`)?([gefh]))[}>⟩]?(?: ?(/ ?\d))?$`)
}()

// overTwoPi is how papers head an ordinary frequency, as in ω01/2π.
var overTwoPi = regexp.MustCompile(`^(?:ω|omega|w|f)(.+?) ?/ ?\(?2 ?(?:π|pi)\)?$`)

var levelLetters = strings.NewReplacer("g", "0", "e", "1", "f", "2", "h", "3")

// spellLine rewrites a line that is typed in one of the usual short ways as "0->1". Other text comes back as it is.
func spellLine(text string) string {
	parts := typedLine.FindStringSubmatch(overTwoPi.ReplaceAllString(strings.ToLower(strings.TrimSpace(text)), "f$1"))
	if parts == nil {
		return text
	}
	return levelLetters.Replace(parts[1]+parts[3]+parts[5]+"->"+parts[2]+parts[4]+parts[6]) + parts[7]
}

// couldBeNumber reports whether a name such as "12" may well be a number. Nobody writes one as "01".
func couldBeNumber(text string) bool {
	return strings.Trim(text, "0123456789") == "" && !strings.HasPrefix(text, "0")
}
