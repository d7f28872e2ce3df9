package stages

import (
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer/verdict"
	"fluxtrace/internal/suggest"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

func (s *AssignByModel) checkDisputed() error {
	keys := s.declaration.resultKeys()
	known := slices.Concat(keys["params"], keys["derived"])
	for _, name := range s.Disputed {
		if !slices.Contains(known, name) {
			return pipeline.Invalid("disputed", suggest.Unknown(s.Model+" value", name, known))
		}
	}
	return nil
}

// dispute hands the disputed values on to the fits, and says why they will be marked.
func (s *AssignByModel) dispute(found *verdict.Result) {
	if len(s.Disputed) == 0 {
		return
	}
	found.Disputed = s.Disputed
	found.Doubts = append(found.Doubts, doubt.Minor("rival-model", "Another model explains the peaks as well, "+
		"and does not bear out %s. If you know that the circuit is a %s, remove disputed from the recipe.",
		wording.List(s.Disputed), s.Model).About(s.Disputed...))
}
