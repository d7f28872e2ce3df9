package stages

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/view/render"
	"fluxtrace/pipeline"
)

// Draw plots each table, and each line's ratio across a varied parameter.
func (*Converge) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	r := out.Data.(*ConvergeResult)
	names := slices.Sorted(maps.Keys(r.Tables))
	errors := &render.Figure{Title: "Errors against " + r.Reference.String(), Columns: min(3, len(names))}
	for _, name := range names {
		errors.Panels = append(errors.Panels, r.errorPanel(name))
	}
	pictures := []pipeline.Picture{picture("", errors)}
	if r.Across == nil {
		return pictures, nil
	}
	ratios := &render.Figure{Title: "Lines over their values at " + r.Reference.String(), Columns: min(3, len(r.Lines))}
	for _, name := range names {
		for _, line := range r.Lines {
			ratios.Panels = append(ratios.Panels, r.Across.ratioPanel(name, line))
		}
	}
	return append(pictures, picture("-across", ratios)), nil
}

// sizeIn returns the size of t that a table varies.
func sizeIn(t Truncation, table string) Charge {
	sizes := map[string]Charge{"charge": t.Charge, "basis": {t.Basis}, "qubit_levels": {t.QubitLevels}, "fock": {t.Fock}, "modes": t.Modes, "grid": {t.Grid}}
	key, number, _ := strings.Cut(table, "_")
	if dimension, err := strconv.Atoi(number); err == nil {
		return sizes[key][dimension-1 : dimension]
	}
	return sizes[table]
}

func (r *ConvergeResult) errorPanel(name string) *render.Panel {
	const megahertz = 1e3
	// The solvers' rounding would otherwise stretch the axis over decades that say nothing.
	const floor = 1e-9
	panel := &render.Panel{X: render.Axis{Label: name, Integer: true}, Y: render.Axis{Label: "error", Unit: "MHz", Log: true}}
	curve := render.Series{Style: render.CurveWithDots}
	used := render.Series{Name: "used", Style: render.Rings, Colour: render.Black}
	for _, row := range r.Tables[name] {
		x, y := float64(row.Size[0]), max(row.Error, floor)*megahertz
		if len(row.Size) > 1 {
			x, curve.Style, panel.X.Label = 1, render.Dots, "states"
			for _, size := range row.Size {
				if name == "charge" {
					size = 2*size + 1
				}
				x *= float64(size)
			}
			panel.Notes = append(panel.Notes, render.Note{X: x, Y: y, Text: row.sizeText()})
		}
		curve.X, curve.Y = append(curve.X, x), append(curve.Y, y)
		if slices.Equal(row.Size, sizeIn(r.Truncation, name)) {
			used.X, used.Y = []float64{x}, []float64{y}
		}
	}
	panel.Series = []render.Series{{Name: "tolerance", Style: render.Dashed, Colour: render.Neutral,
		X: []float64{slices.Min(curve.X), slices.Max(curve.X)}, Y: slices.Repeat([]float64{r.Tolerance * megahertz}, 2)}, curve}
	if used.X != nil {
		panel.Series = append(panel.Series, used)
	}
	return panel
}

func (s *ParameterStudy) ratioPanel(table, line string) *render.Panel {
	const distinctColours = 10
	panel := &render.Panel{Title: line, X: render.Axis{Label: s.Parameter, Unit: s.Unit}, Y: render.Axis{Label: "ratio"}}
	for _, step := range s.Steps {
		for _, row := range step.Tables[table] {
			name := table + " " + row.sizeText()
			at := slices.IndexFunc(panel.Series, func(series render.Series) bool { return series.Name == name })
			if at < 0 {
				at = len(panel.Series)
				panel.Series = append(panel.Series, render.Series{Name: name, Colour: render.Colour(at)})
				if at >= distinctColours {
					panel.Series[at].Style = render.Dashed
				}
			}
			series := &panel.Series[at]
			series.X, series.Y = append(series.X, step.Value), append(series.Y, row.Ratios[line])
		}
	}
	return panel
}
