package stages

import (
	"errors"
	"io"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
	"fluxtrace/pipeline"
)

// picture hands a figure to the runner. A stage's main picture has no suffix.
func picture(suffix string, figure *render.Figure) pipeline.Picture {
	return pipeline.Picture{Suffix: suffix, Render: func(w io.Writer, format string) error { return figure.Write(w, format) }}
}

// onePanel is the pictures of a stage that has just one, of one panel.
func onePanel(title string, panel *render.Panel) []pipeline.Picture {
	return []pipeline.Picture{picture("", &render.Figure{Title: title, Panels: []*render.Panel{panel}})}
}

// spectrumPanel is empty axes of frequency against bias.
func spectrumPanel(biasName, biasUnit string) *render.Panel {
	if biasName == "" {
		biasName = "bias"
	}
	return &render.Panel{X: render.Axis{Label: biasName, Unit: biasUnit}, Y: render.Axis{Label: "frequency", Unit: "GHz"}}
}

// mapPanel shows a map in colour. Of a complex one it shows the deviation, which is what tracing sees.
func mapPanel(m *spectrum.Map) *render.Panel {
	m = m.Real()
	panel := spectrumPanel(m.BiasName, m.BiasUnit)
	panel.Image = &render.Image{X: m.Bias, Y: m.Frequency, Label: m.SignalName, Unit: m.SignalUnit,
		At: func(i, j int) float64 { return m.Signal[i*len(m.Frequency)+j] }}
	if panel.Image.Label == "" {
		panel.Image.Label = "signal"
	}
	return panel
}

// levelledPanel shows a map without each bias's own background.
func levelledPanel(title string, m *spectrum.Map) *render.Panel {
	m = m.Real()
	background, scratch := make([]float64, len(m.Bias)), make([]float64, len(m.Frequency))
	for i := range background {
		background[i] = spectrum.Median(m.Slice(i), scratch)
	}
	panel := mapPanel(m)
	panel.Title, panel.Image.At = title, func(i, j int) float64 { return m.Slice(i)[j] - background[i] }
	return panel
}

// backdropPanel shows the nearest map up the chain in grey, to draw points on. Each bias loses its own background,
// which would otherwise hide the lines. Without a map it gives empty axes.
func backdropPanel(in *pipeline.Inputs, points *spectrum.Points) (*render.Panel, error) {
	data, err := pipeline.Input[mapData](in, mapType)
	if errors.Is(err, pipeline.ErrNoInput) {
		return spectrumPanel(points.BiasName, points.BiasUnit), nil
	}
	if err != nil {
		return nil, err
	}
	panel := levelledPanel("", data.Map)
	panel.Image.Grey, panel.Image.Label = true, ""
	return panel, nil
}

// pointSeries returns dots for each line, after grey ones for the points that have none.
func pointSeries(points []spectrum.Point) []render.Series {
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

// pointsPictures is the picture of a stage that gives points.
func pointsPictures(title string, in *pipeline.Inputs, points *spectrum.Points) ([]pipeline.Picture, error) {
	panel, err := backdropPanel(in, points)
	if err != nil {
		return nil, err
	}
	panel.Series = pointSeries(points.List)
	return onePanel(title, panel), nil
}
