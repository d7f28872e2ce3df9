// Package touchstone reads the trace files of network analysers.
package touchstone

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/spectrum"
)

// maxPorts keeps a file's parameters within the columns that a table may have.
const maxPorts = 9

// optionLine is Touchstone's "# GHz S MA R 50", whose parts may come in any order or be left out.
// Some programs write a complex R, or its unit, or no value at all.
var optionLine = regexp.MustCompile(
	`(?i)^#(\s*\b([kmg]?hz|[syzhg]|db|ma|ri|r(?:[\s=]*[-+(\d.][-+()\d.,ej]*)*|ohms?)(\s|$))*\s*$`)

var errOneTrace = errors.New("this is a single trace, not a map; for a file at each bias, put a wildcard in the " +
	"path, as in \"vna_*.s2p\", with the quotes")

// A touchstone is a network analyser's trace, as in the IBIS Open Forum's Touchstone specification, version 1 or 2.
type touchstone struct {
	unit, parameter, format string
	ports                   int    // 0 until it is known
	rowsFirst               bool   // two ports come as 11, 12, 21, 22
	matrix                  string // full, lower or upper
	comments                []table.Line

	numbers []float64
	starts  []int // where each frequency's numbers begin, in version 1
}

// Read makes the arrays of a Touchstone file. It gives nil and no error for a text that is none.
func Read(text string, use array.Purpose) (*array.Contents, error) {
	if !isTouchstone(text, use == array.ForTrace) {
		return nil, nil
	}
	t := &touchstone{unit: "GHz", parameter: "S", format: "MA", matrix: "full"}
	if err := t.read(text); err != nil || use == array.ForMap {
		// A table under a comment such as "# GHz dB" is none, and a true one holds no map.
		if use != array.ForTrace && (err != nil || !series.New(t.frequencies()).Counter()) {
			return nil, nil
		}
		return nil, cmp.Or(err, errOneTrace)
	}
	numbers := func() []*array.Array { return table.SettingsIn(t.comments) }
	return &array.Contents{Format: "Touchstone", Arrays: t.arrays(), Numbers: numbers}, nil
}

func (t *touchstone) read(text string) error {
	number, inData, hasOptions := 0, true, false
	for whole := range strings.Lines(text) {
		number++
		line, comment, _ := strings.Cut(whole, "!")
		if comment != "" && t.numbers == nil && len(t.comments) < table.MaxSettings {
			t.comments = append(t.comments, table.Line{Number: number, Text: strings.TrimSpace(comment)})
		}
		var err error
		switch line = strings.TrimSpace(line); {
		case line == "":
		case line[0] == '#' && !hasOptions:
			t.readOptions(line)
			hasOptions = true
		case line[0] == '[':
			inData, err = t.readKeyword(line)
		case inData && line[0] != '#':
			inData, err = t.readNumbers(line)
		}
		if err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
	}
	return t.findPorts()
}

func (t *touchstone) readOptions(line string) {
	for word := range strings.FieldsSeq(strings.ToUpper(line[1:])) {
		if unit, err := spectrum.ParseFrequencyUnit(word); err == nil {
			t.unit = unit.Name
		} else if slices.Contains([]string{"DB", "MA", "RI"}, word) {
			t.format = word
		} else if slices.Contains([]string{"S", "Y", "Z", "H", "G"}, word) {
			t.parameter = word
		}
	}
}

// readKeyword reads a line of version 2, and reports whether the network's data follows it.
func (t *touchstone) readKeyword(line string) (dataFollows bool, err error) {
	keyword, value, _ := strings.Cut(strings.ToLower(line[1:]), "]")
	switch value = strings.TrimSpace(value); keyword {
	case "number of ports":
		if t.ports, err = strconv.Atoi(value); err != nil || t.ports < 1 || t.ports > maxPorts {
			return false, fmt.Errorf("expected 1 to %d ports, but found %.20q", maxPorts, value)
		}
	case "two-port data order":
		t.rowsFirst = value == "12_21"
	case "matrix format":
		t.matrix = value
	case "mixed-mode order":
		return false, errors.New("mixed-mode parameters are not supported")
	}
	return keyword == "network data", nil
}

// readNumbers reads a line of data, and reports whether more may follow.
func (t *touchstone) readNumbers(line string) (more bool, err error) {
	start := len(t.numbers)
	for cell := range strings.FieldsSeq(line) {
		value, err := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
		if err != nil {
			return false, fmt.Errorf("%.40q is not a number", cell)
		}
		t.numbers = append(t.numbers, value)
	}
	// Values come in pairs, so a line with an odd count starts with a frequency.
	const twoPortLine, noiseLine = 9, 5
	count := len(t.numbers) - start
	if t.ports == 0 && count == noiseLine && len(t.starts) > 0 && start == len(t.starts)*twoPortLine &&
		t.numbers[start] <= t.numbers[start-twoPortLine] {
		t.numbers = t.numbers[:start] // an amplifier's noise parameters follow
		return false, nil
	}
	if count%2 == 1 {
		t.starts = append(t.starts, start)
	}
	return true, nil
}

// findPorts counts the ports of version 1, which only the file's name would state, and checks the data against them.
func (t *touchstone) findPorts() error {
	if t.ports == 0 && len(t.starts) > 0 {
		t.ports = int(math.Sqrt(float64(append(t.starts, len(t.numbers))[1] / 2)))
		for k, start := range t.starts {
			if t.ports < 1 || t.ports > maxPorts || start != k*t.recordLength() {
				return fmt.Errorf("the numbers of its frequency %d are not those of a network of 1 to %d ports",
					max(k, 1), maxPorts)
			}
		}
	}
	if t.ports == 0 || len(t.numbers) == 0 || len(t.numbers)%t.recordLength() != 0 {
		return fmt.Errorf("%w: its last frequency lacks some of its numbers", array.ErrCutOff)
	}
	return nil
}

// entries lists the matrix's entries in the file's order, as 10*row + column.
func (t *touchstone) entries() []int {
	var entries []int
	for row := 1; row <= t.ports; row++ {
		for column := 1; column <= t.ports; column++ {
			if (t.matrix != "lower" || column <= row) && (t.matrix != "upper" || column >= row) {
				entries = append(entries, 10*row+column)
			}
		}
	}
	if len(entries) == 4 && !t.rowsFirst {
		return []int{11, 21, 12, 22}
	}
	return entries
}

func (t *touchstone) recordLength() int {
	if t.matrix == "lower" || t.matrix == "upper" {
		return 1 + t.ports*(t.ports+1)
	}
	return 1 + 2*t.ports*t.ports
}

func (t *touchstone) frequencies() []float64 {
	return table.Column{Re: t.numbers}.ColumnAt(0, t.recordLength())
}

// arrays gives the frequencies, in Hz, and each parameter that was measured, with the transmission first.
func (t *touchstone) arrays() []*array.Array {
	hertz := t.frequencies()
	unit, _ := spectrum.ParseFrequencyUnit(t.unit)
	for j := range hertz {
		hertz[j] *= unit.Hz
	}
	frequency := array.FromValues("frequency", hertz, len(hertz))
	frequency.Unit, frequency.Role = "Hz", array.Swept
	arrays := []*array.Array{frequency}
	for k, entry := range t.entries() {
		all := table.Column{Re: t.numbers}
		c := table.Column{Re: all.ColumnAt(1+2*k, t.recordLength()), Im: all.ColumnAt(2+2*k, t.recordLength())}
		// An analyser writes a constant for what it did not measure.
		if len(hertz) > 1 && slices.Min(c.Re) == slices.Max(c.Re) && slices.Min(c.Im) == slices.Max(c.Im) {
			continue
		}
		for j := 0; j < len(c.Re) && t.format != "RI"; j++ {
			size := c.Re[j]
			if t.format == "DB" {
				size = math.Pow(10, size/20)
			}
			sin, cos := math.Sincos(c.Im[j] * (math.Pi / 180))
			c.Re[j], c.Im[j] = size*cos, size*sin
		}
		a := c.Array(fmt.Sprint(t.parameter, entry), len(hertz))
		if a.Role = array.Measured; entry == 21 {
			arrays = slices.Insert(arrays, 1, a)
		} else {
			arrays = append(arrays, a)
		}
	}
	return arrays
}

// isTouchstone goes by the first lines that are no comments. An option line that leaves out most of its parts could
// be any table's comment, so it counts only where a trace is expected, and a network's numbers follow.
func isTouchstone(text string, expected bool) bool {
	optionsSeen := false
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "!")
		cells := strings.Fields(line)
		switch line = strings.TrimSpace(line); {
		case line == "":
		case optionsSeen:
			// A frequency comes with pairs of numbers.
			return len(cells) > 1 && len(cells)%2 == 1 && !slices.ContainsFunc(cells, table.IsWord)
		case strings.HasPrefix(strings.ToLower(line), "[version]"):
			return true
		case !optionLine.MatchString(line):
			return false
		case len(cells) > 3 || !expected:
			return len(cells) > 3
		default:
			optionsSeen = true
		}
	}
	return false
}
