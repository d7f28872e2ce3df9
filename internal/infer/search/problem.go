// Package search proposes circuits that may explain a set of unlabelled peaks.
//
// It only explores. Package judge weighs each reading that it finds, and package verdict says what follows from them.
// Every way to find a reading is a proposer. Tables of lines against flux, one for each trial circuit, are matched
// under many anchors, periods and energy scales at no further solving (tables.go). The leading readings then try their
// exact aliases (aliases.go), reach for the peaks that they leave (capture.go, gains.go), walk their valleys
// (valley.go), and let the flux wander (wander.go, cut.go). A qubit is also tried with a resonator (modes.go).
package search

import (
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// A Problem is what was measured and what it might be.
type Problem struct {
	// Experiment has the peaks. A free parameter is sought between its bounds where both are given, within three widths
	// of a prior, where real devices lie if it is Auto, and otherwise near its value. What the truncation leaves out is
	// chosen.
	*infer.Experiment
	// Maps say, for each scan, where a line could have been seen. A scan without one has nil.
	Maps  []*spectrum.Map
	Lines []physics.Line
	// KeepLines holds each point that has a line to it.
	KeepLines bool
	// Wander lets the flux jump and bend.
	Wander bool
	// Reading, if set, takes the reading nearest to these values in place of the best.
	Reading map[string]float64
	Seed    uint64
	// Reporter hears of each round.
	infer.Reporter
}

// Searchable reports whether a model is cheap enough to be solved the hundred thousand times that a search takes.
func Searchable(model physics.Model) bool { return model.Traits().Cost < physics.CostHigh }

// Lines lists the lines to look for: from each initial level, at each number of photons, to the next few levels.
func Lines(circuit physics.Circuit, initialLevels, photons []int) []physics.Line {
	var lines []physics.Line
	for _, n := range photons {
		for _, from := range initialLevels {
			for to := from + 1; to <= from+max(circuit.Model.Traits().Levels, n); to++ {
				line := physics.Line{From: physics.Level{Index: from}, To: physics.Level{Index: to}, Photons: n}
				if circuit.CheckLine(line) == nil {
					lines = append(lines, line)
				}
			}
		}
	}
	return lines
}
