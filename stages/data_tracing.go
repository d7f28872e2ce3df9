package stages

import (
	"encoding/csv"
	"io"
	"strconv"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var filteredType = &pipeline.Type{Name: "filtered map", Decode: func(r io.Reader) (pipeline.Data, error) {
	f, err := trace.DecodeFiltered(r)
	return filteredData{f}, err
}}

// filteredData is a filtered map on its way between stages.
type filteredData struct{ *trace.Filtered }

func (d filteredData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".npz", Write: func(w io.Writer) error {
		row := make([]float64, len(d.Frequency()))
		return formats.WriteFieldNPZ(w, formats.Field{Bias: d.Bias(), Frequency: d.Frequency(),
			Slice: func(i int) (re, im []float64) {
				for j := range row {
					row[j] = d.At(i, j)
				}
				return row, nil
			}})
	}}}
}

var contoursType = &pipeline.Type{Name: "contours", Decode: func(r io.Reader) (pipeline.Data, error) {
	c, err := trace.DecodeContours(r)
	return contoursData{c}, err
}}

// contoursData is contours on their way between stages.
type contoursData struct{ *trace.Contours }

func (d contoursData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		return csv.NewWriter(w).WriteAll(factsTable(d.List, formats.NumberCell))
	}}}
}

// factsTable has a header of the names that rules use, and a row for each contour.
func factsTable(contours []trace.Contour, number func(float64) string) [][]string {
	table := [][]string{{"id", "length", "area", "peak", "snr", "bias_min", "bias_max", "bias_mean",
		"freq_min", "freq_max", "freq_mean", "slope", "curvature"}}
	for _, c := range contours {
		row := []string{strconv.Itoa(c.ID), strconv.Itoa(c.Length), strconv.Itoa(c.Cells)}
		for _, v := range []float64{c.Peak, c.SNR, c.BiasMin, c.BiasMax, c.BiasMean,
			c.FreqMin, c.FreqMax, c.FreqMean, c.Slope, c.Curvature} {
			row = append(row, number(v))
		}
		table = append(table, row)
	}
	return table
}

var regionsType = &pipeline.Type{Name: "regions", Decode: func(r io.Reader) (pipeline.Data, error) {
	regions, err := trace.DecodeRegions(r)
	return regionsData{regions}, err
}}

// regionsData is regions on their way between stages.
type regionsData struct{ *trace.Regions }

// RegionsResult describes where each line is looked for.
type RegionsResult struct {
	Count    int                     `json:"count"`    // how many lines have a region
	Lines    map[string]RegionResult `json:"lines"`    // each line's region
	Lost     int                     `json:"lost"`     // pixels that two or more lines claimed, and all lost
	Warnings []string                `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt        `json:"doubts"`   // from this stage and all before it
}

// RegionResult describes one line's region.
type RegionResult struct {
	Contours []int `json:"contours"` // the ids of the contours that it was made from
	Area     int   `json:"area"`     // in pixels
}

// Summary counts the regions.
func (r RegionsResult) Summary() string {
	if r.Lost > 0 {
		return wording.Count(r.Count, "region") + ", " + wording.Count(r.Lost, "pixel") + " lost"
	}
	return wording.Count(r.Count, "region")
}

func regionsOutput(regions *trace.Regions, doubts []doubt.Doubt) pipeline.Output {
	result := &RegionsResult{Count: len(regions.List), Lines: map[string]RegionResult{}, Lost: regions.Lost.Cells()}
	result.Warnings, result.Doubts = doubt.Listed(doubts)
	for _, region := range regions.List {
		result.Lines[region.Line] = RegionResult{Contours: region.Contours, Area: region.Area.Cells()}
	}
	return pipeline.Output{Data: regionsData{regions}, Result: result}
}
