package stages

import (
	"fmt"
	"io"

	"fluxtrace/internal/blob"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

var pointsType = &pipeline.Type{Name: "points", Decode: decodeJSON[*pointsData]}

// pointsData is points on their way between stages.
type pointsData struct {
	spectrum.Points
	// Found is the model that a search matched to the points. A fit starts from it.
	Found *modelSetup `json:",omitempty"`
	// Source is the model that exact points were computed from. A fit does not look at it.
	Source *modelSetup `json:",omitempty"`
}

func (d *pointsData) Encode(w io.Writer) error { return encodeJSON(w, d) }

func (d *pointsData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error { return formats.WritePoints(w, d.List) }}}
}

// PointsResult describes a list of points.
type PointsResult struct {
	Count int            `json:"count"` // all the points, with a line or not
	Lines map[string]int `json:"lines"` // how many points each line has
}

func countPoints(points []spectrum.Point) PointsResult {
	result := PointsResult{Count: len(points), Lines: map[string]int{}}
	for _, p := range points {
		if p.Line != "" {
			result.Lines[p.Line]++
		}
	}
	return result
}

// Summary counts the points and lines.
func (r PointsResult) Summary() string {
	if len(r.Lines) == 0 {
		return counted(r.Count, "point")
	}
	return counted(r.Count, "point") + " on " + counted(len(r.Lines), "line")
}

// counted gives "1 line" or "3 lines".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// encodeJSON is Data.Encode for data that is small and finite.
func encodeJSON[D pipeline.Data](w io.Writer, data D) error {
	out := blob.NewWriter(w)
	blob.PutJSON(out, data)
	return out.Err()
}

func decodeJSON[D pipeline.Data](r io.Reader) (pipeline.Data, error) {
	in := blob.NewReader(r)
	data := blob.GetJSON[D](in)
	return data, in.Err()
}

// A modelSetup is a model with values, as one stage hands it to the next.
type modelSetup struct {
	Model string
	// Params are as a checked recipe gives them: what is free, the bounds, the priors and their centres.
	Params Params
	// Values are the present ones, in the order of the circuit's Params.
	Values []float64
	// Truncation goes with Values. After a search it holds only what the recipe gave.
	Truncation Truncation
	// Warnings are doubts about the model that every later result must repeat.
	Warnings []string `json:",omitempty"`
	// Rivalry says, by name, how far from these values a search found other circuits that fit as well. A fit's
	// errors cannot show that.
	Rivalry map[string]float64 `json:",omitempty"`
}
