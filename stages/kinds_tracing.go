package stages

import "fluxtrace/pipeline"

var tracingKinds = []*pipeline.Kind{
	cleanKind, satoFilterKind, contourKind, assignByRuleKind, xorKind, extractKind, precisionKind,
}
