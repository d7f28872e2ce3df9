package predict

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// A shift, such as a ZZ, is a small difference of large levels. It is made of two distances between levels, and so errs
// by up to twice the tolerance of the truncation.
const (
	// ShiftShare is the share of a shift by which the truncation may move it.
	ShiftShare = 0.01
	// finestTolerance, in GHz, resolves a shift of 0.4 kHz. Smaller ones get an error instead.
	finestTolerance = 2e-9
)

// sharpen returns a solver whose truncation, from t on, is fine enough for the shift that size measures, and the
// tolerance that it meets. Where the limits allow no finer one, it keeps the last.
func (s *scan) sharpen(ctx context.Context, values []float64, probes []physics.Probe, t physics.Truncation,
	tolerance float64, size func(*physics.Solver) (float64, error)) (*physics.Solver, float64, error) {
	for {
		solver, err := s.circuit.NewSolver(t)
		if err != nil {
			return nil, 0, err
		}
		shift, err := size(solver)
		if err != nil || resolved(shift, tolerance) || tolerance <= finestTolerance {
			return solver, tolerance, err
		}
		// The shift may prove smaller still, so this aims a little lower than it must.
		finer := max(ShiftShare*shift/3, finestTolerance)
		larger, err := s.circuit.ChooseTruncation(ctx, values, probes, s.keptTruncation(), finer)
		if err != nil || s.circuit.CheckTruncation(t.Join(larger)) != nil {
			return solver, tolerance, ctx.Err()
		}
		t, tolerance = t.Join(larger), finer
	}
}

func resolved(shift, tolerance float64) bool { return 2*tolerance <= ShiftShare*math.Abs(shift) }

// smallestShift is the least of the couplings' usual sizes over some biases. One that passes through zero there cannot
// be resolved at every bias.
func (m *meter) smallestShift(ctx context.Context, solver *physics.Solver, values, biases []float64) (float64, error) {
	frequencies, err := solver.Frequencies(ctx, values, physics.Probes(m.dressed, biases))
	if err != nil {
		return 0, err
	}
	smallest := math.Inf(1)
	for _, c := range m.couplings {
		if !c.isShift() {
			continue
		}
		sizes := make([]float64, len(biases))
		for i := range sizes {
			sizes[i] = math.Abs(c.of(func(line int) float64 { return frequencies[line*len(biases)+i] }))
		}
		smallest = min(smallest, spectrum.Quantile(sizes, 0.5))
	}
	return smallest, nil
}

func (c coupling) isShift() bool { return KindOf(c.name, gigahertz) == KindShift }

// allowForTruncation adds the truncation's error to each shift that it does not resolve.
func (m *meter) allowForTruncation(row []infer.Estimate) {
	for q, e := range row {
		if slices.ContainsFunc(m.couplings, func(c coupling) bool { return c.name == e.Name && c.isShift() }) {
			row[q] = withResolution(e, m.resolution)
		}
	}
}

func withResolution(shift infer.Estimate, tolerance float64) infer.Estimate {
	if !resolved(shift.Value, tolerance) {
		shift.Stderr = math.Hypot(shift.Stderr, 2*tolerance)
	}
	return shift
}
