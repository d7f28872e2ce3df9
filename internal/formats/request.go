package formats

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Request is the settings of the load stage. What is left empty is found from the file.
type Request struct {
	Bias, Frequency, Signal string
	BiasUnit, FrequencyUnit string
	Part                    string // see CheckPart
	Rows                    string // "bias" or "frequency": the first axis of a square signal
	Select                  map[string]string
}

// Settings returns the request as the `key: value` lines of a load stage.
func (r Request) Settings() []string {
	var lines []string
	for _, setting := range [][2]string{{"signal", r.Signal}, {"bias", r.Bias}, {"bias_unit", r.BiasUnit},
		{"frequency", r.Frequency}, {"frequency_unit", r.FrequencyUnit}, {"rows", r.Rows}, {"part", r.Part}} {
		if setting[1] != "" {
			lines = append(lines, setting[0]+": "+QuoteYAML(setting[1]))
		}
	}
	var selected []string
	for _, name := range slices.Sorted(maps.Keys(r.Select)) {
		value := r.Select[name]
		if number, err := strconv.ParseFloat(value, 64); err != nil || NumberCell(number) != value {
			value = QuoteYAML(value)
		}
		selected = append(selected, QuoteYAML(name)+": "+value)
	}
	if selected != nil {
		lines = append(lines, "select: {"+strings.Join(selected, ", ")+"}")
	}
	return lines
}

var (
	plainYAML    = regexp.MustCompile(`^(\pL|_|/|\.\.?/)([\pL\pN_./ +()-]*[\pL\pN_)])?$`)
	reservedYAML = regexp.MustCompile(`(?i)^(null|true|false)$`)
)

// QuoteYAML writes text so that a recipe reads it back as that text, inside {...} too.
func QuoteYAML(text string) string {
	if plainYAML.MatchString(text) && !reservedYAML.MatchString(text) {
		return text
	}
	return strconv.Quote(strings.ReplaceAll(text, "${", "$${"))
}

// A ChoiceError says that a file can be read in several ways, and that the user must name one.
type ChoiceError struct {
	Reason  string
	Choices []Request // each settles this question, though another may follow
}

func (e *ChoiceError) Error() string {
	const listed = 24
	text := e.Reason + "; add one of these to the load stage:"
	for _, choice := range e.Choices[:min(len(e.Choices), listed)] {
		text += "\n  " + strings.Join(choice.Settings(), ", ")
	}
	if len(e.Choices) > listed {
		text += fmt.Sprintf("\n  and %d more", len(e.Choices)-listed)
	}
	return text
}

// A SettingError is a fault in one setting of a Request.
type SettingError struct {
	Setting string // its key in a recipe
	Err     error
}

func (e *SettingError) Error() string { return e.Err.Error() }
func (e *SettingError) Unwrap() error { return e.Err }
