package axes

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/hertz"
	"fluxtrace/internal/formats/pick"
)

// A Request is the settings of the load stage. What is left empty is found from the file.
type Request struct {
	Bias, Frequency, Signal string
	BiasUnit, FrequencyUnit string
	Part                    string // see CheckPart
	Rows                    string // "bias" or "frequency": the first axis of a square signal
	Select                  map[string]string

	BiasFile, FrequencyFile   string      // paths of the files that hold the axes
	BiasRange, FrequencyRange *[2]float64 // the first and last value of even axes; frequencies in GHz
	// FrequencyOffset is a frequency, in GHz or with its unit, or else the name of one in the file.
	FrequencyOffset string
	Run             int     // of a QCoDeS database
	Pixels          *[4]int // the map's place in a picture: left, top, and one past its right and bottom
	Sheet           string  // of a workbook
	KeepFill        bool    // stretches of one value are measurements

	// Propose fills in what a new recipe should say, though a recipe that is silent keeps its meaning: it joins
	// decibels with their phase, unwraps a lone phase, and adds an oscillator's frequency.
	Propose bool
	// NeverLow says that the circuit has no line as low as an intermediate frequency. It sharpens Propose.
	NeverLow bool
	// Beside says that the file adds to other scans, so that windows at a single bias are of use. Naming the bias does
	// too.
	Beside bool
}

// OutsideAxes counts the axes that do not come from the signal's file.
func (r Request) OutsideAxes() int {
	return pick.Point(r.BiasFile != "" || r.BiasRange != nil) +
		pick.Point(r.FrequencyFile != "" || r.FrequencyRange != nil)
}

// Settings returns the request as the `key: value` lines of a load stage.
func (r Request) Settings() []string {
	var lines []string
	text := func(key, value string) {
		if value != "" {
			lines = append(lines, key+": "+QuoteYAML(value))
		}
	}
	ends := func(key string, ends *[2]float64) {
		if ends != nil {
			lines = append(lines, fmt.Sprintf("%s: [%s, %s]", key, shortest(ends[0]), shortest(ends[1])))
		}
	}
	if r.Run != 0 {
		lines = append(lines, fmt.Sprint("run: ", r.Run))
	}
	if p := r.Pixels; p != nil {
		lines = append(lines, fmt.Sprintf("pixels: [%d, %d, %d, %d]", p[0], p[1], p[2], p[3]))
	}
	text("sheet", r.Sheet)
	text("signal", r.Signal)
	text("bias_file", r.BiasFile)
	text("bias", r.Bias)
	ends("bias_range", r.BiasRange)
	text("bias_unit", r.BiasUnit)
	text("frequency_file", r.FrequencyFile)
	text("frequency", r.Frequency)
	ends("frequency_range", r.FrequencyRange)
	text("frequency_unit", r.FrequencyUnit)
	if gigahertz, ok := hertz.ParseFrequency(r.FrequencyOffset); ok {
		lines = append(lines, "frequency_offset: "+shortest(gigahertz)+" GHz")
	} else {
		text("frequency_offset", r.FrequencyOffset)
	}
	text("rows", r.Rows)
	text("part", r.Part)
	if r.KeepFill {
		lines = append(lines, "keep_fill: true")
	}
	var selected []string
	for _, name := range slices.Sorted(maps.Keys(r.Select)) {
		value := r.Select[name]
		if number, err := strconv.ParseFloat(value, 64); err != nil || shortest(number) != value {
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
	plainYAML    = regexp.MustCompile(`^([A-Za-z_/]|\.\.?/)([\w./ +()*-]*[\w)])?$`)
	reservedYAML = regexp.MustCompile(`(?i)^(null|true|false)$`)
)

// QuoteYAML writes text so that a recipe reads it back as that text, inside {...} too. Whatever is not ASCII
// stands in double quotes, where an escape can take its place.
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

// shortest is the shortest text that reads back as the same number.
func shortest(value float64) string { return strconv.FormatFloat(value, 'g', -1, 64) }
