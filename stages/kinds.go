package stages

import "fluxtrace/pipeline"

// Kinds returns every kind of stage, in the order that an analysis uses them.
func Kinds() []*pipeline.Kind {
	return []*pipeline.Kind{
		loadKind, loadPointsKind, simulateKind, levelsKind,
		cleanKind, satoFilterKind, contourKind, assignByRuleKind, xorKind, extractKind, precisionKind,
		findPeaksKind, assignByModelKind, editPointsKind,
		fitRabiKind, fitCircuitKind, convergeKind, compareKind, refineKind, sampleKind,
		predictKind, nextScanKind, figureKind, chipKind,
	}
}
