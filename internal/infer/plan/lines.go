package plan

import (
	"slices"

	"fluxtrace/internal/infer/search"
	"fluxtrace/physics"
)

// UsualLines adds to some lines those of one or two photons from the ground state. Beside lines between bare states they
// are the qubit's own and the resonator's, since lines that are counted by energy would name the same ones twice.
func UsualLines(circuit physics.Circuit, known []physics.Line) []physics.Line {
	usual := search.Lines(circuit, []int{0}, []int{1, 2})
	if slices.ContainsFunc(known, func(line physics.Line) bool { return line.To.Bare }) {
		usual = bareLines(circuit, known)
	}
	lines := slices.Clone(known)
	for _, line := range usual {
		if !slices.Contains(lines, line) && circuit.CheckLine(line) == nil {
			lines = append(lines, line)
		}
	}
	return lines
}

// bareLines has the qubit's line of two photons only once its main line is known, beside which it lies.
func bareLines(circuit physics.Circuit, known []physics.Line) []physics.Line {
	level := circuit.QubitLevel
	if circuit.Model.HasResonator() {
		level = func(quanta int) physics.Level { return physics.Level{Bare: true, Qubit: quanta} }
	}
	qubit := physics.Line{From: level(0), To: level(1), Photons: 1}
	lines := []physics.Line{qubit, {From: level(0), To: physics.Level{Bare: true, Photons: 1}, Photons: 1}}
	if slices.Contains(known, qubit) {
		lines = append(lines, physics.Line{From: level(0), To: level(2), Photons: 2})
	}
	return lines
}
