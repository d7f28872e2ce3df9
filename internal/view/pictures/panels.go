package pictures

import (
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// spectrumPanel is empty axes of frequency against bias.
func spectrumPanel(biasName, biasUnit string) *render.Panel {
	if biasName == "" {
		biasName = "bias"
	}
	return &render.Panel{X: render.Axis{Label: biasName, Unit: biasUnit},
		Y: render.Axis{Label: "frequency", Unit: "GHz"}}
}

// MapPanel shows a map in colour. Of a complex one it shows the deviation, which is what tracing sees.
func MapPanel(m *spectrum.Map) *render.Panel {
	m = m.Real()
	panel := spectrumPanel(m.BiasName, m.BiasUnit)
	panel.Image = render.MapImage(m)
	panel.Image.Label, panel.Image.Unit = m.SignalName, m.SignalUnit
	if panel.Image.Label == "" {
		panel.Image.Label = "signal"
	}
	return panel
}

// LevelledPanel shows a map without each bias's own background.
func LevelledPanel(title string, m *spectrum.Map) *render.Panel {
	m = m.Real()
	background, scratch := make([]float64, len(m.Bias)), make([]float64, len(m.Frequency))
	for i := range background {
		background[i] = spectrum.Median(m.Slice(i), scratch)
	}
	panel := MapPanel(m)
	panel.Title, panel.Image.At = title, func(i, j int) float64 { return m.Slice(i)[j] - background[i] }
	return panel
}

// PointSeries returns dots for each line, after grey ones for the points that have none.
func PointSeries(points []spectrum.Point) []render.Series {
	names := spectrum.LineNames(points)
	series := []render.Series{{Name: "no line", Style: render.Dots, Colour: render.Neutral}}
	colours := render.LineColours(names)
	for _, name := range names {
		series = append(series, render.Series{Name: name, Style: render.Dots, Colour: colours[name]})
	}
	for _, p := range points {
		s := &series[1+slices.Index(names, p.Line)]
		s.X, s.Y = append(s.X, p.Bias), append(s.Y, p.Frequency)
	}
	if len(series[0].X) == 0 {
		return series[1:]
	}
	return series
}

// backdropPanel shows a map in grey, to draw points on. Each bias loses its own background, which would otherwise
// hide the lines. Without a map it gives empty axes.
func backdropPanel(m *spectrum.Map, points *spectrum.Points) *render.Panel {
	if m == nil {
		return spectrumPanel(points.BiasName, points.BiasUnit)
	}
	panel := LevelledPanel("", m)
	panel.Image.Grey, panel.Image.Label = true, ""
	return panel
}

func onePanel(title string, panel *render.Panel) *render.Figure {
	return &render.Figure{Title: title, Panels: []*render.Panel{panel}}
}

// Map shows a map in colour.
func Map(title string, m *spectrum.Map) *render.Figure { return onePanel(title, MapPanel(m)) }
