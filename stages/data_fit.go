package stages

import (
	"encoding/csv"
	"io"
	"strconv"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer"
	"fluxtrace/pipeline"
)

var fitType = &pipeline.Type{Name: "fit", Decode: decodeJSON[*fitData]}

// fitData is a fit on its way to later stages.
type fitData struct{ *infer.Solution }

func (d *fitData) Encode(w io.Writer) error { return encodeJSON(w, d) }

// Exports lists each point with its residual. The first four columns make it a points table.
func (d *fitData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		rows := [][]string{{"line", "bias", "frequency", "sigma", "residual", "inlier"}}
		for i, p := range d.Points {
			rows = append(rows, append(formats.PointCells(p), formats.NumberCell(d.Residual[i]), strconv.FormatBool(d.Inlier[i])))
			if len(d.Scans) > 1 {
				rows[i+1] = append(rows[i+1], strconv.Itoa(p.Scan))
			}
		}
		if len(d.Scans) > 1 {
			rows[0] = append(rows[0], "scan")
		}
		return csv.NewWriter(w).WriteAll(rows)
	}}}
}
