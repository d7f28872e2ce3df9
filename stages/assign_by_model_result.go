package stages

import (
	"fmt"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

// AssignResult describes the circuit that a search found.
type AssignResult struct {
	PointsResult
	Assigned int    `json:"assigned"` // the points that were given a line
	Model    string `json:"model"`    // the circuit that was searched for
	FoundCircuit
	MedianResidual float64          `json:"median_residual"` // the assigned points' median distance from their lines, in GHz
	RunnerUp       *FoundCircuit    `json:"runner_up"`       // the best circuit that is really another, or null; a warning says when it is close
	Starts         int              `json:"starts"`          // how many circuits were descended from
	Arrivals       int              `json:"arrivals"`        // how many of those ended at the circuit found
	Warnings       []string         `json:"warnings"`        // the texts of the doubts
	Doubts         []pipeline.Doubt `json:"doubts"`          // from this stage and all before it
}

// A FoundCircuit is a candidate of a search. Its values are rough: a fit gives the final ones, with errors.
type FoundCircuit struct {
	Values map[string]float64 `json:"values"` // each parameter by name, in the model's units
	Score  float64            `json:"score"`  // the natural logarithm of how much likelier the points are with this circuit than by chance
}

// Summary counts what was assigned.
func (r AssignResult) Summary() string {
	return fmt.Sprintf("%d of %s on %s", r.Assigned, wording.Count(r.Count, "point"), wording.Count(len(r.Lines), "line"))
}

func newAssignResult(found *search.Result) *AssignResult {
	r := &AssignResult{
		PointsResult: countPoints(found.Points), Model: found.Circuit.Model.Name(), FoundCircuit: FoundCircuit(found.Best),
		MedianResidual: found.Misfit, RunnerUp: (*FoundCircuit)(found.RunnerUp), Starts: found.Starts, Arrivals: found.Arrivals,
	}
	for _, count := range r.Lines {
		r.Assigned += count
	}
	r.Warnings, r.Doubts = doubt.Listed(found.Doubts)
	return r
}
