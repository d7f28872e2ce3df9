package stages

import (
	"encoding/csv"
	"io"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/view/journal"
	"fluxtrace/pipeline"
)

var figureType = &pipeline.Type{Name: "figure", Decode: decodeJSON[*figureData]}

// figureData is a figure's file, and the curves in it.
type figureData struct {
	Format string
	File   []byte
	journal.Curves
}

func (d *figureData) Encode(w io.Writer) error { return encodeJSON(w, d) }

// Exports has the figure, and a row for each line at each bias.
func (d *figureData) Exports() []pipeline.Export {
	writeFile := func(w io.Writer) error {
		_, err := w.Write(d.File)
		return err
	}
	writeCurves := func(w io.Writer) error {
		rows := [][]string{{"line", "bias", "flux", "frequency"}}
		for n, line := range d.Lines {
			for i, frequency := range d.Of(n) {
				flux := ""
				if d.Fluxes != nil {
					flux = formats.NumberCell(d.Fluxes[i])
				}
				rows = append(rows, []string{line, formats.NumberCell(d.Biases[i]), flux, formats.NumberCell(frequency)})
			}
		}
		return csv.NewWriter(w).WriteAll(rows)
	}
	return []pipeline.Export{{Suffix: "." + d.Format, Write: writeFile}, {Suffix: ".csv", Write: writeCurves}}
}
