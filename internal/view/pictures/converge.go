package pictures

import (
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// A SizeTable compares the sizes of one truncation with the reference.
type SizeTable struct {
	Name string
	Used []int // the size that the fit had
	Rows []SizeRow
}

// A SizeRow is one size's error, in GHz, and each line over its reference.
type SizeRow struct {
	Size   []int
	Error  float64
	Errors []float64 // at each bias
	Ratios map[string]float64
}

func (r SizeRow) sizeText() string { return strings.Trim(fmt.Sprint(r.Size), "[]") }

// A SizeStep holds the tables at one value of a parameter.
type SizeStep struct {
	Value  float64
	Tables []SizeTable
}

// TruncationErrors has a panel for each table.
func TruncationErrors(reference string, tolerance float64, tables []SizeTable) *render.Figure {
	figure := &render.Figure{Title: "Errors against " + reference, Columns: min(3, len(tables))}
	for _, table := range tables {
		figure.Panels = append(figure.Panels, sizeErrorPanel(table, tolerance))
	}
	return figure
}

// TruncationErrorsByBias has a panel for each table, with a curve for each of the sizes around the one used.
func TruncationErrorsByBias(reference string, tolerance float64, tables []SizeTable, scan spectrum.Points,
	biases []float64) *render.Figure {
	const mostCurves = 7
	sorted := slices.Sorted(slices.Values(biases))
	figure := &render.Figure{Title: "Errors against " + reference, Columns: min(2, len(tables))}
	for _, table := range tables {
		panel := spectrumPanel(scan.BiasName, scan.BiasUnit)
		panel.Y = render.Axis{Label: "error", Unit: "MHz", Log: true}
		panel.Series = []render.Series{{Name: "tolerance", Style: render.Dashed, Colour: render.Neutral,
			X: []float64{sorted[0], sorted[len(sorted)-1]}, Y: slices.Repeat([]float64{shownError(tolerance)}, 2)}}
		// The reference's own row has no error to show.
		rows := slices.DeleteFunc(slices.Clone(table.Rows), func(row SizeRow) bool { return row.Error == 0 })
		used := slices.IndexFunc(rows, func(row SizeRow) bool { return slices.Compare(row.Size, table.Used) >= 0 })
		if used < 0 {
			used = len(rows)
		}
		first := max(0, min(used-mostCurves/2, len(rows)-mostCurves))
		for k, row := range rows[first:min(first+mostCurves, len(rows))] {
			curve := render.Series{Name: table.Name + " " + row.sizeText(), Style: render.CurveWithDots,
				Colour: render.Colour(k), X: sorted}
			if slices.Equal(row.Size, table.Used) {
				curve.Name += " (used)"
			}
			for _, bias := range sorted {
				curve.Y = append(curve.Y, shownError(row.Errors[slices.Index(biases, bias)]))
			}
			panel.Series = append(panel.Series, curve)
		}
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}

// shownError is in MHz. Without its floor, the solvers' rounding would stretch an axis over decades that say nothing.
func shownError(gigahertz float64) float64 { return 1e3 * max(gigahertz, 1e-9) }

// TruncationRatios has a panel for each table and line, across a parameter.
func TruncationRatios(reference string, parameter render.Axis, lines []string, steps []SizeStep) *render.Figure {
	figure := &render.Figure{Title: "Lines over their values at " + reference, Columns: min(3, len(lines))}
	for table := range steps[0].Tables {
		for _, line := range lines {
			figure.Panels = append(figure.Panels, ratioPanel(parameter, steps, table, line))
		}
	}
	return figure
}

func sizeErrorPanel(table SizeTable, tolerance float64) *render.Panel {
	panel := &render.Panel{X: render.Axis{Label: table.Name, Integer: true},
		Y: render.Axis{Label: "error", Unit: "MHz", Log: true}}
	curve := render.Series{Style: render.CurveWithDots}
	used := render.Series{Name: "used", Style: render.Rings, Colour: render.Black}
	for _, row := range table.Rows {
		x, y := float64(row.Size[0]), shownError(row.Error)
		if len(row.Size) > 1 {
			x, curve.Style, panel.X.Label = 1, render.Dots, "states"
			for _, size := range row.Size {
				if table.Name == "charge" {
					size = 2*size + 1
				}
				x *= float64(size)
			}
			panel.Notes = append(panel.Notes, render.Note{X: x, Y: y, Text: row.sizeText()})
		}
		curve.X, curve.Y = append(curve.X, x), append(curve.Y, y)
		if slices.Equal(row.Size, table.Used) {
			used.X, used.Y = []float64{x}, []float64{y}
		}
	}
	panel.Series = []render.Series{{Name: "tolerance", Style: render.Dashed, Colour: render.Neutral,
		X: []float64{slices.Min(curve.X), slices.Max(curve.X)},
		Y: slices.Repeat([]float64{shownError(tolerance)}, 2)}, curve}
	if used.X != nil {
		panel.Series = append(panel.Series, used)
	}
	return panel
}

func ratioPanel(parameter render.Axis, steps []SizeStep, table int, line string) *render.Panel {
	const distinctColours = 10
	panel := &render.Panel{Title: line, X: parameter, Y: render.Axis{Label: "ratio"}}
	for _, step := range steps {
		for _, row := range step.Tables[table].Rows {
			name := step.Tables[table].Name + " " + row.sizeText()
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
