// Package doubt holds the one form in which any part of the program says that a result needs care.
package doubt

import (
	"fmt"
	"slices"
)

// A Doubt is a reason to look twice at a result.
type Doubt struct {
	Code   string   `json:"code"`   // its kind, such as wrong-minimum; scripts can rely on it
	Text   string   `json:"text"`   // what is wrong, and what to do about it
	Params []string `json:"params"` // the parameters that it touches; empty where it may touch all
	Grave  bool     `json:"grave"`  // values may be wrong beyond their errors, so no later fit is trusted
}

// Minor words a doubt that the errors and the undetermined marks already allow for, or that touches no value.
func Minor(code, format string, values ...any) Doubt {
	return Doubt{Code: code, Text: fmt.Sprintf(format, values...), Params: []string{}}
}

// Grave words a doubt that withdraws the trust in every later fit.
func Grave(code, format string, values ...any) Doubt {
	d := Minor(code, format, values...)
	d.Grave = true
	return d
}

// About names the parameters that a doubt touches.
func (d Doubt) About(params ...string) Doubt {
	d.Params = append([]string{}, params...)
	return d
}

// Texts gives a result's `warnings`. It is never nil, so that JSON shows an empty list.
func Texts(doubts []Doubt) []string {
	texts := make([]string, len(doubts))
	for i, d := range doubts {
		texts[i] = d.Text
	}
	return texts
}

// Listed gives a result's `warnings` and `doubts`. Neither is nil.
func Listed(doubts []Doubt) ([]string, []Doubt) {
	return Texts(doubts), append([]Doubt{}, doubts...)
}

// Trusted reports whether none of the doubts is grave.
func Trusted(doubts []Doubt) bool {
	return !slices.ContainsFunc(doubts, func(d Doubt) bool { return d.Grave })
}
