package stages

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/view/render"
	"fluxtrace/pipeline"
)

// curveBiases is enough for a smooth curve across a picture.
const curveBiases = 241

// Draw implements pipeline.Drawer.
func (*FitSettings) Draw(ctx context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return fitPictures(ctx, in, out.Data.(*fitData))
}

// fitPictures draws the model's lines and the points over the map, with the residuals beneath.
func fitPictures(ctx context.Context, in *pipeline.Inputs, data *fitData) ([]pipeline.Picture, error) {
	top, err := backdropPanel(in, &data.Points)
	if err != nil {
		return nil, err
	}
	low, high := extent(data.Points.List, biasOf)
	if top.Image == nil {
		// Without a map, the points set the range: a line may run far outside them.
		bottom, peak := extent(data.Points.List, frequencyOf)
		top.Y.Min, top.Y.Max = bottom-(peak-bottom)/10, peak+(peak-bottom)/10
	} else if !data.Setup.Truncation.lattice() {
		// Lattice models are drawn across their points only, since each new stretch of flux costs seconds.
		low, high = top.Image.X[0], top.Image.X[len(top.Image.X)-1]
	}
	biases := gridOf(low, high, curveBiases).Values()
	_, frequencies, err := data.lines(ctx, biases)
	if err != nil {
		return nil, err
	}
	if data.Unassigned != nil {
		top.Series = pointSeries(data.Unassigned)
	}
	names := lineNames(data.Points.List)
	for n := range names {
		top.Series = append(top.Series, render.Series{Colour: render.Colour(n), X: biases, Y: frequencies[n*len(biases):][:len(biases)]})
	}
	top.Series = append(top.Series, pointSeries(data.Points.List)...)
	residuals, outliers := residualPanel(data, names)
	residuals.X = top.X
	if outliers.X != nil {
		top.Series = append(top.Series, outliers)
	}
	figure := &render.Figure{Title: "Fit of the " + data.Setup.Model + " model", Panels: []*render.Panel{top, residuals},
		RowWeights: []float64{3, 1}, ShareX: true}
	return []pipeline.Picture{picture("", figure)}, nil
}

// residualPanel is scaled to the inliers, with outliers pinned to its edges. It also returns their marks for the map.
func residualPanel(data *fitData, names []string) (*render.Panel, render.Series) {
	const megahertz = 1e3
	reach := modelResolution * megahertz
	for i, residual := range data.Residual {
		if data.Inlier[i] {
			reach = max(reach, 1.3*math.Abs(residual)*megahertz)
		}
	}
	panel := &render.Panel{Y: render.Axis{Label: "residual", Unit: "MHz", Min: -reach, Max: reach}}
	for n := range names {
		panel.Series = append(panel.Series, render.Series{Style: render.Dots, Colour: render.Colour(n)})
	}
	pinned := render.Series{Style: render.Crosses, Colour: render.Alert}
	onMap := render.Series{Name: "outlier", Style: render.Crosses, Colour: render.Alert}
	for i, p := range data.Points.List {
		series := &panel.Series[slices.Index(names, p.Line)]
		if !data.Inlier[i] {
			series = &pinned
			onMap.X, onMap.Y = append(onMap.X, p.Bias), append(onMap.Y, p.Frequency)
		}
		series.X = append(series.X, p.Bias)
		series.Y = append(series.Y, max(-0.92*reach, min(0.92*reach, data.Residual[i]*megahertz)))
	}
	low, high := extent(data.Points.List, biasOf)
	zero := render.Series{Style: render.Dashed, Colour: render.Neutral, X: []float64{low, high}, Y: []float64{0, 0}}
	panel.Series = slices.Concat([]render.Series{zero}, panel.Series, []render.Series{pinned})
	return panel, onMap
}
