package plan

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A Goal is a quantity whose error the windows should narrow.
type Goal struct {
	infer.Estimate
	// Gradient is by all the circuit's values.
	Gradient []float64
	// Floor is the part of its error that no measurement of the lines can narrow.
	Floor float64
}

// FittedGoals returns the free parameters, but for those of the flux' wander. The solution may be nil.
func FittedGoals(e *infer.Experiment, s *infer.Solution) (goals []Goal) {
	specs, sizes := e.Circuit.Params(), e.Sizes()
	var estimates []infer.Estimate
	if s != nil {
		estimates = s.Estimates()
	}
	for _, i := range fit.Free(e.Parameters()) {
		if specs[i].Role == physics.RoleWander {
			continue
		}
		goal := Goal{Gradient: make([]float64, len(specs))}
		goal.Quantity = physics.Quantity{Name: specs[i].Name, Unit: specs[i].Unit, Value: e.Values[i]}
		goal.Gradient[i], goal.Size, goal.Undetermined = 1, sizes[i], true
		if s != nil {
			goal.Estimate, goal.Floor = estimates[i], estimates[i].Dressing
		}
		goals = append(goals, goal)
	}
	return goals
}

// GoalsOf returns the quantities that a function of the values gives, with their gradients.
func GoalsOf(e *infer.Experiment, at func(values []float64) ([]infer.Estimate, error)) ([]Goal, error) {
	const nudge = 1e-4
	best, err := at(e.Values)
	if err != nil {
		return nil, err
	}
	var goals []Goal
	for _, estimate := range best {
		estimate.Size = cmp.Or(estimate.Size, math.Abs(estimate.Value))
		goals = append(goals, Goal{Estimate: estimate, Gradient: make([]float64, len(e.Values))})
	}
	parameters, sizes := e.Parameters(), e.Sizes()
	for _, i := range fit.Free(parameters) {
		values, step := slices.Clone(e.Values), nudge*cmp.Or(sizes[i], 1)
		if values[i]+step > parameters[i].Max {
			step = -step
		}
		values[i] += step
		moved, err := at(values)
		if err != nil {
			return nil, err
		}
		for _, goal := range goals {
			if k := slices.IndexFunc(moved, func(m infer.Estimate) bool { return m.Name == goal.Name }); k >= 0 {
				goal.Gradient[i] = (moved[k].Value - goal.Value) / step
			}
		}
	}
	return goals, nil
}

// IsPerScan reports whether each scan has its own value of a parameter. New windows then tell little of it.
func IsPerScan(circuit physics.Circuit, name string) bool {
	i := circuit.Index(name)
	return i >= 0 && slices.Contains(circuit.Ties().PerScan, cmp.Or(circuit.Params()[i].CopyOf, name))
}
