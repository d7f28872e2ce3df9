package stages

import (
	"context"
	"encoding/csv"
	"io"
	"strconv"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

var fitType = &pipeline.Type{Name: "fit", Decode: decodeJSON[*fitData]}

// fitData is a fit on its way to later stages.
type fitData struct {
	// Setup holds the fitted values, and the truncation that the fit ended with.
	Setup modelSetup
	// Points are those that were fitted. Each has a line, and an entry in the three lists below.
	Points   spectrum.Points
	Residual []float64 // the point's frequency minus the model's
	Inlier   []bool
	// Sigma makes the inliers, as independent Gaussian observations, tell just what they told the fit.
	Sigma []float64
	// Weight is what a fit to points left of each one's weight under its loss.
	Weight []float64 `json:",omitempty"`
	// Covariance is over all of Setup's parameters, and zero for the fixed ones.
	Covariance [][]float64
	// Doubts are the warnings of this fit that also hold for a fit to its curve.
	Doubts []string `json:",omitempty"`
	// Unassigned are the input's points that had no line.
	Unassigned []spectrum.Point `json:",omitempty"`
	// Couplings are set where points at one bias share their noise. Sigma and Inlier then hold for the coupled residuals.
	Couplings []coupling `json:",omitempty"`
	// Skews holds each line's skew, in radians, after a fit of line shapes.
	Skews map[string]float64 `json:",omitempty"`
	// Shifts holds the error that all the points of a line share, beside Sigma.
	Shifts map[string]float64 `json:",omitempty"`
}

// A coupling adds a share of another point's residual to a point's own, which makes the two independent.
type coupling struct {
	Point, Other int
	Share        float64
}

func (d *fitData) Encode(w io.Writer) error { return encodeJSON(w, d) }

// Exports lists each point with its residual. The first four columns make it a points table.
func (d *fitData) Exports() []pipeline.Export {
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error {
		rows := [][]string{{"line", "bias", "frequency", "sigma", "residual", "inlier"}}
		for i, p := range d.Points.List {
			rows = append(rows, append(formats.PointCells(p), formats.NumberCell(d.Residual[i]), strconv.FormatBool(d.Inlier[i])))
		}
		return csv.NewWriter(w).WriteAll(rows)
	}}}
}

// lines evaluates each fitted line at each bias, line by line in the order of lineNames.
func (d *fitData) lines(ctx context.Context, biases []float64) ([]physics.Probe, []float64, error) {
	circuit, err := d.Setup.circuit()
	if err != nil {
		return nil, nil, err
	}
	var grid []spectrum.Point
	for _, name := range lineNames(d.Points.List) {
		for _, bias := range biases {
			grid = append(grid, spectrum.Point{Line: name, Bias: bias})
		}
	}
	probes, err := probesOf(circuit, grid)
	if err != nil {
		return nil, nil, err
	}
	solver, err := circuit.NewSolver(d.Setup.Truncation.physics())
	if err != nil {
		return nil, nil, err
	}
	frequencies, err := solver.Frequencies(ctx, d.Setup.Values, probes)
	return probes, frequencies, err
}
