package stages

import (
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

// CompareResult ranks fits of the same points.
type CompareResult struct {
	Best     string           `json:"best"`     // the stage whose fit has the most evidence
	Decisive bool             `json:"decisive"` // it leads the next by odds of 1000 to 1 or more
	Ranking  []RankedFit      `json:"ranking"`  // each fit, best first
	Warnings []string         `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt `json:"doubts"`   // from this stage, the best fit and all before that
}

// A RankedFit is one fit of a comparison.
type RankedFit struct {
	Fit   string `json:"fit"`   // its stage
	Model string `json:"model"` // its built-in model or netlist
	// The natural logarithm of how much likelier the points are with this model than by chance.
	LogEvidence float64 `json:"log_evidence"`
	Behind      float64 `json:"behind"`  // the best fit's log_evidence minus this one's
	Free        int     `json:"free"`    // how many of its parameters were fitted
	Inliers     int     `json:"inliers"` // the points that it meets
	RMS         float64 `json:"rms"`     // of their residuals, in GHz
	// Each value that the best fit determines, and that this one fits too; empty for the best.
	Moves map[string]Move `json:"moves"`
}

// A Move is how far a value lies from the best fit's.
type Move struct {
	From         float64 `json:"from"`         // the best fit's value
	To           float64 `json:"to"`           // this fit's
	By           float64 `json:"by"`           // the difference, up to whole periods
	Sigmas       float64 `json:"sigmas"`       // that over both errors in quadrature
	Undetermined bool    `json:"undetermined"` // this fit does not fix the value
}

// A weighedFit is a fit with its log evidence.
type weighedFit struct {
	name string
	*infer.Solution
	evidence float64
}

// newCompareResult takes the fits best first.
func newCompareResult(fits []weighedFit) *CompareResult {
	best := fits[0]
	r := &CompareResult{Best: best.name, Decisive: best.evidence-fits[1].evidence >= infer.Decisive}
	for k, f := range fits {
		tally := f.Tally(nil)
		ranked := RankedFit{Fit: f.name, Model: f.Circuit.Model.Name(), LogEvidence: f.evidence,
			Behind: best.evidence - f.evidence, Inliers: tally.Inliers, RMS: tally.RMS, Moves: map[string]Move{}}
		for i, p := range f.Parameters() {
			if !p.Fixed && f.Circuit.Params()[i].Role != physics.RoleWander {
				ranked.Free++
			}
		}
		if k > 0 {
			ranked.Moves = movesBetween(best.Solution, f.Solution)
		}
		r.Ranking = append(r.Ranking, ranked)
	}
	var doubts []doubt.Doubt
	if !r.Decisive {
		doubts = append(doubts, doubt.Minor("models-tie", "The data do not settle between %s and %s: "+
			"the odds are %.3g to 1. Quote only what they agree on.",
			best.name, fits[1].name, math.Exp(r.Ranking[1].Behind)))
	}
	r.Warnings, r.Doubts = doubt.Listed(doubts)
	return r
}

// measuredValues returns the parameters and derived values that a fit does not hold fixed.
func measuredValues(s *infer.Solution) []infer.Estimate {
	return slices.DeleteFunc(slices.Concat(s.Estimates(), s.Derived()), func(e infer.Estimate) bool {
		return e.Stderr == 0 || s.Circuit.RoleOf(e.Name) == physics.RoleWander
	})
}

func movesBetween(best, other *infer.Solution) map[string]Move {
	moves, its := map[string]Move{}, measuredValues(other)
	for _, from := range measuredValues(best) {
		k := slices.IndexFunc(its, func(e infer.Estimate) bool { return e.Name == from.Name && e.Unit == from.Unit })
		if k < 0 || from.Undetermined {
			continue
		}
		by := its[k].Value - from.Value
		if repeat := best.Circuit.Repeat(best.Values, from.Name); repeat > 0 {
			by = math.Remainder(by, repeat)
		}
		moves[from.Name] = Move{From: from.Value, To: its[k].Value, By: by,
			Sigmas: by / math.Hypot(from.Stderr, its[k].Stderr), Undetermined: its[k].Undetermined}
	}
	return moves
}

// Summary implements pipeline.Result.
func (r *CompareResult) Summary() string {
	verdict := "which is not decisive"
	if r.Decisive {
		verdict = "which is decisive"
	}
	return fmt.Sprintf("%s leads %s by %.1f in log evidence, %s", r.Best, r.Ranking[1].Fit, r.Ranking[1].Behind,
		verdict)
}

// Lock implements lock.Result. It keeps no order that the data do not settle.
func (r *CompareResult) Lock(l lock.Results) {
	l.Exact("decisive", r.Decisive)
	if r.Decisive {
		l.Exact("best", r.Best)
	}
	for _, ranked := range r.Ranking {
		// Between nested models the lead is half a chi-squared, whose spread goes as its root.
		l.Under("behind").Number(ranked.Fit, ranked.Behind, lock.Margin{Stderr: math.Sqrt(1 + 2*ranked.Behind)})
	}
}

// Encode writes the ranking for the cache.
func (r *CompareResult) Encode(w io.Writer) error { return encodeJSON(w, r) }

// Exports leaves the ranking as a table.
func (r *CompareResult) Exports() []pipeline.Export {
	rows := [][]string{{"fit", "model", "log_evidence", "behind", "free", "inliers", "rms"}}
	for _, f := range r.Ranking {
		rows = append(rows, []string{f.Fit, f.Model, formats.NumberCell(f.LogEvidence), formats.NumberCell(f.Behind),
			strconv.Itoa(f.Free), strconv.Itoa(f.Inliers), formats.NumberCell(f.RMS)})
	}
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		return csv.NewWriter(w).WriteAll(rows)
	}}}
}
