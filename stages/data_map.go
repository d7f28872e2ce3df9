package stages

import (
	"io"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

var mapType = &pipeline.Type{Name: "map", Decode: func(r io.Reader) (pipeline.Data, error) {
	m, err := spectrum.DecodeMap(r)
	return mapData{m}, err
}}

// mapData is a map on its way between stages.
type mapData struct{ *spectrum.Map }

func (d mapData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".npz", Write: func(w io.Writer) error { return formats.WriteNPZ(w, d.Map) }}}
}
