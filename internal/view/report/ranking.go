package report

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/wording"
)

// A rankedFit is what is shown of one fit of a comparison.
type rankedFit struct {
	Fit, Model    string
	LogEvidence   float64 `json:"log_evidence"`
	Behind, RMS   float64
	Free, Inliers int
	Moves         map[string]move
}

type move struct {
	From, To, Sigmas float64
	Undetermined     bool
}

// RankingTables words a comparison's ranking, and how far the values move. Each table starts with its header. There
// are none for any other result.
func RankingTables(result []byte) [][][]string {
	var parts struct{ Ranking []rankedFit }
	if json.Unmarshal(result, &parts) != nil || len(parts.Ranking) == 0 {
		return nil
	}
	ranking := [][]string{{"fit", "model", "log evidence", "behind", "free", "inliers", "rms"}}
	moves := [][]string{{"value", "in " + parts.Ranking[0].Fit, "in another fit", "", "moves by"}}
	for _, f := range parts.Ranking {
		ranking = append(ranking, []string{f.Fit, f.Model, fmt.Sprintf("%.1f", f.LogEvidence),
			fmt.Sprintf("%.1f", f.Behind), fmt.Sprint(f.Free), fmt.Sprint(f.Inliers), wording.Frequency(f.RMS)})
		for _, name := range slices.Sorted(maps.Keys(f.Moves)) {
			m := f.Moves[name]
			by := fmt.Sprintf("%.1f sigma", math.Abs(m.Sigmas))
			if m.Undetermined {
				by = "undetermined there"
			}
			moves = append(moves, []string{name, fmt.Sprintf("%.6g", m.From), fmt.Sprintf("%.6g", m.To), f.Fit, by})
		}
	}
	if len(moves) == 1 {
		return [][][]string{ranking}
	}
	return [][][]string{ranking, moves}
}

// Ranking is RankingTables of the stage's result.
func (s stagePage) Ranking() [][][]string { return RankingTables(s.Result) }
