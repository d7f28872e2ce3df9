package stages

import (
	"encoding/csv"
	"io"
	"strconv"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/pipeline"
)

var predictionsType = &pipeline.Type{Name: "predictions", Decode: decodeJSON[*predictionsData]}

// predictionsData is the quantities against bias.
type predictionsData predict.Table

func (d *predictionsData) Encode(w io.Writer) error { return encodeJSON(w, d) }

func (d *predictionsData) addSweep(sweep *predict.Sweep) {
	d.Biases = sweep.Biases
	for _, row := range sweep.Rows {
		for q, e := range row {
			if q == len(d.Columns) {
				d.Columns = append(d.Columns, predict.Column{Name: e.Name, Unit: e.Unit})
			}
			cell := predict.Cell{Value: finite(e.Value), Stderr: finite(e.Stderr), Undetermined: e.Undetermined}
			d.Columns[q].Cells = append(d.Columns[q].Cells, cell)
		}
	}
}

// Exports has a row for each bias.
func (d *predictionsData) Exports() []pipeline.Export {
	if d.Biases == nil {
		return nil
	}
	cell := func(number *float64) string {
		if number == nil {
			return ""
		}
		return formats.NumberCell(*number)
	}
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		rows := [][]string{{"bias"}}
		for _, column := range d.Columns {
			rows[0] = append(rows[0], column.Name, column.Name+"_stderr", column.Name+"_undetermined")
		}
		for i, bias := range d.Biases {
			row := []string{formats.NumberCell(bias)}
			for _, column := range d.Columns {
				c := column.Cells[i]
				row = append(row, cell(c.Value), cell(c.Stderr), strconv.FormatBool(c.Undetermined))
			}
			rows = append(rows, row)
		}
		return csv.NewWriter(w).WriteAll(rows)
	}}}
}
