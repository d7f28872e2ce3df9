package stages

import (
	"encoding/csv"
	"io"
	"strconv"

	"fluxtrace/internal/blob"
	"fluxtrace/internal/formats"
	"fluxtrace/pipeline"
)

var posteriorType = &pipeline.Type{Name: "posterior", Decode: func(r io.Reader) (pipeline.Data, error) {
	in := blob.NewReader(r)
	data := blob.GetJSON[posteriorData](in)
	data.Divergent = blob.GetSlice[uint8](in)
	for i := range data.Columns {
		data.Columns[i].Draws = blob.GetSlice[float64](in)
	}
	return &data, in.Err()
}}

// posteriorData is the draws, chain after chain.
type posteriorData struct {
	Chains    int
	Columns   []drawColumn // the free parameters, then the derived quantities
	Divergent []uint8      `json:"-"` // 1 for a draw whose path diverged
}

// A drawColumn is the draws of one quantity.
type drawColumn struct {
	Name, Unit string
	Derived    bool
	Fitted     float64   // its value at the best fit
	Draws      []float64 `json:"-"`
}

func (d *posteriorData) Encode(w io.Writer) error {
	out := blob.NewWriter(w)
	blob.PutJSON(out, d)
	blob.PutSlice(out, d.Divergent)
	for _, column := range d.Columns {
		blob.PutSlice(out, column.Draws)
	}
	return out.Err()
}

// Exports lists the draws, one a row.
func (d *posteriorData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		out, each := csv.NewWriter(w), len(d.Divergent)/d.Chains
		row := []string{"chain", "draw", "divergent"}
		for _, column := range d.Columns {
			row = append(row, column.Name)
		}
		err := out.Write(row)
		for n := 0; n < len(d.Divergent) && err == nil; n++ {
			row = append(row[:0], strconv.Itoa(n/each), strconv.Itoa(n%each), strconv.Itoa(int(d.Divergent[n])))
			for _, column := range d.Columns {
				row = append(row, formats.NumberCell(column.Draws[n]))
			}
			err = out.Write(row)
		}
		out.Flush()
		return out.Error()
	}}}
}
