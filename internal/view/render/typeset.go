package render

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode"

	"fluxtrace/internal/suggest"
)

// These switch the level and the slant of the text after them. Unicode keeps them for a program's own use, so no
// file's text has them.
const (
	markBase rune = 0xfdd0 + iota
	markRaised
	markLowered
	markUpright
	markItalic
)

var symbols = map[string]rune{
	"alpha": 'α', "beta": 'β', "gamma": 'γ', "delta": 'δ', "epsilon": 'ε', "varepsilon": 'ε', "theta": 'θ', "kappa": 'κ', "lambda": 'λ',
	"mu": 'μ', "nu": 'ν', "pi": 'π', "sigma": 'σ', "tau": 'τ', "phi": 'φ', "varphi": 'φ', "chi": 'χ', "omega": 'ω',
	"zeta": 'ζ', "eta": 'η', "xi": 'ξ', "rho": 'ρ', "psi": 'ψ',
	"Theta": 'Θ', "Lambda": 'Λ', "Pi": 'Π', "Sigma": 'Σ', "Psi": 'Ψ',
	"rightarrow": '→', "cdot": '·', ",": ' ', ";": ' ', " ": ' ', "%": '%', "_": '_',
	"Gamma": 'Γ', "Delta": 'Δ', "Phi": 'Φ', "Omega": 'Ω', "to": '→', "times": '×', "pm": '±', "circ": '°',
}

// fonts says of each command whether it sets letters upright. Those of plain TeX, which have two letters, last to the
// end of their group. The others take one argument.
var fonts = map[string]bool{"rm": true, "mathrm": true, "textrm": true, "text": true, "it": false, "mathit": false}

// Typeset prepares a label in which a little TeX stands between dollar signs: sub- and superscripts, Greek letters and
// fonts. Letters there are italic, but for Greek capitals. Two dollar signs stand for one.
func Typeset(label string) (string, error) {
	parts := strings.Split(label, "$")
	if len(parts)%2 == 0 {
		return "", errors.New("a $ is not closed; write $$ for a dollar sign")
	}
	var out strings.Builder
	for i, part := range parts {
		switch {
		case i%2 == 0:
			out.WriteString(part)
		case part == "":
			out.WriteByte('$')
		default:
			f := formula{rest: []rune(part), out: &out}
			for len(f.rest) > 0 && f.err == nil {
				f.atom(markBase, false, true)
			}
			if f.err != nil {
				return "", f.err
			}
			out.WriteString(string([]rune{markBase, markUpright}))
		}
	}
	return out.String(), nil
}

// A formula is what is left to set of the text between two dollar signs.
type formula struct {
	rest []rune
	out  *strings.Builder
	err  error
}

// atom sets one character, command or group. It stands in a list of them, or else is an argument.
func (f *formula) atom(level rune, upright, inList bool) {
	if len(f.rest) == 0 {
		f.err = errors.New("the formula ends too soon; check its braces, and what follows _ and ^")
		return
	}
	r := f.rest[0]
	f.rest = f.rest[1:]
	switch r {
	case ' ':
		if !inList {
			f.atom(level, upright, false)
		}
	case '_':
		f.atom(markLowered, upright, false)
	case '^':
		f.atom(markRaised, upright, false)
	case '{':
		for f.err == nil && (len(f.rest) == 0 || f.rest[0] != '}') {
			f.atom(level, upright, true)
		}
		f.rest = f.rest[min(1, len(f.rest)):]
	case '}':
		f.err = errors.New("a } closes nothing")
	case '\\':
		f.command(level, upright, inList)
	case '-':
		f.write('−', level, upright)
	default:
		f.write(r, level, upright)
	}
}

func (f *formula) command(level rune, upright, inList bool) {
	length := 0
	for length < len(f.rest) && unicode.IsLetter(f.rest[length]) {
		length++
	}
	length = min(max(length, 1), len(f.rest)) // a command may also be one sign
	name := string(f.rest[:length])
	f.rest = f.rest[length:]
	setsUpright, isFont := fonts[name]
	switch symbol, known := symbols[name]; {
	case known:
		f.write(symbol, level, upright)
	case isFont && len(name) == 2 && inList:
		for f.err == nil && len(f.rest) > 0 && f.rest[0] != '}' {
			f.atom(level, setsUpright, true)
		}
	case isFont:
		f.atom(level, setsUpright, false)
	default:
		names := slices.AppendSeq(slices.Collect(maps.Keys(symbols)), maps.Keys(fonts))
		f.err = fmt.Errorf(`after \: %w`, suggest.Unknown("symbol", name, names))
	}
}

func (f *formula) write(r, level rune, upright bool) {
	slant := markItalic
	if upright || !unicode.IsLetter(r) || unicode.Is(unicode.Greek, r) && unicode.IsUpper(r) {
		slant = markUpright
	}
	f.out.WriteString(string([]rune{level, slant, r}))
}
