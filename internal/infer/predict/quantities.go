package predict

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

const (
	gigahertz = "GHz"
	// Zero is a fair value for several quantities. An anharmonicity then counts against this share of f01, and a slope
	// against this share of f01 across a flux quantum, or across the scan.
	leastAnharmonicity = 0.01
	leastSlope         = 0.1
	// A matrix element below this is a forbidden transition's, and a ZZ below this many GHz is nulled.
	leastElement = 1e-3
	leastZZ      = 1e-5
	// poorOverlap is the share of a bare state below which its name can pass to another level.
	poorOverlap = 0.5
)

func byEnergy(from, to int) physics.Line {
	return physics.Line{From: physics.Level{Index: from}, To: physics.Level{Index: to}, Photons: 1}
}

func between(from, to physics.Level) physics.Line {
	return physics.Line{From: from, To: to, Photons: 1}
}

// A meter finds all the quantities of a circuit at any biases.
type meter struct {
	*scan
	// bare are lines of the qubit alone, and dressed those between bare states. listed are the ones that the recipe names.
	bare, dressed, listed []physics.Line
	// Each kind of line has a solver, since each starts from the states that it found last.
	qubit, whole *physics.Solver
}

func (s *scan) newMeter(ctx context.Context, values, biases []float64, listed []physics.Line, tolerance float64) (*meter, error) {
	m := &meter{scan: s, bare: []physics.Line{byEnergy(0, 1)}, dressed: dressedLines(s.circuit), listed: listed}
	if !s.circuit.Model.Traits().Effective { // whose qubit has two levels
		m.bare = append(m.bare, byEnergy(0, 2))
	}
	t, err := s.truncation(ctx, values, physics.Probes(slices.Concat(m.bare, m.dressed, listed), biases), tolerance)
	if err != nil {
		return nil, err
	}
	if m.qubit, err = s.circuit.NewSolver(t); err != nil {
		return nil, err
	}
	m.whole, err = s.circuit.NewSolver(t)
	return m, err
}

// read returns a row of quantities for each bias. All rows list the same ones.
func (m *meter) read(ctx context.Context, values, biases []float64) ([][]infer.Estimate, error) {
	rows := make([][]infer.Estimate, len(biases))
	bare, err := m.qubit.Sensitivities(ctx, values, physics.Probes(m.bare, biases), true)
	if err != nil {
		return nil, err
	}
	spectra, err := m.operators(ctx, values, biases)
	if err != nil {
		return nil, err
	}
	whole, err := m.whole.Sensitivities(ctx, values, physics.Probes(slices.Concat(m.dressed, m.listed), biases), false)
	if err != nil {
		return nil, err
	}
	slopes := m.slopeReader(values)
	for i := range rows {
		own := func(lines []physics.Sensitivity) (at []physics.Sensitivity) {
			for k := i; k < len(lines); k += len(biases) {
				at = append(at, lines[k])
			}
			return at
		}
		qubit, others := own(bare), own(whole)
		rows[i] = m.ladder(qubit)
		if spectra != nil {
			rows[i] = append(rows[i], m.elements(spectra[i])...)
		}
		rows[i] = slices.Concat(rows[i], slopes("f01", qubit[0]), m.shifts(others[:len(m.dressed)], slopes))
		for k, line := range m.listed {
			rows[i] = append(rows[i], sized(line.String(), gigahertz, others[len(m.dressed)+k].Frequency, 0))
		}
	}
	return rows, nil
}

func (m *meter) operators(ctx context.Context, values, biases []float64) ([]physics.Spectrum, error) {
	places := make([]physics.Place, len(biases))
	for i, bias := range biases {
		places[i].Bias = bias
	}
	return m.qubit.Operators(ctx, values, places, 2)
}

func (m *meter) ladder(qubit []physics.Sensitivity) []infer.Estimate {
	f01 := qubit[0].Frequency
	row := []infer.Estimate{sized("f01", gigahertz, f01, 0)}
	if len(qubit) == 1 {
		return row
	}
	f02 := qubit[1].Frequency
	if !m.periodic() { // the two levels of a crossing are no ladder
		return append(row, sized("f02", gigahertz, f02, 0))
	}
	return append(row, sized("anharmonicity", gigahertz, f02-2*f01, leastAnharmonicity*f01))
}

func (m *meter) elements(s physics.Spectrum) (row []infer.Estimate) {
	for _, operator := range s.Operators {
		if operator.Mode == "" {
			row = append(row, sized(operator.Name+"01", operatorUnit(operator.Name), operator.Sizes[1], leastElement))
		}
	}
	return row
}

func operatorUnit(name string) string {
	if name == physics.OperatorPhase {
		return "rad"
	}
	return "2e"
}

// A slopeReader gives a line's slopes, named after the quantity that the line is.
type slopeReader func(name string, line physics.Sensitivity) []infer.Estimate

// slopeReader gives slopes by each flux, or by the bias for a model that knows of none.
func (m *meter) slopeReader(values []float64) slopeReader {
	rates := m.rates(values)
	return func(name string, line physics.Sensitivity) (row []infer.Estimate) {
		byFlux := line.ByFlux
		if k := named(rates, fluxName); byFlux == nil && k >= 0 {
			byFlux = []physics.Quantity{{Name: fluxName, Value: line.ByBias / rates[k].Value}}
		}
		for _, slope := range byFlux {
			row = append(row, sized("d"+name+"_d"+slope.Name, "GHz/Φ0", slope.Value, leastSlope*line.Frequency))
		}
		if row == nil && m.low < m.high {
			row = append(row, sized("d"+name+"_dbias", "GHz/"+cmp.Or(m.biasUnit, biasName), line.ByBias, leastSlope*line.Frequency/(m.high-m.low)))
		}
		return row
	}
}

// dressedLines are those that shifts reads, in its order.
func dressedLines(circuit physics.Circuit) []physics.Line {
	if !circuit.Model.HasResonator() {
		return nil
	}
	state := func(qubit, photons int) physics.Level {
		return physics.Level{Bare: true, Qubit: qubit, Photons: photons}
	}
	return []physics.Line{between(state(0, 0), state(1, 0)), between(state(0, 0), state(0, 1)), between(state(0, 0), state(1, 1))}
}

// shifts gives what coupling does to the modes.
func (m *meter) shifts(lines []physics.Sensitivity, slopes slopeReader) []infer.Estimate {
	if len(lines) == 0 {
		return nil
	}
	qubit, resonator, both := lines[0].Frequency, lines[1].Frequency, lines[2].Frequency
	// A shift goes as g², so it has next to no error where g is near zero, however loose that is. Only its own size tells.
	row := []infer.Estimate{sized("f01_dressed", gigahertz, qubit, 0), sized("fr_dressed", gigahertz, resonator, 0), sized("chi", gigahertz, both-qubit-resonator, 0)}
	return append(row, slopes("f01_dressed", lines[0])...)
}

// checkNames doubts the dressed quantities of a working point whose levels are unlike the bare states that name them.
func (m *meter) checkNames(ctx context.Context, point string, values []float64, bias float64) error {
	if m.dressed == nil {
		return nil
	}
	overlaps, err := m.whole.Overlaps(ctx, values, physics.Probes(m.dressed, []float64{bias}))
	if err == nil && slices.Min(overlaps) <= poorOverlap {
		m.raise(doubt.Minor("mixed-states", "At %s the modes are strongly mixed: a level holds only %.0f%% of the bare state that names it, "+
			"so the dressed frequencies and their shifts say little there. Ask for lines by energy, as in lines: [0->1].", point, math.Floor(100*slices.Min(overlaps))))
	}
	return err
}
