package pipeline

import (
	"encoding/json"
	"slices"

	"fluxtrace/internal/doubt"
)

// Verdicts returns the stages that have the last word on whether the item is trusted: those whose result has
// `trusted`, and from which no other such stage follows. An earlier stage's doubts reach them unless they are settled.
// The Losers have no say.
func (it *Item) Verdicts() []*StageOutcome {
	var last []*StageOutcome
	overruled, losers := map[string]bool{}, it.Losers()
	for _, s := range slices.Backward(it.Stages) {
		_, stated := s.Trusted()
		stated = stated && !losers[s.Name]
		if stated && !overruled[s.Name] {
			last = append(last, s)
		}
		for _, input := range s.Inputs {
			overruled[input] = overruled[input] || stated || overruled[s.Name]
		}
	}
	slices.Reverse(last)
	return last
}

// Losers marks, by name, the stages that lost a comparison, and those above them that lead to no winner.
func (it *Item) Losers() map[string]bool {
	won, lost := map[string]bool{}, map[string]bool{}
	for _, s := range slices.Backward(it.Stages) {
		lost[s.Name] = lost[s.Name] && !won[s.Name]
		best := bestInput(s.digest().Best, s.Inputs)
		for _, input := range s.Inputs {
			won[input] = won[input] || input == best || won[s.Name]
			lost[input] = lost[input] || lost[s.Name] || best != "" && input != best
		}
	}
	return lost
}

// bestInput returns the input that a result's `best` names, or nothing. Such a stage compares its inputs, and the
// others are meant to be poor, so neither their doubts nor their verdicts count after it.
func bestInput(best json.RawMessage, inputs []string) (name string) {
	if json.Unmarshal(best, &name) != nil || !slices.Contains(inputs, name) {
		return ""
	}
	return name
}

// Trusted reports whether every stage has a result and each of the Verdicts is trusted, and whether there is any
// verdict. Without one, only a grave doubt counts against the item.
func (it *Item) Trusted() (trusted, stated bool) {
	judged := it.Verdicts()
	stated = judged != nil
	if !stated {
		judged = it.Stages
	}
	distrusted := func(s *StageOutcome) bool {
		d := s.digest()
		return d.Trusted != nil && !*d.Trusted || !doubt.Trusted(d.Doubts)
	}
	return !it.Failed() && !slices.ContainsFunc(judged, distrusted), stated
}
