package stages

import (
	"fmt"

	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics/fit"
)

// leastExplained is the share of the peaks below which a circuit may have matched only a part that any would. Some
// circuit follows almost any line or two, but a wrong one seldom follows three.
func leastExplained(firmLines int) float64 {
	if firmLines >= 3 {
		return 0.25
	}
	return 0.5
}

// AssignResult describes the circuit that a search found.
type AssignResult struct {
	PointsResult
	Assigned int    `json:"assigned"` // the points that were given a line
	Model    string `json:"model"`    // the circuit that was searched for
	FoundCircuit
	MedianResidual float64       `json:"median_residual"` // the assigned points' median distance from their lines, in GHz
	RunnerUp       *FoundCircuit `json:"runner_up"`       // the best circuit that is really another, or null; a warning says when it is close
	Starts         int           `json:"starts"`          // how many circuits were descended from
	Arrivals       int           `json:"arrivals"`        // how many of those ended at the circuit found
	Warnings       []string      `json:"warnings"`        // reasons for doubt, which the fits repeat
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

func newAssignResult(problem *search.Problem, found *search.Result, points []spectrum.Point) *AssignResult {
	describe := func(c search.Candidate) *FoundCircuit {
		values := map[string]float64{}
		for i, p := range problem.Parameters {
			values[p.Name] = c.Values[i]
		}
		return &FoundCircuit{Values: values, Score: c.Score}
	}
	r := &AssignResult{
		PointsResult: countPoints(points), Model: problem.Circuit.Model.Name(), FoundCircuit: *describe(found.Candidate),
		MedianResidual: found.Misfit, Starts: found.Starts, Arrivals: found.Arrivals, Warnings: []string{},
	}
	for _, count := range r.Lines {
		r.Assigned += count
	}
	warn := func(format string, values ...any) { r.Warnings = append(r.Warnings, fmt.Sprintf(format, values...)) }
	if found.RunnerUp != nil {
		r.RunnerUp = describe(*found.RunnerUp)
	}
	if found.Rivals != nil {
		warn("Another circuit explains the peaks about as well (score %.0f against %.0f): %s. Narrow the ranges to rule one out.",
			found.RunnerUp.Score, found.Score, freeValuesText(problem.Parameters, found.RunnerUp.Values))
	}
	if found.Explained < leastExplained(found.FirmLines) {
		warn("The circuit found explains only %.0f%% of the peaks, so it may be the wrong one. Look at what was left, and at the ranges, initial_levels and photons.",
			100*found.Explained)
	}
	if found.RestsOnStripes && 4*r.Assigned < 3*r.Count {
		warn("The circuit found rests on a line that does not move with bias, while other lines are left over. If that line is a stray mode, the values are wrong: crop it away and compare.")
	}
	if found.Misfit > found.Tolerance {
		warn("The peaks lie a median %s from the lines found, where their widths and errors allow %s: the circuit or the model may be the wrong one.",
			wording.Frequency(found.Misfit), wording.Frequency(found.Tolerance))
	}
	if found.Arrivals < 2 && found.Explained < 0.9 {
		warn("Only one of %d starts led to the circuit found, so the search may have missed a better one. Narrow the ranges, or try another seed.", found.Starts)
	}
	return r
}

func freeValuesText(parameters []fit.Parameter, values []float64) string {
	var parts []string
	for _, i := range fit.Free(parameters) {
		parts = append(parts, fmt.Sprintf("%s %.4g", parameters[i].Name, values[i]))
	}
	return wording.List(parts)
}
