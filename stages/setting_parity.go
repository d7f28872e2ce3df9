package stages

import (
	"fluxtrace/internal/suggest"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

const parityOne, parityBoth = "one", "both"

// withParity returns the scans with the charge parities that a stage's `parity` says they show. Left out, that is as
// in the earlier stage, if its model is the same.
func (s tiedScans) withParity(parity string, model physics.Model, earlier *declaration) (tiedScans, error) {
	switch parity {
	case "":
		sameModel := earlier != nil && earlier.circuit.Model.Name() == model.Name()
		s.tie.BothParities = sameModel && earlier.circuit.Ties().BothParities
	case parityOne:
	case parityBoth:
		if err := physics.CheckGate(model); err != nil {
			return s, pipeline.Invalid("parity", err)
		}
		s.tie.BothParities = true
	default:
		return s, pipeline.Invalid("parity", suggest.Unknown("parity", parity, []string{parityOne, parityBoth}))
	}
	return s, nil
}
