package stages

import "fluxtrace/pipeline"

var tracingKinds = []*pipeline.Kind{}
