package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/plan"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/wording"
)

// goals finds each name among the free parameters, the derived quantities and the predictions.
func (s *NextScan) goals(ctx context.Context, r plan.Request) ([]plan.Goal, error) {
	known := plan.FittedGoals(r.Experiment, r.Solution)
	if len(known) == 0 {
		return nil, errors.New("every parameter is fixed, so there is nothing to measure; give one a prior, as in " +
			"EJ: {value: 4, prior: 10%}")
	}
	if len(s.Goal) == 0 {
		return commonGoals(r, known), nil
	}
	others, err := plan.GoalsOf(r.Experiment, func(values []float64) ([]infer.Estimate, error) {
		return s.quantities(ctx, *r.Experiment, values)
	})
	if err != nil {
		return nil, err
	}
	known = append(known, others...)
	var names []string
	for _, goal := range known {
		names = append(names, goal.Name)
	}
	var goals []plan.Goal
	for k, name := range s.Goal {
		i := slices.Index(names, name)
		switch {
		case slices.Contains(s.Goal[:k], name):
			return nil, fmt.Errorf("the goal %s is listed twice", name)
		case i < 0 && r.Circuit.Index(name) >= 0:
			return nil, fmt.Errorf("the goal %s is fixed, so no measurement can narrow it", name)
		case i < 0 && len(s.At) == 0 && !strings.Contains(name, "."):
			return nil, fmt.Errorf("there is no goal %q among %s; for a prediction, name its working point, "+
				"as in at: {sweet: {flux: 0.5}} and goal: [sweet.f01]", name, wording.List(names))
		case i < 0:
			return nil, fmt.Errorf("there is no goal %q among %s", name, wording.List(names))
		}
		goals = append(goals, known[i])
	}
	return goals, nil
}

// commonGoals leaves out the values that belong to one earlier scan, unless there are no others.
func commonGoals(r plan.Request, goals []plan.Goal) []plan.Goal {
	perScan := func(g plan.Goal) bool { return plan.IsPerScan(r.Circuit, g.Name) }
	if common := slices.DeleteFunc(slices.Clone(goals), perScan); len(common) > 0 {
		return common
	}
	return goals
}

// quantities returns the derived ones, and the predictions at each working point, at other values.
func (s *NextScan) quantities(ctx context.Context, e infer.Experiment, values []float64) ([]infer.Estimate, error) {
	var all []infer.Estimate
	for _, derived := range e.DerivedNear(values) {
		all = append(all, infer.Estimate{Quantity: derived})
	}
	e.Values = values
	for name, at := range inOrder(s.At) {
		predictions, err := (&predict.Predictor{Experiment: &e}).At(ctx, at.point(s.Scan), nil)
		if err != nil {
			return nil, fmt.Errorf("at %s: %w", name, err)
		}
		for _, prediction := range predictions {
			prediction.Name = name + "." + prediction.Name
			all = append(all, prediction)
		}
	}
	return all, nil
}
