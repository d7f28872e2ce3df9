package stages

import "fluxtrace/pipeline"

var fittingKinds = []*pipeline.Kind{fitRabiKind, fitCircuitKind, convergeKind}
