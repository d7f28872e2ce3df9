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
	"Gamma": 'Γ', "Delta": 'Δ', "Phi": 'Φ', "Omega": 'Ω', "to": '→', "times": '×', "pm": '±', "circ": '°',
}

// Typeset prepares a label in which a little TeX stands between dollar signs: sub- and superscripts, Greek letters and
// \mathrm. Letters there are italic, but for Greek capitals. Two dollar signs stand for one.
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
				f.atom(markBase, false)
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

// atom sets one character, command or group.
func (f *formula) atom(level rune, upright bool) {
	if len(f.rest) == 0 {
		f.err = errors.New("the formula ends too soon; check its braces, and what follows _ and ^")
		return
	}
	r := f.rest[0]
	f.rest = f.rest[1:]
	switch r {
	case ' ':
	case '_':
		f.atom(markLowered, upright)
	case '^':
		f.atom(markRaised, upright)
	case '{':
		for f.err == nil && (len(f.rest) == 0 || f.rest[0] != '}') {
			f.atom(level, upright)
		}
		f.rest = f.rest[min(1, len(f.rest)):]
	case '}':
		f.err = errors.New("a } closes nothing")
	case '\\':
		f.command(level, upright)
	case '-':
		f.write('−', level, upright)
	default:
		f.write(r, level, upright)
	}
}

func (f *formula) command(level rune, upright bool) {
	length := 0
	for length < len(f.rest) && unicode.IsLetter(f.rest[length]) {
		length++
	}
	name := string(f.rest[:length])
	f.rest = f.rest[length:]
	switch symbol, known := symbols[name]; {
	case known:
		f.write(symbol, level, upright)
	case name == "mathrm" || name == "text":
		f.atom(level, true)
	default:
		f.err = fmt.Errorf(`after \: %w`, suggest.Unknown("symbol", name, append(slices.Collect(maps.Keys(symbols)), "mathrm")))
	}
}

func (f *formula) write(r, level rune, upright bool) {
	slant := markItalic
	if upright || !unicode.IsLetter(r) || unicode.Is(unicode.Greek, r) && unicode.IsUpper(r) {
		slant = markUpright
	}
	f.out.WriteString(string([]rune{level, slant, r}))
}
