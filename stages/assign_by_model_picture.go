package stages

import (
	"context"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
	"fluxtrace/pipeline"
)

// Draw implements pipeline.Drawer. It shows the lines that were assigned, the points on them, and the points left.
func (s *AssignByModel) Draw(ctx context.Context, in *pipeline.Inputs, out pipeline.Output) (pictures []pipeline.Picture, err error) {
	data := out.Data.(*pointsData)
	for scan, points := range data.scans() {
		panel, err := foundPanel(ctx, in.Branches()[scan], data.Found, scan, &points)
		if err != nil {
			return nil, err
		}
		title := scanTitle("Lines of the "+s.Model+" model that was found", scan, len(data.scans()))
		pictures = append(pictures, picture(scanSuffix(scan), &render.Figure{Title: title, Panels: []*render.Panel{panel}}))
	}
	return pictures, nil
}

func foundPanel(ctx context.Context, in *pipeline.Inputs, found *infer.Setup, scan int, data *spectrum.Points) (*render.Panel, error) {
	panel, err := backdropPanel(in, data)
	if err != nil || len(data.List) == 0 {
		return panel, err
	}
	if panel.Series, err = foundCurves(ctx, found, scan, data); err != nil {
		return nil, err
	}
	panel.Series = append(panel.Series, pointSeries(data.List)...)
	if panel.Image == nil {
		low, high := spectrum.Extent(data.List, spectrum.FrequencyOf)
		panel.Y.Min, panel.Y.Max = low-(high-low)/20, high+(high-low)/20
	}
	return panel, nil
}

// foundCurves returns the assigned lines of the circuit that was found, across the sweep, in the points' colours.
func foundCurves(ctx context.Context, found *infer.Setup, scan int, data *spectrum.Points) ([]render.Series, error) {
	const steps, tolerance = 241, 1e-4
	lines := spectrum.LineNames(data.List)
	low, high := spectrum.Extent(data.List, spectrum.BiasOf)
	if data.Sweep[0] < data.Sweep[1] {
		low, high = data.Sweep[0], data.Sweep[1]
	}
	biases := gridOf(low, high, steps).Values()
	frequencies, err := found.Curves(ctx, scan, lines, biases, tolerance)
	if err != nil {
		return nil, err
	}
	curves, colours := make([]render.Series, len(lines)), render.LineColours(lines)
	for l := range curves {
		curves[l] = render.Series{Style: render.Dashed, Colour: colours[lines[l]], X: biases, Y: frequencies[l*steps:][:steps]}
	}
	return curves, nil
}
