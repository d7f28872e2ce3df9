package stages

import (
	"io"

	"fluxtrace/internal/blob"
	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var pointsType = &pipeline.Type{Name: "points", Decode: decodeJSON[*pointsData]}

// pointsData is points on their way between stages.
type pointsData struct {
	spectrum.Points
	// Later are the scans after the first, where a stage has joined several.
	Later []spectrum.Points `json:",omitempty"`
	// Found is the model that a search matched to the points. A fit starts from it.
	Found *infer.Setup `json:",omitempty"`
	// Source is the model that exact points were computed from. A fit does not look at it.
	Source *infer.Setup `json:",omitempty"`
}

func (d *pointsData) Encode(w io.Writer) error { return encodeJSON(w, d) }

func joinedPoints(scans []spectrum.Points) *pointsData {
	return &pointsData{Points: scans[0], Later: scans[1:]}
}

func (d *pointsData) scans() []spectrum.Points {
	return append([]spectrum.Points{d.Points}, d.Later...)
}

// Exports has a table for each scan.
func (d *pointsData) Exports() (exports []pipeline.Export) {
	for scan, points := range d.scans() {
		exports = append(exports, pipeline.Export{Suffix: scanSuffix(scan) + ".csv", Write: func(w io.Writer) error { return formats.WritePoints(w, points.List) }})
	}
	return exports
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
		return wording.Count(r.Count, "point")
	}
	return wording.Count(r.Count, "point") + " on " + wording.Count(len(r.Lines), "line")
}

// nothingFound is the failure of a stage that finds no line. One scan of several may go on empty, and the stage that
// joins them then raises the doubt, since only it can say which scan that is.
func nothingFound(err error, data pipeline.Data, result pipeline.Result) error {
	return &pipeline.EmptyError{Err: err, Output: pipeline.Output{Data: data, Result: result}}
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
