package pictures

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
	"fluxtrace/physics"
)

// CurveBiases is enough for a smooth curve across a picture.
const CurveBiases = 241

// Fit draws the model's lines and the points over one scan's map, with the residuals beneath.
func Fit(ctx context.Context, m *spectrum.Map, data *infer.Solution, scan int) (*render.Figure, error) {
	points := data.Scan(scan)
	top := backdropPanel(m, &points)
	figure := onePanel("Fit of the "+data.Circuit.Model.Name()+" model", top)
	if points.List == nil {
		return figure, nil
	}
	low, high := spectrum.Extent(points.List, spectrum.BiasOf)
	if top.Image == nil {
		// Without a map, the points set the range: a line may run far outside them.
		bottom, peak := spectrum.Extent(points.List, spectrum.FrequencyOf)
		top.Y.Min, top.Y.Max = bottom-(peak-bottom)/10, peak+(peak-bottom)/10
	} else if data.Circuit.Model.Traits().Cost == physics.CostLow {
		// A costly model is drawn across its points only, since each new stretch of flux takes seconds.
		low, high = top.Image.X[0], top.Image.X[len(top.Image.X)-1]
	}
	biases, names := spectrum.EvenSteps(low, high, CurveBiases), spectrum.LineNames(points.List)
	frequencies, err := data.Curves(ctx, scan, names, biases, infer.LineTolerance)
	if err != nil {
		return nil, err
	}
	left := slices.DeleteFunc(slices.Clone(data.Unassigned), func(p spectrum.Point) bool { return p.Scan != scan })
	if len(left) > 0 {
		top.Series = PointSeries(left)
	}
	colours := render.LineColours(names)
	for n, name := range names {
		top.Series = append(top.Series, render.Series{Style: render.Dashed, Colour: colours[name], X: biases,
			Y: frequencies[n*len(biases):][:len(biases)]})
	}
	top.Series = append(top.Series, PointSeries(points.List)...)
	residuals, outliers := residualPanel(data, scan, names, residualReach(data, scan))
	residuals.X = top.X
	if outliers.X != nil {
		top.Series = append(top.Series, outliers)
	}
	figure.Panels = append(figure.Panels, residuals)
	figure.RowWeights, figure.ShareX = []float64{3, 1, 0.8}, true
	if wander := wanderPanel(data, scan, biases); wander != nil {
		figure.Panels, figure.PanelHeight = append(figure.Panels, wander), wanderFigureHeight
	}
	return figure, nil
}

// wanderFigureHeight keeps the map at its usual size, in points, where a third row would shrink it.
const wanderFigureHeight = 230

// wanderPanel shows how far the bias that the circuit felt was from the one that was set, or is nil if it never was.
func wanderPanel(data *infer.Solution, scan int, biases []float64) *render.Panel {
	if !slices.ContainsFunc(data.WanderTerms(), func(term infer.WanderTerm) bool { return term.Scan == scan }) {
		return nil
	}
	curve := render.Series{Colour: render.Black, X: biases}
	for _, bias := range biases {
		curve.Y = append(curve.Y, data.Circuit.Wandered(data.Values, physics.Place{Scan: scan, Bias: bias}))
	}
	return &render.Panel{Y: render.Axis{Label: "wander", Unit: data.Scans[scan].BiasUnit},
		Series: []render.Series{curve}}
}

const megahertz = 1e3

// residualReach is the half height, in MHz, of a panel that holds one scan's inliers.
func residualReach(data *infer.Solution, scan int) float64 {
	reach := infer.Resolution * megahertz
	for i, residual := range data.Residual {
		if data.Inlier[i] && data.Points[i].Scan == scan {
			reach = max(reach, 1.3*math.Abs(residual)*megahertz)
		}
	}
	return reach
}

// residualPanel pins the outliers to its edges. It also returns their marks for the map.
func residualPanel(data *infer.Solution, scan int, names []string, reach float64) (*render.Panel, render.Series) {
	panel := &render.Panel{Y: render.Axis{Label: "residual", Unit: "MHz", Min: -reach, Max: reach}}
	colours := render.LineColours(names)
	for _, name := range names {
		panel.Series = append(panel.Series, render.Series{Style: render.Dots, Colour: colours[name]})
	}
	pinned := render.Series{Style: render.Crosses, Colour: render.Alert}
	onMap := render.Series{Name: "outlier", Style: render.Crosses, Colour: render.Alert}
	for i, p := range data.Points {
		if p.Scan != scan {
			continue
		}
		series := &panel.Series[slices.Index(names, p.Line)]
		if !data.Inlier[i] {
			series = &pinned
			onMap.X, onMap.Y = append(onMap.X, p.Bias), append(onMap.Y, p.Frequency)
		}
		series.X = append(series.X, p.Bias)
		series.Y = append(series.Y, max(-0.92*reach, min(0.92*reach, data.Residual[i]*megahertz)))
	}
	low, high := spectrum.Extent(data.Scan(scan).List, spectrum.BiasOf)
	zero := render.Series{Style: render.Dashed, Colour: render.Neutral, X: []float64{low, high}, Y: []float64{0, 0}}
	panel.Series = slices.Concat([]render.Series{zero}, panel.Series, []render.Series{pinned})
	return panel, onMap
}
