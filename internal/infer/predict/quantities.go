package predict

import (
	"cmp"
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

const (
	gigahertz = "GHz"
	// Zero is a fair value for several quantities. An anharmonicity then counts against this share of f01, and a slope
	// against this share of f01 across a flux quantum, or across the scan.
	leastAnharmonicity = 0.03
	leastSlope         = 0.5
	// A matrix element below this is a forbidden transition's, and a shift below this many GHz is nulled.
	leastElement = 1e-3
	leastShift   = 1e-5
)

func byEnergy(from, to int) physics.Line {
	return physics.Line{From: physics.Level{Index: from}, To: physics.Level{Index: to}, Photons: 1}
}

// A meter finds all the quantities of a circuit at any biases.
type meter struct {
	*scan
	// bare are lines of the qubit alone, and dressed those between bare states. listed are the ones that the recipe names.
	bare, dressed, listed []physics.Line
	couplings             []coupling
	// Each kind of line has a solver, since each starts from the states that it found last.
	qubit, measured, whole *physics.Solver
	// resolution is the tolerance of whole, in GHz.
	resolution float64
}

func (s *scan) newMeter(ctx context.Context, values, biases []float64, listed []physics.Line, tolerance float64) (*meter, error) {
	m := &meter{scan: s, bare: []physics.Line{byEnergy(0, 1)}, listed: listed}
	m.dressed, m.couplings = couplingsOf(s.circuit, s.keptTruncation())
	if !s.circuit.Model.Traits().Effective && !s.circuit.QubitLevel(0).Bare { // an effective qubit has two levels
		m.bare = append(m.bare, byEnergy(0, 2))
	}
	lines := slices.Concat(m.bare, m.dressed, listed)
	if s.circuit.Modes() != nil {
		lines = append(lines, byEnergy(0, s.circuit.Model.Traits().Levels-1))
	}
	t, err := s.truncation(ctx, values, physics.Probes(lines, biases), tolerance)
	if err != nil {
		return nil, err
	}
	for _, solver := range []**physics.Solver{&m.qubit, &m.measured, &m.whole} {
		if *solver, err = s.circuit.NewSolver(t); err != nil {
			return nil, err
		}
	}
	m.whole, m.resolution, err = s.sharpen(ctx, values, physics.Probes(m.dressed, biases), t, tolerance,
		func(solver *physics.Solver) (float64, error) { return m.smallestShift(ctx, solver, values, biases) })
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
		rows[i] = slices.Concat(rows[i], slopes("f01", qubit[0]), m.coupled(others, slopes))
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
	count := 2
	if m.circuit.Modes() != nil {
		count = m.circuit.Model.Traits().Levels
	}
	return m.measured.Operators(ctx, values, places, count)
}

func (m *meter) ladder(qubit []physics.Sensitivity) []infer.Estimate {
	f01 := qubit[0].Frequency
	row := []infer.Estimate{sized("f01", gigahertz, f01, 0)}
	if len(qubit) == 1 {
		return row
	}
	f02 := qubit[1].Frequency
	if m.local() { // the two levels of a crossing are no ladder
		return append(row, sized("f02", gigahertz, f02, 0))
	}
	return append(row, sized("anharmonicity", gigahertz, f02-2*f01, leastAnharmonicity*f01))
}

// elements are those from the ground state to the first level, and to each named mode's if that is among the lowest.
func (m *meter) elements(s physics.Spectrum) (row []infer.Estimate) {
	for _, operator := range s.Operators {
		name, level, size := operator.Name+"01", 1, math.NaN()
		if operator.Mode != "" {
			name += "_" + operator.Mode
			level = slices.Index(s.Labels, excitedLevel(m.circuit, slices.Index(m.circuit.Modes(), operator.Mode)))
		}
		if level >= 0 {
			size = operator.Sizes[level]
		}
		row = append(row, sized(name, operatorUnit(operator.Name), size, leastElement))
	}
	return row
}

func operatorUnit(name string) string {
	if name == physics.OperatorPhase {
		return "rad"
	}
	return "2e"
}

func slopeName(line, by string) string { return "d" + line + "_d" + by }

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
			row = append(row, sized(slopeName(name, slope.Name), "GHz/Φ0", slope.Value, leastSlope*line.Frequency))
		}
		if row == nil && m.low < m.high {
			row = append(row, sized(slopeName(name, biasName), "GHz/"+cmp.Or(m.biasUnit, biasName), line.ByBias,
				leastSlope*line.Frequency/(m.high-m.low)))
		}
		return row
	}
}
