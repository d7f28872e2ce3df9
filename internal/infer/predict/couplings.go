package predict

import (
	"context"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// poorOverlap is the share of a bare state below which no level can be said to be that state.
const poorOverlap = 0.5

// A coupling is a quantity of the coupled modes: a sum of lines from the ground state to levels named by bare states.
type coupling struct {
	name    string
	lines   []int // among the meter's dressed lines
	weights []float64
	// Where the quantity is near zero, it counts against least, or against leastShare of its last line.
	least, leastShare float64
	// sloped asks for the slopes of its one line as well.
	sloped bool
}

// of sums the frequencies of its lines.
func (c coupling) of(frequency func(line int) float64) (sum float64) {
	for k, line := range c.lines {
		sum += c.weights[k] * frequency(line)
	}
	return sum
}

// couplingsOf lists a circuit's, and the lines that they are made of. It leaves out the qubit's anharmonicity where
// a truncation that must be kept has no room for it.
func couplingsOf(circuit physics.Circuit, kept physics.Truncation) (lines []physics.Line, couplings []coupling) {
	add := func(c coupling, ground physics.Level, levels ...physics.Level) {
		for _, level := range levels {
			line := physics.Line{From: ground, To: level, Photons: 1}
			if !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
			c.lines = append(c.lines, slices.Index(lines, line))
		}
		couplings = append(couplings, c)
	}
	single, cross := []float64{1}, []float64{1, -1, -1}
	if circuit.Model.HasResonator() {
		state := func(qubit, photons int) physics.Level {
			return physics.Level{Bare: true, Qubit: qubit, Photons: photons}
		}
		add(coupling{name: "f01_dressed", weights: single, sloped: true}, state(0, 0), state(1, 0))
		add(coupling{name: "fr_dressed", weights: single}, state(0, 0), state(0, 1))
		// It goes as g², so it has next to no error where g is near zero, however loose g is. Only its own size tells.
		add(coupling{name: "chi", weights: cross}, state(0, 0), state(1, 1), state(1, 0), state(0, 1))
	}
	// Counted by energy, a netlist's second level may well be a resonator's or another qubit's.
	if qubit := circuit.QubitLevel; qubit(0).Bare && (kept.Modes == nil || slices.Min(kept.Modes) > 2) {
		add(coupling{name: "anharmonicity", weights: []float64{1, -2}, leastShare: leastAnharmonicity},
			qubit(0), qubit(2), qubit(1))
	}
	modes := circuit.Modes()
	excited := func(which ...int) physics.Level { return excitedLevel(circuit, which...) }
	for a, name := range modes {
		add(coupling{name: "f01_" + name, weights: single, sloped: true}, excited(), excited(a))
		// A mode that stands for a resonator has none, which is a fair value.
		add(coupling{name: "anharmonicity_" + name, weights: []float64{1, -2}, least: leastShift}, excited(), excited(a, a), excited(a))
		for b := a + 1; b < len(modes); b++ {
			add(coupling{name: "zz_" + name + "_" + modes[b], weights: cross, least: leastShift}, excited(), excited(a, b), excited(a), excited(b))
		}
	}
	return lines, couplings
}

// excitedLevel has a quantum in each of some named modes.
func excitedLevel(circuit physics.Circuit, modes ...int) physics.Level {
	quanta := make([]int, len(circuit.Modes()))
	for _, mode := range modes {
		quanta[mode]++
	}
	return circuit.BareLevel(quanta)
}

// coupled gives the couplings from the dressed lines at one bias.
func (m *meter) coupled(lines []physics.Sensitivity, slopes slopeReader) (row []infer.Estimate) {
	for _, c := range m.couplings {
		least := max(c.least, c.leastShare*lines[c.lines[len(c.lines)-1]].Frequency)
		sum := c.of(func(line int) float64 { return lines[line].Frequency })
		row = append(row, sized(c.name, gigahertz, sum, least))
		if c.sloped {
			row = append(row, slopes(c.name, lines[c.lines[0]])...)
		}
	}
	return row
}

// markMixed leaves a coupling undetermined at the biases where one of its bare states is spread over several levels.
// Which of those gets the name is then chance.
func (m *meter) markMixed(ctx context.Context, values, biases []float64, rows [][]infer.Estimate) error {
	overlaps, err := m.whole.Overlaps(ctx, values, physics.Probes(m.dressed, biases))
	if err != nil {
		return err
	}
	for i, row := range rows {
		for _, c := range m.couplings {
			if !slices.ContainsFunc(c.lines, func(line int) bool { return overlaps[line*len(biases)+i] <= poorOverlap }) {
				continue
			}
			for q, e := range row {
				if e.Name == c.name || c.sloped && derivesFrom(e.Name, c.name, m.drives(values, 0)) {
					row[q].Undetermined = true
				}
			}
		}
	}
	return nil
}

// derivesFrom reports whether a quantity is a slope or a curvature of a line.
func derivesFrom(name, line string, drives []physics.Quantity) bool {
	variables := []string{biasName}
	for _, drive := range drives {
		variables = append(variables, drive.Name)
	}
	return name == curvatureName(line, "") || slices.ContainsFunc(variables, func(by string) bool {
		return name == slopeName(line, by) || name == curvatureName(line, by)
	})
}
