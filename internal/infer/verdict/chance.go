package verdict

import (
	"fmt"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
)

// A ChanceError says that no circuit matches the peaks better than chance would.
type ChanceError struct {
	Matched, Peaks int
	Moving         int // peaks on lines that move with bias
	Level          int // peaks on lines that do not
	Evidence       float64
}

func (f *Findings) refusal() *ChanceError {
	e := &ChanceError{Matched: len(f.Whole.Labels), Peaks: len(f.Points), Evidence: f.taken.Score()}
	for _, c := range f.Scans {
		e.Moving += c.Count(survey.IsMoving)
		e.Level += c.Count(survey.IsLevel)
	}
	return e
}

func (e *ChanceError) Error() string {
	switch still := e.Moving < 2*survey.Few; {
	case still && 2*e.Level > e.Peaks:
		return fmt.Sprintf("no line moves with bias beyond its errors: %d of the %d peaks keep one frequency; "+
			"sweep the bias further, or check that it reaches this circuit", e.Level, e.Peaks)
	case still:
		return fmt.Sprintf("no circuit beats chance: the %d peaks are scattered, and do not form a line; "+
			"look at the signal and its part", e.Peaks)
	}
	return fmt.Sprintf("no circuit in these ranges beats chance: %d peaks form moving lines, but the best circuit "+
		"matches %d, with a score of %.1f where %.0f is needed; check the model and the ranges",
		e.Moving, e.Matched, e.Evidence, infer.Decisive)
}
