package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"fluxtrace/internal/wording"
)

// A Verdict says whether some results may be quoted.
type Verdict struct {
	// Stated is false where none of them has `trusted`, as before any fit.
	Stated, Trusted bool
	// Undetermined counts the values that the data leave open.
	Undetermined int
}

// Verdict is that of the one result.
func (t Table) Verdict() Verdict { return verdictOn(t.Trusted != nil && *t.Trusted, t) }

// Undetermined counts the values that the results of one item leave open, as its report does.
func Undetermined(tables ...Table) int { return verdictOn(false, tables...).Undetermined }

// verdictOn counts a value once, although several results leave it open.
func verdictOn(trusted bool, tables ...Table) Verdict {
	verdict, open := Verdict{Trusted: trusted}, map[string]bool{}
	for _, table := range tables {
		if table.Trusted == nil {
			continue
		}
		verdict.Stated = true
		for _, row := range table.Rows {
			if row.Open() {
				open[row.Name] = true
			}
		}
	}
	verdict.Undetermined = len(open)
	return verdict
}

// String words the verdict for a badge.
func (v Verdict) String() string {
	if !v.Stated {
		return ""
	}
	text := "trusted"
	if !v.Trusted {
		text = "not trusted"
	}
	if v.Undetermined > 0 {
		text += ", " + wording.Count(v.Undetermined, "value") + " undetermined"
	}
	return text
}

// Tone is the badge's class in page.css.
func (v Verdict) Tone() string {
	switch {
	case !v.Stated:
		return ""
	case !v.Trusted:
		return "failed"
	case v.Undetermined > 0:
		return "warnings"
	}
	return "ok"
}

// A Reading is another circuit that the data allow.
type Reading struct {
	Params  map[string]float64 `json:"params"`
	Odds    float64            `json:"odds"` // against the best
	Differs string             `json:"differs"`
}

// OddsText says how much less likely it is than the best.
func (r Reading) OddsText() string {
	if r.Odds > 2.0/3 {
		return "about as likely"
	}
	return significant(1/r.Odds, 2) + " times less likely"
}

// Open reports whether the data leave the value undetermined.
func (r Row) Open() bool { return r.Status() == "undetermined" }

// shownDigits are enough for a value that is not known.
const shownDigits = 3

// Allowed words what the data allow of an undetermined value: its value in each reading, or else its range. It is empty
// for any other value, and where the result says neither.
func (t Table) Allowed(row Row) string {
	if !row.Open() {
		return ""
	}
	if text := t.inEachReading(row); text != "" {
		return text
	}
	if row.Range == nil {
		return ""
	}
	switch low, high := row.Range[0], row.Range[1]; {
	case low != nil && high != nil:
		digits := digitsApart(*low, *high)
		return significant(*low, digits) + " to " + significant(*high, digits)
	case low != nil:
		return "above " + significant(*low, shownDigits)
	case high != nil:
		return "below " + significant(*high, shownDigits)
	}
	return "any value"
}

// inEachReading gives the value, and those of the readings in which it lies outside three of its errors, if any.
func (t Table) inEachReading(row Row) string {
	if row.Value == nil || row.Stderr == nil {
		return ""
	}
	var others []Reading
	name, digits := row.CircuitName(), shownDigits
	for _, reading := range t.Readings {
		if value, given := reading.Params[name]; given && math.Abs(value-*row.Value) > 3**row.Stderr {
			others = append(others, reading)
			digits = max(digits, digitsApart(min(value, *row.Value), max(value, *row.Value)))
		}
	}
	if others == nil {
		return ""
	}
	text := significant(*row.Value, digits)
	for _, reading := range others {
		text += ", or " + significant(reading.Params[name], digits)
		if reading.Differs != "" {
			text += " if " + reading.Differs
		}
	}
	return text
}

// CircuitName is the row's name in a reading, where the second scan's own value is name[1].
func (r Row) CircuitName() string {
	var scan int
	if _, err := fmt.Sscanf(r.Group, "scan%d", &scan); err != nil {
		return r.Name
	}
	name := strings.TrimPrefix(r.Name, r.Group+".")
	if scan == 1 {
		return name
	}
	return fmt.Sprintf("%s[%d]", name, scan-1)
}

// digitsApart is how many digits show the width of a range to two.
func digitsApart(low, high float64) int {
	const most = 12
	if !(high > low) {
		return shownDigits
	}
	lost := math.Log10(max(math.Abs(low), math.Abs(high)) / (high - low))
	return min(max(shownDigits, 2+int(math.Ceil(lost))), most)
}

// significant rounds to some digits, and writes 1200 without a power of ten.
func significant(value float64, digits int) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', digits, 64), 64)
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}
