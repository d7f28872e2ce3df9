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

var lineSyntax = regexp.MustCompile(`^\s*(?:(\d+)|q(\d+)n(\d+))\s*(?:->|→)\s*(?:(\d+)|q(\d+)n(\d+))\s*(?:/\s*(\d+)\s*)?$`)

// ParseLine reads "0->1", the two-photon "0->2/2", or "q0n0->q0n1".
func ParseLine(text string) (Line, error) {
	parts := lineSyntax.FindStringSubmatch(strings.ToLower(text))
	if parts == nil {
		return Line{}, fmt.Errorf("%.40q is no line; write one as 0->1, 0->2/2 (two photons) or q0n0->q0n1 (bare states)", text)
	}
	// Atoi gives 0 for a part that is absent, and the largest int for one too long, which check refuses.
	number := func(i int) int { n, _ := strconv.Atoi(parts[i]); return n }
	level := func(i int) Level {
		return Level{Index: number(i), Bare: parts[i] == "", Qubit: number(i + 1), Photons: number(i + 2)}
	}
	line := Line{From: level(1), To: level(4), Photons: 1}
	if parts[7] != "" {
		line.Photons = number(7)
	}
	if err := line.check(); err != nil {
		return Line{}, fmt.Errorf("line %.40q: %w", text, err)
	}
	return line, nil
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
		return fmt.Errorf("the lower level comes first, as in %s", Line{l.To, l.From, l.Photons})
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
	return text
}

// String writes the level as it stands in a line.
func (l Level) String() string {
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
