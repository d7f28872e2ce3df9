// Package search finds which circuit explains a set of unlabelled peaks, and which line each peak is on.
//
// One quantity decides everything: the evidence, which is the logarithm of how much likelier the peaks are with a circuit
// than without (evidence.go). The rest is a way to find its highest values at few eigenproblems. Tables of lines against
// flux, one for each trial circuit, are matched under many anchors, periods and energy scales at no further solving
// (screen.go). The best matches descend under a kernel that narrows (descent.go). Those that are left reach for the peaks
// that they do not yet explain (capture.go), try other readings along their valley (valley.go), flux that wanders
// (wander.go) and a further mode (resonator.go).
package search

import (
	"fmt"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// A Problem is what was measured and what it might be.
type Problem struct {
	// Experiment has the peaks. A free parameter is sought between its bounds where both are given, within three widths
	// of a prior, where real devices lie if it is Auto, and otherwise near its value. What the truncation leaves out is chosen.
	*infer.Experiment
	// Maps say, for each scan, where a line could have been seen. A scan without one has nil.
	Maps  []*spectrum.Map
	Lines []physics.Line
	// KeepLines holds each point that has a line to it.
	KeepLines bool
	// Wander lets the flux jump and bend.
	Wander bool
	Seed   uint64
	// Reporter hears of each round.
	infer.Reporter
}

// A Candidate is a circuit that matches some of the peaks.
type Candidate struct {
	Values map[string]float64
	// Score is the evidence.
	Score float64
}

// A Result is the best candidate and its assignment.
type Result struct {
	// Experiment has the circuit that was found, with its wander and its rivals, and the points with their lines.
	*infer.Experiment
	Best Candidate
	// RunnerUp is the best candidate that is really another circuit, if there is one.
	RunnerUp *Candidate
	// Misfit is the median distance of the assigned peaks from their lines.
	Misfit float64
	// Starts counts the descents, and Arrivals those that ended at the best candidate.
	Starts, Arrivals int
	Doubts           []doubt.Doubt
}

// A ChanceError says that no circuit matches the peaks better than chance would.
type ChanceError struct {
	Matched, Peaks int
	Moving         int // peaks on lines that move with bias
	Level          int // peaks on lines that do not
	Evidence       float64
}

func (e *ChanceError) Error() string {
	switch still := e.Moving < 2*spareMatches; {
	case still && 2*e.Level > e.Peaks:
		return fmt.Sprintf("no line moves with bias beyond its errors: %d of the %d peaks keep one frequency; "+
			"sweep the bias further, or check that it reaches this circuit", e.Level, e.Peaks)
	case still:
		return fmt.Sprintf("no circuit beats chance: the %d peaks are scattered, and do not form a line; look at the signal and its part", e.Peaks)
	}
	return fmt.Sprintf("no circuit in these ranges beats chance: %d peaks form moving lines, but the best circuit matches %d, with a score of %.1f "+
		"where %.0f is needed; check the model and the ranges", e.Moving, e.Matched, e.Evidence, decisive)
}

// Searchable reports whether a model is cheap enough to be solved the hundred thousand times that a search takes.
func Searchable(model physics.Model) bool { return model.Traits().Cost < physics.CostHigh }

// Lines lists the lines to look for: from each initial level, at each number of photons, to the next few levels.
func Lines(circuit physics.Circuit, initialLevels, photons []int) []physics.Line {
	var lines []physics.Line
	for _, n := range photons {
		for _, from := range initialLevels {
			for to := from + 1; to <= from+max(circuit.Model.Traits().Levels, n); to++ {
				if line := (physics.Line{From: physics.Level{Index: from}, To: physics.Level{Index: to}, Photons: n}); circuit.CheckLine(line) == nil {
					lines = append(lines, line)
				}
			}
		}
	}
	return lines
}
