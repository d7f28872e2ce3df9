package stages

import "fluxtrace/pipeline"

var loadingKinds = []*pipeline.Kind{loadKind, loadPointsKind}
