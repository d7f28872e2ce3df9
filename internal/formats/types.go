package formats

import (
	"fluxtrace/internal/formats/axes"
	"fluxtrace/internal/formats/container/qcodes"
	"fluxtrace/internal/formats/hertz"
	"fluxtrace/internal/formats/points"
	"fluxtrace/internal/formats/remark"
)

// The types that pass between the readers and their callers, who need no other package.
type (
	Request       = axes.Request
	Loaded        = axes.Loaded
	File          = axes.File
	Entry         = axes.Entry
	Offer         = axes.Offer
	PointsRequest = points.Request
	LoadedPoints  = points.Loaded
	Remarks       = remark.Remarks

	ChoiceError  = axes.ChoiceError
	OffsetError  = axes.OffsetError
	RunError     = qcodes.RunError
	SettingError = remark.SettingError
)

// HighestProbe is above any frequency at which circuits are probed, in GHz.
const HighestProbe = hertz.HighestProbe

// CheckPart refuses what is not a part of a complex signal.
func CheckPart(part string) error { return axes.CheckPart(part) }

// QuoteYAML writes text so that a recipe reads it back as that text.
func QuoteYAML(text string) string { return axes.QuoteYAML(text) }
