package stages

import (
	"fmt"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/verdict"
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
	Evidence       Evidence         `json:"evidence"`        // the terms of the score
	Readings       []Reading        `json:"readings"`        // the other readings that the data allow, the likeliest first
	Starts         int              `json:"starts"`          // how many circuits were descended from
	Arrivals       int              `json:"arrivals"`        // how many independent ones ended at the circuit found
	Warnings       []string         `json:"warnings"`        // the texts of the doubts
	Doubts         []pipeline.Doubt `json:"doubts"`          // from this stage and all before it
}

// Evidence is a score as the terms that it is the sum of. Each is a natural logarithm.
type Evidence struct {
	Places     float64 `json:"places"`     // the peaks lie on the lines, and not where clutter would
	Brightness float64 `json:"brightness"` // the lines show where, and as strongly as, one drive and temperature say
	Widths     float64 `json:"widths"`     // they are as wide as that drive says
	Drive      float64 `json:"drive"`      // the share of all drives and temperatures that would do as well
	Values     float64 `json:"values"`     // the values' prior, and the share of their ranges that would do as well
	Wander     float64 `json:"wander"`     // the prior of the flux' jumps and bends
	Ghosts     float64 `json:"ghosts"`     // the prior of the ghosts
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

func newAssignResult(found *verdict.Result) *AssignResult {
	r := &AssignResult{
		PointsResult: countPoints(found.Points), Model: found.Circuit.Model.Name(), FoundCircuit: FoundCircuit(found.Best),
		MedianResidual: found.Misfit, RunnerUp: (*FoundCircuit)(found.RunnerUp), Starts: found.Starts, Arrivals: found.Arrivals,
		Evidence: Evidence(found.Evidence), Readings: readingsOf(found.Setup),
	}
	for _, count := range r.Lines {
		r.Assigned += count
	}
	r.Warnings, r.Doubts = doubt.Listed(found.Doubts)
	return r
}
