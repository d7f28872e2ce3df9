package physics

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// Limits on what a line may name.
const (
	maxLevel   = 99
	maxPhotons = 9
)

// A level is counted by energy, or named as a bare state. A line is two of them, its photons and a prime for parity.
const levelSyntax = `\s*(\d+|[a-z][a-z\d]{0,80}\d)\s*`

var lineSyntax = regexp.MustCompile(`^` + levelSyntax + `(?:->|→)` + levelSyntax + `(?:/\s*(\d+)\s*)?(['′]?)\s*$`)

var resonatorState = regexp.MustCompile(`^q(\d+)n(\d+)$`)

// ParseLine reads "0->1", the two-photon "0->2/2", or one between bare states: "q0n0->q0n1", or "a0b0->a1b0"
// for a netlist's named modes. A prime, as in "0->1'", marks the twin of the other charge parity.
func ParseLine(text string) (Line, error) {
	parts := lineSyntax.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return Line{}, fmt.Errorf("%.40q is no line; write one as 0->1, 0->2/2 (two photons) or q0n0->q0n1 (bare states)", text)
	}
	level := func(text string) Level {
		if text[0] > '9' {
			return bareLevel(text)
		}
		return Level{Index: wholeNumber(text)}
	}
	line := Line{From: level(parts[1]), To: level(parts[2]), Photons: 1, Odd: parts[4] != ""}
	if parts[3] != "" {
		line.Photons = wholeNumber(parts[3])
	}
	if err := line.check(); err != nil {
		return Line{}, fmt.Errorf("line %.40q: %w", text, err)
	}
	return line, nil
}

// wholeNumber gives the largest int for digits that are too many, which check refuses.
func wholeNumber(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

func bareLevel(label string) Level {
	if strings.HasPrefix(label, "q") {
		if parts := resonatorState.FindStringSubmatch(label); parts != nil {
			return Level{Bare: true, Qubit: wholeNumber(parts[1]), Photons: wholeNumber(parts[2])}
		}
	}
	return Level{Bare: true, State: label}
}

func (l Line) check() error {
	switch {
	case !l.From.inRange() || !l.To.inRange():
		return fmt.Errorf("levels run from 0 to %d", maxLevel)
	case l.Photons < 1 || l.Photons > maxPhotons:
		return fmt.Errorf("a line is driven by 1 to %d photons", maxPhotons)
	case l.From == l.To:
		return fmt.Errorf("it starts and ends on level %s", l.From)
	case !l.From.Bare && !l.To.Bare && l.From.Index > l.To.Index:
		return fmt.Errorf("the lower level comes first, as in %s", Line{l.To, l.From, l.Photons, l.Odd})
	}
	return nil
}

func (l Level) inRange() bool {
	return min(l.Index, l.Qubit, l.Photons) >= 0 && max(l.Index, l.Qubit, l.Photons) <= maxLevel
}

// roughIndex is a level's place by energy, or for a bare state a guess at it.
func (l Level) roughIndex() int {
	if l.Bare {
		return 2 * (l.Qubit + 1) * (l.Photons + 1)
	}
	return l.Index
}

// String writes the line as ParseLine reads it.
func (l Line) String() string {
	text := l.From.String() + "->" + l.To.String()
	if l.Photons > 1 {
		text += "/" + strconv.Itoa(l.Photons)
	}
	if l.Odd {
		text += "'"
	}
	return text
}

// Twin returns the same line of the other charge parity.
func (l Line) Twin() Line {
	l.Odd = !l.Odd
	return l
}

// String writes the level as it stands in a line.
func (l Level) String() string {
	if l.State != "" {
		return l.State
	}
	if l.Bare {
		return fmt.Sprintf("q%dn%d", l.Qubit, l.Photons)
	}
	return strconv.Itoa(l.Index)
}

// Probes asks for each line at each bias: all biases of the first line, then those of the next.
func Probes(lines []Line, biases []float64) []Probe { return ProbesIn(0, lines, biases) }

// ProbesIn is Probes for any scan.
func ProbesIn(scan int, lines []Line, biases []float64) []Probe {
	probes := make([]Probe, 0, len(lines)*len(biases))
	for _, line := range lines {
		for _, bias := range biases {
			probes = append(probes, Probe{Bias: bias, Line: line, Scan: scan})
		}
	}
	return probes
}
