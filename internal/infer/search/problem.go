// Package search finds which circuit, within given ranges, explains a set of unlabelled peaks, and which line each
// peak is on.
//
// Eigenproblems are the cost, so the search runs as a funnel. Tables of lines against flux, one for each trial
// circuit, are matched under many anchors, periods and overall energy scales at no further solving (screen.go).
// The best matches descend under a loss that narrows, on a few biases first (descent.go). What is left is ranked by
// a likelihood ratio against chance (match.go), less a fee for the freedom that it used.
package search

import (
	"fmt"

	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A Problem is what was measured and what it might be.
type Problem struct {
	Circuit physics.Circuit
	// Parameters follow Circuit.Params. A free one is sought between its Min and Max where Ranged says that the
	// user gave both, within three widths of a prior, and otherwise near its Value.
	Parameters []fit.Parameter
	Ranged     []bool
	Lines      []physics.Line
	Truncation physics.Truncation // fields left at zero are chosen
	Slices     []Slice            // by ascending bias, those without peaks included
	// Overlap is how many neighbouring peaks share their noise, and count as one. Zero means 1.
	Overlap float64
	Seed    uint64
	// Progress, if not nil, is called after each round.
	Progress func(done, total int)
}

// A Slice is the measurement at one bias.
type Slice struct {
	Bias     float64
	Measured []Band // where a line could have been seen
	Peaks    []Peak
}

// A Band is a range of frequencies.
type Band struct{ Low, High float64 }

// A Peak is a place where some line may be. All but Frequency are zero where unknown.
type Peak struct {
	Frequency, Sigma, Width float64
	Strength                float64 // decides which peaks of a crowded slice guide the search
}

// A Candidate is a circuit that matches some of the peaks.
type Candidate struct {
	Values []float64
	// Score is the natural logarithm of how much likelier the peaks are with this circuit than by chance, after
	// the fee for its freedom.
	Score float64
}

// A Result is the best candidate and its assignment.
type Result struct {
	Candidate
	// Line[i][k] is the position in Problem.Lines of the line that peak k of slice i is on, or -1.
	Line [][]int
	// Truncation converges the lines well enough to tell them apart.
	Truncation physics.Truncation
	// Misfit is the median distance of the assigned peaks from their lines, and Tolerance what their widths and
	// errors allow for it.
	Misfit, Tolerance float64
	// Explained is the share of the peaks that are assigned, among those that move with bias.
	Explained float64
	// FirmLines counts the lines that each beat chance by far, and show at a good share of their biases.
	FirmLines int
	// RestsOnStripes says that peaks which do not move with bias are what fixes some of the values.
	RestsOnStripes bool
	// RunnerUp is the best candidate that is really another circuit, if there is one.
	RunnerUp *Candidate
	// Rivals are the other circuits that the data do not rule out, best first.
	Rivals []Candidate
	// Starts counts the descents, and Arrivals those that ended at the best candidate.
	Starts, Arrivals int
}

// A ChanceError says that no circuit matches the peaks better than chance would.
type ChanceError struct {
	Matched, Peaks int
	Evidence       float64 // of the best candidate, against peaks whose frequency has nothing to do with bias
	Level          bool    // most peaks stay at one frequency
}

func (e *ChanceError) Error() string {
	text := fmt.Sprintf("no circuit in these ranges beats chance: the best matches %d of %d peaks, with a score of %.1f where %d is needed",
		e.Matched, e.Peaks, e.Evidence, leastEvidence)
	if e.Level {
		text += "; most of the peaks do not move with bias"
	}
	return text
}

// Searchable reports whether a model is cheap enough to be solved the hundred thousand times that a search takes.
func Searchable(model physics.Model) bool { return model.Name() != "four-junction" }

// Lines lists the lines to look for: from each initial level, at each number of photons, to the next few levels.
func Lines(model physics.Model, initialLevels, photons []int) []physics.Line {
	above := 7
	switch model.Name() {
	case "transmon":
		above = 3
	case "rabi", "three-junction", "transmon-resonator":
		above = 5
	case "fluxonium-resonator":
		above = 8
	}
	var lines []physics.Line
	for _, n := range photons {
		for _, from := range initialLevels {
			for to := from + 1; to <= from+max(above, n); to++ {
				lines = append(lines, physics.Line{From: physics.Level{Index: from}, To: physics.Level{Index: to}, Photons: n})
			}
		}
	}
	return lines
}
