package render

import (
	"cmp"
	"fmt"
	"image/color"
	"slices"
	"strings"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansitalic"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"golang.org/x/text/unicode/norm"
)

// Type sizes in points. A figure of one panel stays readable when shrunk to a journal's column.
const (
	titleSize  = 11.0
	labelSize  = 10.5
	numberSize = 9.5
	noteSize   = 8.0
	// capHeight is the height of digits and capitals, as a share of the type size.
	capHeight = 0.7
)

type textStyle struct {
	size    float64
	align   float64 // the share of the text that lies before the anchor
	upwards bool
	colour  color.NRGBA // black if left out
}

func (s textStyle) ink() color.NRGBA { return cmp.Or(s.colour, black) }

const centred, flushRight = 0.5, 1.0

// typeface has the metrics of Arial and Helvetica, so an SVG keeps its layout where it is not installed.
var (
	typeface       = sync.OnceValue(func() *sfnt.Font { return parseFont(liberationsansregular.TTF) })
	italicTypeface = sync.OnceValue(func() *sfnt.Font { return parseFont(liberationsansitalic.TTF) })
)

func parseFont(file []byte) *sfnt.Font {
	parsed, err := sfnt.Parse(file)
	if err != nil {
		panic("render: the embedded font is damaged: " + err.Error())
	}
	return parsed
}

// oneLine makes any text fit to print on one line.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || r == 0xfffe || r == 0xffff {
			return ' '
		}
		return r
	}, norm.NFC.String(strings.ToValidUTF8(text, "\ufffd")))
}

// spelt names the characters that the typeface lacks by their code points, where an empty box would lose them.
func spelt(text string) string {
	var out strings.Builder
	var scratch sfnt.Buffer
	for _, r := range oneLine(text) {
		if glyph, _ := typeface().GlyphIndex(&scratch, r); glyph == 0 {
			fmt.Fprintf(&out, "[U+%04X]", r)
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// A run is a stretch of text on one level: 1 for superscripts, -1 for subscripts.
type run struct {
	text   string
	level  float64
	italic bool
}

func (r run) typeface() *sfnt.Font {
	if r.italic {
		return italicTypeface()
	}
	return typeface()
}

// runs turns Unicode's raised and lowered digits, of which the typeface has only some, into plain ones on a level.
// It also follows the marks that Typeset leaves.
func runs(text string) []run {
	plain, raised, lowered := []rune("0123456789−+"), []rune("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"), []rune("₀₁₂₃₄₅₆₇₈₉₋₊")
	var out []run
	marked, italic := 0.0, false
	for _, r := range text {
		switch r {
		case markBase, markRaised, markLowered:
			marked = []float64{0, 1, -1}[r-markBase]
			continue
		case markUpright, markItalic:
			italic = r == markItalic
			continue
		}
		level := marked
		if i := slices.Index(raised, r); i >= 0 {
			r, level = plain[i], 1
		} else if i := slices.Index(lowered, r); i >= 0 {
			r, level = plain[i], -1
		}
		if len(out) == 0 || out[len(out)-1].level != level || out[len(out)-1].italic != italic {
			out = append(out, run{level: level, italic: italic})
		}
		out[len(out)-1].text += string(r)
	}
	return out
}

func (r run) size(base float64) float64 {
	if r.level == 0 {
		return base
	}
	return 0.75 * base
}

// rise is how far the run stands above the baseline.
func (r run) rise(base float64) float64 { return max(0.36*r.level, -0.18) * base }

func textWidth(text string, size float64) float64 {
	width := 0.0
	for _, r := range runs(text) {
		width += r.width(size)
	}
	return width
}

func (r run) width(base float64) float64 {
	var scratch sfnt.Buffer
	face := r.typeface()
	em := fixed.Int26_6(face.UnitsPerEm())
	var width fixed.Int26_6
	for _, letter := range spelt(r.text) {
		glyph, _ := face.GlyphIndex(&scratch, letter)
		advance, _ := face.GlyphAdvance(&scratch, glyph, em, font.HintingNone)
		width += advance
	}
	return r.size(base) * float64(width) / float64(em)
}

// longestLine bounds the work spent on a text that cannot fit anyway, in characters.
const longestLine = 300

// shortened cuts text with an ellipsis so that it fits the room.
func shortened(text string, size, room float64) string {
	runes := []rune(text)
	if len(runes) <= longestLine && textWidth(text, size) <= room {
		return text
	}
	runes = runes[:min(len(runes), longestLine)]
	for len(runes) > 0 && textWidth(string(runes)+"…", size) > room {
		runes = runes[:len(runes)-1]
	}
	return string(runes) + "…"
}

// wrapped breaks text at spaces into at most three lines that fit the room.
func wrapped(text string, size, room float64) []string {
	var lines []string
	words := strings.FieldsFunc(oneLine(text), func(r rune) bool { return r == ' ' })
	for _, word := range words[:min(len(words), longestLine)] {
		word = shortened(word, size, room)
		last := len(lines) - 1
		if last == 2 || last >= 0 && textWidth(lines[last]+" "+word, size) <= room {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	for i, line := range lines {
		lines[i] = shortened(line, size, room)
	}
	return lines
}
