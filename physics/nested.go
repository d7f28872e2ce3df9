package physics

import (
	"context"
	"fmt"
	"math"
)

// NestedFrequencies is Frequencies for each of several truncations that share the solver's qubit basis. They may
// differ in Fock, and in QubitLevels up to the solver's own. The qubit is solved once for them all.
func (s *Solver) NestedFrequencies(ctx context.Context, values []float64, probes []Probe, nested []Truncation) ([][]float64, error) {
	frequencies := make([][]float64, len(nested))
	if s.def.resonator == nil {
		own, err := s.Frequencies(ctx, values, probes)
		for n := range frequencies {
			frequencies[n] = own
		}
		return frequencies, err
	}
	biases := make([]float64, len(probes))
	for i, probe := range probes {
		biases[i] = probe.Bias
	}
	for n, t := range nested {
		if t.QubitLevels > s.truncation.QubitLevels || !s.circuit.Holds(t, probes) {
			return nil, fmt.Errorf("the truncation (%s) does not fit between the lines and (%s)", t, s.truncation)
		}
		frequencies[n] = make([]float64, len(probes))
	}
	if err := s.plan(values, biases, nil); err != nil {
		return nil, err
	}
	s.job.coupled = true
	err := s.run(ctx, values, biases, true, func(w *worker, _ float64, group []int) error {
		whole, part := w.qubit, &qubitStates{}
		defer func() { w.qubit = whole }()
		for n, t := range nested {
			if err := ctx.Err(); err != nil {
				return err
			}
			levels := min(t.keptLevels(), len(whole.energies))
			part.energies = whole.energies[:levels]
			part.operator.Copy(&whole.operator, levels, levels)
			w.qubit, w.fock = part, t.Fock
			if err := w.solveFor(ctx, probes, group, false); err != nil {
				return err
			}
			for _, i := range group {
				line := probes[i].Line
				frequencies[n][i] = math.Abs(w.energies[w.find(line.To)]-w.energies[w.find(line.From)]) / float64(line.Photons)
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return frequencies, nil
}

// Holds reports whether a full truncation is within the limits, and has both levels of every probe's line.
func (c Circuit) Holds(t Truncation, probes []Probe) bool {
	coupled := c.Model.HasResonator()
	for _, probe := range probes {
		if !t.holds(probe.Line.From, coupled) || !t.holds(probe.Line.To, coupled) {
			return false
		}
	}
	return c.CheckTruncation(t) == nil
}
