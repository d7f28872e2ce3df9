package stages

import (
	"slices"

	"fluxtrace/pipeline"
)

// Kinds returns every kind of stage, in the order that an analysis uses them.
func Kinds() []*pipeline.Kind {
	return slices.Concat(loadingKinds, modelKinds, tracingKinds, assigningKinds, fittingKinds, inferringKinds)
}
