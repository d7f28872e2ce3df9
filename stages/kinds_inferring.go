package stages

import "fluxtrace/pipeline"

var inferringKinds = []*pipeline.Kind{refineKind, sampleKind}
