package stages

import "fluxtrace/pipeline"

var modelKinds = []*pipeline.Kind{simulateKind, levelsKind}
