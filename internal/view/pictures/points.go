package pictures

import (
	"context"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// Points shows points by line, over a map if there is one.
func Points(title string, m *spectrum.Map, points *spectrum.Points) *render.Figure {
	panel := backdropPanel(m, points)
	panel.Series = PointSeries(points.List)
	return onePanel(title, panel)
}

// Peaks shows points by their sign.
func Peaks(m *spectrum.Map, points *spectrum.Points) *render.Figure {
	panel := backdropPanel(m, points)
	for colour, name := range []string{"dips", "peaks"} {
		series := render.Series{Name: name, Style: render.Dots, Colour: render.Colour(colour)}
		for _, p := range points.List {
			if (p.SNR < 0) == (name == "dips") {
				series.X, series.Y = append(series.X, p.Bias), append(series.Y, p.Frequency)
			}
		}
		if series.X != nil {
			panel.Series = append(panel.Series, series)
		}
	}
	return onePanel("Peaks and dips", panel)
}

// Edited shows points, and marks those of before that were dropped.
func Edited(m *spectrum.Map, before, after *spectrum.Points) *render.Figure {
	figure := Points("Edited points", m, after)
	if dropped := droppedSeries(before.List, after.List); dropped.X != nil {
		figure.Panels[0].Series = append(figure.Panels[0].Series, dropped)
	}
	return figure
}

func droppedSeries(before, after []spectrum.Point) render.Series {
	kept := map[[2]float64]bool{}
	for _, p := range after {
		kept[[2]float64{p.Bias, p.Frequency}] = true
	}
	series := render.Series{Name: "dropped", Style: render.Crosses, Colour: render.Neutral}
	for _, p := range before {
		if !kept[[2]float64{p.Bias, p.Frequency}] {
			series.X, series.Y = append(series.X, p.Bias), append(series.Y, p.Frequency)
		}
	}
	return series
}

// Found shows the lines that a search assigned in one scan, the points on them, and the points left.
func Found(ctx context.Context, title string, m *spectrum.Map, found *infer.Setup, scan int,
	points *spectrum.Points) (*render.Figure, error) {
	panel := backdropPanel(m, points)
	figure := onePanel(title, panel)
	if len(points.List) == 0 {
		return figure, nil
	}
	curves, err := foundCurves(ctx, found, scan, points)
	if err != nil {
		return nil, err
	}
	panel.Series = append(curves, PointSeries(points.List)...)
	if panel.Image == nil {
		low, high := spectrum.Extent(points.List, spectrum.FrequencyOf)
		panel.Y.Min, panel.Y.Max = low-(high-low)/20, high+(high-low)/20
	}
	return figure, nil
}

// foundCurves returns the assigned lines of the circuit that was found, across the sweep, in the points' colours.
func foundCurves(ctx context.Context, found *infer.Setup, scan int, data *spectrum.Points) ([]render.Series, error) {
	const steps, tolerance = 241, 1e-4
	lines := spectrum.LineNames(data.List)
	low, high := spectrum.Extent(data.List, spectrum.BiasOf)
	if data.Sweep[0] < data.Sweep[1] {
		low, high = data.Sweep[0], data.Sweep[1]
	}
	biases := spectrum.EvenSteps(low, high, steps)
	frequencies, err := found.Curves(ctx, scan, lines, biases, tolerance)
	if err != nil {
		return nil, err
	}
	curves, colours := make([]render.Series, len(lines)), render.LineColours(lines)
	for l := range curves {
		curves[l] = render.Series{Style: render.Dashed, Colour: colours[lines[l]], X: biases,
			Y: frequencies[l*steps:][:steps]}
	}
	return curves, nil
}
