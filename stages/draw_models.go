package stages

import (
	"context"
	"strconv"
	"strings"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/pictures"
	"fluxtrace/internal/view/render"
	"fluxtrace/pipeline"
)

// circuitPictures draws a netlist. A built-in model has no such picture.
func circuitPictures(s *infer.Setup) []pipeline.Picture {
	description, _ := understood(s)
	if description == nil {
		return nil
	}
	return []pipeline.Picture{{Suffix: "-circuit", Render: pictures.Circuit(s, description).Write}}
}

func fitPictures(ctx context.Context, in *pipeline.Inputs, fit *infer.Solution) ([]pipeline.Picture, error) {
	return scanPictures(in, "", func(scan int, m *spectrum.Map) (*render.Figure, error) {
		return pictures.Fit(ctx, m, fit, scan)
	})
}

// Draw shows the lines, and a netlist's circuit.
func (s *Levels) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	m, err := nearestMap(in.Branches()[s.Scan])
	if err != nil {
		return nil, err
	}
	data := out.Data.(*pointsData)
	lines := pictures.Points("Lines of the "+data.Source.Circuit.Model.Name()+" model", m, &data.Points)
	return append(onePicture(lines), circuitPictures(data.Source)...), nil
}

// Draw shows the lines that were assigned, the points on them, and the points left.
func (s *AssignByModel) Draw(ctx context.Context, in *pipeline.Inputs,
	out pipeline.Output) ([]pipeline.Picture, error) {
	data, title := out.Data.(*pointsData), "Lines of the "+s.Model+" model that was found"
	return scanPictures(in, "", func(scan int, m *spectrum.Map) (*render.Figure, error) {
		return pictures.Found(ctx, title, m, data.Found, scan, &data.scans()[scan])
	})
}

// Draw shows each scan's fit with its residuals, and a netlist's circuit.
func (*FitSettings) Draw(ctx context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	data := out.Data.(*fitData)
	drawn, err := fitPictures(ctx, in, data.Solution)
	return append(drawn, circuitPictures(&data.Setup)...), err
}

// Draw shows, beside the picture of any fit, what the line shapes leave of the map.
func (*Refine) Draw(ctx context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	fit := out.Data.(*fitData).Solution
	drawn, err := fitPictures(ctx, in, fit)
	if err != nil {
		return nil, err
	}
	leftovers, err := scanPictures(in, "-leftover", func(scan int, m *spectrum.Map) (*render.Figure, error) {
		if fit.Skews[scan] == nil {
			return nil, nil
		}
		return pictures.Leftover(ctx, m, fit, scan)
	})
	return append(drawn, leftovers...), err
}

// Draw gives a corner plot of the free parameters, and each chain's course.
func (*Sample) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	data := out.Data.(*posteriorData)
	var free []pictures.Drawn
	for _, c := range data.Columns {
		if !c.Derived {
			free = append(free, pictures.Drawn{Name: c.Name, Unit: c.Unit, Fitted: c.Fitted, Draws: c.Draws})
		}
	}
	corner, courses := pictures.Posterior(free, data.Divergent, data.Chains)
	return []pipeline.Picture{picture("", corner), picture("-chains", courses)}, nil
}

// Draw shows the sweep, with a band of one standard error.
func (*Predict) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	table, result := (*predict.Table)(out.Data.(*predictionsData)), out.Result.(*PredictResult)
	if len(table.Biases) < 2 {
		return nil, nil
	}
	var crossings []pictures.Crossing
	for _, c := range result.Crossings {
		crossings = append(crossings,
			pictures.Crossing{Levels: c.Levels, Bias: c.Bias.Value, Frequency: c.Frequency.Value})
	}
	return onePicture(pictures.Predictions(result.Model, table, crossings)), nil
}

// Draw plots each table against size and against bias, and each line's ratio across a varied parameter.
func (*Converge) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	r := out.Data.(*ConvergeResult)
	tables := r.sizeTables(r.Tables)
	drawn := onePicture(pictures.TruncationErrors(r.Reference.String(), r.Tolerance, tables))
	if len(r.Biases) > 1 {
		e, err := experimentOf(in)
		if err != nil {
			return nil, err
		}
		figure := pictures.TruncationErrorsByBias(r.Reference.String(), r.Tolerance, tables, e.Scan(0), r.Biases)
		drawn = append(drawn, picture("-bias", figure))
	}
	if r.Across == nil {
		return drawn, nil
	}
	var steps []pictures.SizeStep
	for _, step := range r.Across.Steps {
		steps = append(steps, pictures.SizeStep{Value: step.Value, Tables: r.sizeTables(step.Tables)})
	}
	parameter := render.Axis{Label: r.Across.Parameter, Unit: r.Across.Unit}
	return append(drawn,
		picture("-across", pictures.TruncationRatios(r.Reference.String(), parameter, r.Lines, steps))), nil
}

// sizeTables has the same tables, in the same order, at every step of a parameter.
func (r *ConvergeResult) sizeTables(rows map[string][]SizeRow) (tables []pictures.SizeTable) {
	for name := range inOrder(r.Tables) {
		table := pictures.SizeTable{Name: name, Used: sizeIn(r.Truncation, name)}
		for _, row := range rows[name] {
			table.Rows = append(table.Rows,
				pictures.SizeRow{Size: row.Size, Error: row.Error, Errors: row.Errors, Ratios: row.Ratios})
		}
		tables = append(tables, table)
	}
	return tables
}

// sizeIn returns the size of t that a table varies.
func sizeIn(t Truncation, table string) Charge {
	sizes := map[string]Charge{"charge": t.Charge, "basis": {t.Basis}, "qubit_levels": {t.QubitLevels},
		"fock": {t.Fock}, "modes": t.Modes, "grid": {t.Grid}}
	key, number, _ := strings.Cut(table, "_")
	if dimension, err := strconv.Atoi(number); err == nil {
		return sizes[key][dimension-1 : dimension]
	}
	return sizes[table]
}
