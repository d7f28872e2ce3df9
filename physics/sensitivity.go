package physics

import (
	"context"
	"slices"
)

// A Sensitivity is a line's frequency at one place, and how that changes.
type Sensitivity struct {
	Frequency, ByBias float64
	// ByFlux has the derivative by each of the model's fluxes, under that flux's name.
	ByFlux []Quantity
}

// Sensitivities returns one for each probe. With qubitOnly, any resonator is taken away.
func (s *Solver) Sensitivities(ctx context.Context, values []float64, probes []Probe, qubitOnly bool) ([]Sensitivity, error) {
	l := s.layout
	if err := l.check(values); err != nil {
		return nil, err
	}
	job := &lineJob{probes: probes, qubitOnly: qubitOnly, wrt: l.needed(values, nil, true)}
	var fluxes []int
	for i, input := range l.inputs {
		if input.Role != RoleFlux {
			continue
		}
		fluxes = append(fluxes, i)
		if !slices.Contains(job.wrt, i) {
			job.wrt = append(job.wrt, i)
		}
	}
	job.slopes = make([]float64, len(probes)*len(job.wrt))
	if err := s.solve(ctx, values, job); err != nil {
		return nil, err
	}
	found, byInput := make([]Sensitivity, len(probes)), make([]float64, len(l.inputs))
	for i, probe := range probes {
		for k, input := range job.wrt {
			byInput[input] = job.slopes[i*len(job.wrt)+k]
		}
		found[i] = Sensitivity{Frequency: job.frequencies[i], ByBias: l.byBias(byInput, values, probe.Scan)}
		for _, input := range fluxes {
			found[i].ByFlux = append(found[i].ByFlux, Quantity{Name: l.inputs[input].Name, Value: byInput[input]})
		}
	}
	return found, nil
}

// Alone returns the circuit of one scan, with no wander, and the position among c's values of each of its own.
func (c Circuit) Alone(scan int) (alone Circuit, sources []int) {
	l := c.layout()
	tie := Tie{Controls: l.tie.Controls, Scans: l.tie.Scans[scan : scan+1], Linear: l.tie.Linear,
		Gate: l.tie.Gate, BothParities: l.tie.BothParities}
	return c.Retied(tie), l.sources[scan]
}
