package pipeline

import (
	"slices"

	"fluxtrace/internal/doubt"
)

// Verdicts returns the stages that have the last word on whether the item is trusted: those whose result has
// `trusted`, and from which no other such stage follows. An earlier stage's doubts reach them unless they are settled.
func (it *Item) Verdicts() []*StageOutcome {
	var last []*StageOutcome
	overruled := map[string]bool{}
	for _, s := range slices.Backward(it.Stages) {
		_, stated := s.Trusted()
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
