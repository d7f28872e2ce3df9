package stages

import "fluxtrace/pipeline"

var assigningKinds = []*pipeline.Kind{findPeaksKind, assignByModelKind}
