package table

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// A Number is what a cell holds. Re is NaN where it is empty, or says that there is no value.
type Number struct {
	Re, Im  float64
	Complex bool
	Unit    string // as in "5.17 GHz"
}

var (
	noValue  = regexp.MustCompile(`(?i)^(|[-+]?nan(\(\w*\))?|#?n/?a|#nv|<na>|null|none|missing|-+|[–—?]|-?1[.,]#(q?nan|ind|inf)\d*)$`)
	withUnit = regexp.MustCompile(`(?i)^(.*[\d.])\s*([kmgt]?hz|[mµμun]?[va]|[mµμu]?t|dbm?|deg|rad|°)$`)
	// digits parts a real number into its sign, its digits with their marks, and its exponent.
	digits    = regexp.MustCompile(`^([-+]?)(\d(?:[\d.,' ]*\d)?|[.,]\d+)(?:[eEdD]([-+]?\d+))?$`)
	imaginary = regexp.MustCompile(`^\(?(?:(.*?[\d.]|nan) ?([-+]) ?)?([-+]?(?:[\d.,]+(?:[eE][-+]?\d+)?|nan))[ij]\)?$`)
	// twoWays is digits whose one mark may be a decimal mark or part thousands.
	twoWays    = regexp.MustCompile(`^[1-9]\d{0,2}[.,]\d{3}$`)
	oneMark    = regexp.MustCompile(`^\d*[.,]?\d+$`)
	withPoint  = regexp.MustCompile(`^[1-9]\d{0,2}((,\d{3})+|( \d{3})+|('\d{3})+)(\.\d+)?$`)
	withComma  = regexp.MustCompile(`^[1-9]\d{0,2}((\.\d{3})+|( \d{3})+|('\d{3})+)(,\d+)?$`)
	typography = strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ",
		"\u2019", "'")
)

var errNotNumber = errors.New("is not a number")

// marks is what a file's numbers that can be read in only one way show of its habits.
type marks struct {
	decimalPoint, decimalComma bool
	pointGroups, commaGroups   bool
}

func (m *marks) learn(cell string) {
	if parts := withUnit.FindStringSubmatch(cell); parts != nil {
		cell = parts[1]
	}
	parts := digits.FindStringSubmatch(typography.Replace(cell))
	if parts == nil || twoWays.MatchString(parts[2]) && parts[3] == "" {
		return
	}
	point, comma := strings.Contains(parts[2], "."), strings.Contains(parts[2], ",")
	switch {
	case oneMark.MatchString(parts[2]):
		m.decimalPoint, m.decimalComma = m.decimalPoint || point, m.decimalComma || comma
	case withPoint.MatchString(parts[2]):
		m.decimalPoint, m.commaGroups = m.decimalPoint || point, m.commaGroups || comma
	case withComma.MatchString(parts[2]):
		m.decimalComma, m.pointGroups = m.decimalComma || comma, m.pointGroups || point
	}
}

// Number reads a cell.
func (d dialect) Number(cell string) (Number, error) {
	if !d.marks.decimalComma && !d.marks.pointGroups {
		if value, ok := plain(cell); ok {
			return Number{Re: value}, nil
		}
	} else if comma := strings.IndexByte(cell, ','); comma > 0 && comma < len(cell)-1 && !d.marks.commaGroups &&
		!d.marks.decimalPoint {
		if value, ok := plain(cell[:comma] + "." + cell[comma+1:]); ok {
			return Number{Re: value}, nil
		}
	}
	n, err := d.spelled(cell)
	if err != nil {
		return n, fmt.Errorf("%.40q %w", cell, err)
	}
	return n, nil
}

// plain reads a number as programs write it.
func plain(text string) (float64, bool) {
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && strings.IndexByte(text, '_') < 0
}

func (d dialect) spelled(cell string) (n Number, err error) {
	if noValue.MatchString(cell) {
		return Number{Re: math.NaN()}, nil
	}
	text := typography.Replace(strings.TrimPrefix(cell, "'"))
	if parts := imaginary.FindStringSubmatch(text); parts != nil {
		var errRe, errIm error
		if n.Complex = true; parts[1] != "" {
			n.Re, errRe = d.real(parts[1])
		}
		n.Im, errIm = d.real(strings.TrimPrefix(strings.Replace(parts[2]+parts[3], "+-", "-", 1), "+"))
		if errRe != nil {
			return n, errRe
		}
		return n, errIm
	}
	if parts := withUnit.FindStringSubmatch(text); parts != nil {
		text, n.Unit = parts[1], parts[2]
	}
	n.Re, err = d.real(text)
	return n, err
}

func (d dialect) real(text string) (float64, error) {
	parts := digits.FindStringSubmatch(text)
	if parts == nil {
		if value, ok := plain(text); ok {
			return value, nil
		}
		return 0, errNotNumber
	}
	sign, figures, exponent := parts[1], parts[2], parts[3]
	decimal := "."
	switch {
	case twoWays.MatchString(figures) && exponent == "":
		var sure bool
		if decimal, sure = d.decimalMark(figures[len(figures)-4]); !sure {
			return 0, errors.New("could have a decimal mark or a thousands mark; save the numbers with a decimal " +
				"point, and no thousands mark")
		}
	case oneMark.MatchString(figures):
		figures = strings.Replace(figures, ",", ".", 1)
	case withPoint.MatchString(figures):
	case withComma.MatchString(figures):
		decimal = ","
	default:
		return 0, errNotNumber
	}
	whole, fraction, _ := strings.Cut(figures, decimal)
	whole = strings.Join(strings.FieldsFunc(whole, func(r rune) bool { return r < '0' }), "")
	if exponent != "" {
		fraction += "e" + exponent
	}
	value, err := strconv.ParseFloat(sign+"0"+whole+"."+fraction, 64)
	if err != nil {
		return 0, errors.New("is too large")
	}
	return value, nil
}

// decimalMark returns the file's decimal mark, for a number such as 5,170 that has the given mark.
func (d dialect) decimalMark(seen byte) (mark string, sure bool) {
	m := d.marks
	english, continental := m.decimalPoint || m.commaGroups, m.decimalComma || m.pointGroups
	switch {
	case m.pointGroups && m.commaGroups:
		return "", false
	case seen == ',' && m.decimalComma:
		// A spreadsheet leaves the points in cells that it takes for text, so both marks can be decimal.
		return ",", !m.commaGroups
	case seen == '.' && m.decimalPoint:
		return ".", !m.pointGroups
	case english && continental:
		return "", false
	case seen == '.' && continental:
		return ",", m.pointGroups
	case seen == '.':
		return ".", true
	case english:
		return ".", m.commaGroups
	}
	return ",", continental || d.separator == ';'
}

type cellKind int

const (
	emptyCell cellKind = iota
	numberCell
	wordCell
)

// classify tells what a cell holds, before the file's decimal mark is known.
func classify(cell string) cellKind {
	if _, ok := plain(cell); ok {
		return numberCell
	}
	if noValue.MatchString(cell) {
		return emptyCell
	}
	if _, err := (dialect{}).spelled(cell); err == errNotNumber {
		return wordCell
	}
	return numberCell
}

// IsWord reports whether a cell holds something that is no number.
func IsWord(cell string) bool { return classify(cell) == wordCell }
