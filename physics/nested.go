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
	engine, nests := s.engine.(*qubitEngine)
	if !s.def.HasResonator() {
		own, err := s.Frequencies(ctx, values, probes)
		for n := range frequencies {
			frequencies[n] = own
		}
		return frequencies, err
	}
	if !nests {
		return s.circuit.eachAlone(ctx, values, probes, nested)
	}
	for n, t := range nested {
		if t.QubitLevels > s.truncation.QubitLevels || !s.circuit.Holds(t, probes) {
			return nil, fmt.Errorf("the truncation (%s) does not fit between the lines and (%s)", t, s.truncation)
		}
		frequencies[n] = make([]float64, len(probes))
	}
	at, err := s.sites(values, len(probes), func(i int) Place { return probes[i].site() })
	if err != nil || len(probes) == 0 {
		return frequencies, err
	}
	engine.job.coupled, engine.job.wrt = true, nil
	err = engine.run(ctx, at, true, func(w *worker, _ float64, group []int) error {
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
				frequencies[n][i] = math.Abs(w.energies[w.find(line.To).level]-w.energies[w.find(line.From).level]) / float64(line.Photons)
			}
		}
		return nil
	})
	if err != nil {
		return nil, s.explain(ctx, err)
	}
	return frequencies, nil
}

// eachAlone is NestedFrequencies for an engine that shares nothing among truncations.
func (c Circuit) eachAlone(ctx context.Context, values []float64, probes []Probe,
	nested []Truncation) ([][]float64, error) {
	frequencies := make([][]float64, len(nested))
	for n, t := range nested {
		solver, err := c.NewSolver(t)
		if err != nil {
			return nil, err
		}
		if frequencies[n], err = solver.Frequencies(ctx, values, probes); err != nil {
			return nil, err
		}
	}
	return frequencies, nil
}

// Holds reports whether a full truncation is within the limits, and has both levels of every probe's line.
func (c Circuit) Holds(t Truncation, probes []Probe) bool {
	def := c.Model.define()
	for _, probe := range probes {
		if !def.holds(t, probe.Line.From, false) || !def.holds(t, probe.Line.To, false) {
			return false
		}
	}
	return c.CheckTruncation(t) == nil
}
