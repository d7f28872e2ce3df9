package pictures

import (
	"math"
	"slices"

	"fluxtrace/internal/infer/plan"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// NextScan shows a plan's windows over the map, if there is one, and the spread of the predicted lines.
func NextScan(m *spectrum.Map, scan *spectrum.Points, next *plan.Plan, bias, frequency plan.Axis) *render.Figure {
	panel := backdropPanel(m, scan)
	// The instruments may reach further than the map does.
	const marginShare = 0.01
	margin := marginShare * (bias.To - bias.From)
	panel.X.Min, panel.X.Max = bias.From-margin, bias.To+margin
	panel.Y.Min, panel.Y.Max = frequency.From, frequency.To
	var names []string
	for _, band := range next.Bands {
		names = append(names, band.Line)
	}
	colours := render.LineColours(slices.Compact(slices.Clone(names)))
	for k, band := range next.Bands {
		series := render.Series{Colour: colours[band.Line]}
		if slices.Index(names, band.Line) == k {
			series.Name = band.Line
		}
		for _, at := range band.Stretch {
			series.X, series.Y = append(series.X, at.Bias), append(series.Y, (at.Low+at.High)/2)
			series.YErr = append(series.YErr, (at.High-at.Low)/2)
		}
		panel.Series = append(panel.Series, series)
	}
	windows := render.Series{Name: "windows", Colour: render.Alert, Width: 2}
	for _, w := range next.Windows {
		windows.X = append(windows.X, w.Bias, w.Bias, math.NaN())
		windows.Y = append(windows.Y, w.From, w.To, math.NaN())
	}
	panel.Series = append(panel.Series, windows)
	return onePanel("The next scan, and where the lines may lie", panel)
}
