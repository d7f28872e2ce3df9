package formats

import (
	"fluxtrace/internal/formats/container/qcodes"
	"fluxtrace/internal/formats/hertz"
	"fluxtrace/internal/formats/remark"
)

// The types that pass between the readers and their callers, who need no other package.
type (
	Remarks      = remark.Remarks
	RunError     = qcodes.RunError
	SettingError = remark.SettingError
)

// HighestProbe is above any frequency at which circuits are probed, in GHz.
const HighestProbe = hertz.HighestProbe
