package plan

import (
	"slices"

	"fluxtrace/internal/infer/search"
	"fluxtrace/physics"
)

// UsualLines adds to some lines those of one or two photons from the ground state. Beside lines between bare states,
// or for a design with a resonator, they are the qubit's own and the resonator's. Counted by energy, each of those
// would have several names.
func UsualLines(circuit physics.Circuit, known []physics.Line) []physics.Line {
	usual := search.Lines(circuit, []int{0}, []int{1, 2})
	isBare := func(line physics.Line) bool { return line.To.Bare }
	if slices.ContainsFunc(known, isBare) || known == nil && circuit.Model.HasResonator() {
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

// bareLines leaves out the qubit's line of two photons where there are scans, but none shows its main line.
func bareLines(circuit physics.Circuit, known []physics.Line) []physics.Line {
	level := circuit.QubitLevel
	if circuit.Model.HasResonator() {
		level = func(quanta int) physics.Level { return physics.Level{Bare: true, Qubit: quanta} }
	}
	qubit := physics.Line{From: level(0), To: level(1), Photons: 1}
	lines := []physics.Line{qubit, {From: level(0), To: physics.Level{Bare: true, Photons: 1}, Photons: 1}}
	if known == nil || slices.Contains(known, qubit) {
		lines = append(lines, physics.Line{From: level(0), To: level(2), Photons: 2})
	}
	return lines
}
