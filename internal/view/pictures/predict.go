package pictures

import (
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// predictedPanels lists a picture's panels, of which it has those with something to show.
var predictedPanels = []struct {
	kind        predict.Kind
	label, unit string // the columns' own unit where it is empty
	factor      float64
}{
	{predict.KindLine, "frequency", "", 1},
	{predict.KindAnharmonicity, "anharmonicity", "", 1},
	{predict.KindShift, "shift", "MHz", 1e3},
	{predict.KindSlope, "slope", "", 1},
	{predict.KindElement, "matrix element", "2e, rad", 1},
}

// A Crossing is where two levels, counted from the ground state, come closest.
type Crossing struct {
	Levels          [2]int
	Bias, Frequency float64
}

// Predictions shows a sweep, with a band of one standard error.
func Predictions(model string, table *predict.Table, crossings []Crossing) *render.Figure {
	figure := &render.Figure{Title: "What the " + model + " model predicts", Columns: 2, ShareX: true, PanelHeight: 120}
	for _, about := range predictedPanels {
		panel := quantityPanel(table, about.kind, about.label, about.factor)
		if panel == nil {
			continue
		}
		if about.unit != "" {
			panel.Y.Unit = about.unit
		}
		figure.Panels = append(figure.Panels, panel)
		switch about.kind {
		case predict.KindElement:
			panel.Y.Log = true
		case predict.KindShift:
			limitToBulk(panel)
		case predict.KindLine:
			markCrossings(panel, crossings)
			if errors := lineErrorPanel(table); errors != nil {
				figure.Panels = append(figure.Panels, errors)
			}
		}
	}
	return figure
}

// columnsOf returns those of a kind, with their colours.
func columnsOf(d *predict.Table, kind predict.Kind) ([]predict.Column, map[string]render.Colour) {
	columns := slices.DeleteFunc(slices.Clone(d.Columns),
		func(c predict.Column) bool { return predict.KindOf(c.Name, c.Unit) != kind })
	var names []string
	colours := map[string]render.Colour{}
	for i, column := range columns {
		names, colours[column.Name] = append(names, column.Name), render.Colour(i)
	}
	if kind == predict.KindLine {
		colours = render.LineColours(names)
	}
	return columns, colours
}

// quantityPanel draws each quantity of a kind, dashed and without a band where it is undetermined. It is nil if there
// is none.
func quantityPanel(d *predict.Table, kind predict.Kind, label string, factor float64) *render.Panel {
	columns, colours := columnsOf(d, kind)
	if len(columns) == 0 {
		return nil
	}
	panel := spectrumPanel(d.BiasName, d.BiasUnit)
	panel.Y = render.Axis{Label: label, Unit: columns[0].Unit}
	for _, column := range columns {
		blank := slices.Repeat([]float64{math.NaN()}, len(d.Biases))
		known := render.Series{Name: column.Name, Colour: colours[column.Name], X: d.Biases, Y: slices.Clone(blank),
			YErr: slices.Clone(blank)}
		open := render.Series{Style: render.Dashed, Colour: render.Neutral, X: d.Biases, Y: blank}
		for i, cell := range column.Cells {
			if cell.Value == nil {
				continue
			}
			// The dashes run on to meet the solid curve.
			if slices.ContainsFunc(column.Cells[max(i-1, 0):min(i+2, len(column.Cells))],
				func(c predict.Cell) bool { return c.Undetermined }) {
				open.Name, open.Y[i] = "undetermined", factor**cell.Value
			}
			if !cell.Undetermined && cell.Stderr != nil {
				known.Y[i], known.YErr[i] = factor**cell.Value, factor**cell.Stderr
			}
		}
		panel.Series = append(panel.Series, known, open)
	}
	return panel
}

// lineErrorPanel shows the lines' errors, which are mostly far too small for a band. It is nil for exact lines.
func lineErrorPanel(d *predict.Table) *render.Panel {
	const megahertz = 1e3
	panel, shown := spectrumPanel(d.BiasName, d.BiasUnit), false
	panel.Y = render.Axis{Label: "their errors", Unit: "MHz", Log: true}
	columns, colours := columnsOf(d, predict.KindLine)
	for _, column := range columns {
		curve := render.Series{Colour: colours[column.Name], X: d.Biases,
			Y: slices.Repeat([]float64{math.NaN()}, len(d.Biases))}
		for i, cell := range column.Cells {
			if !cell.Undetermined && cell.Stderr != nil && *cell.Stderr > 0 {
				curve.Y[i], shown = megahertz**cell.Stderr, true
			}
		}
		panel.Series = append(panel.Series, curve)
	}
	if !shown {
		return nil
	}
	return panel
}

// limitToBulk keeps a shift's poles from flattening the rest of it.
func limitToBulk(panel *render.Panel) {
	const tail = 0.1
	var values []float64
	for _, series := range panel.Series {
		values = append(values, slices.DeleteFunc(slices.Clone(series.Y), math.IsNaN)...)
	}
	if len(values) == 0 {
		return
	}
	low, high := spectrum.Quantile(values, tail), spectrum.Quantile(values, 1-tail)
	if room := high - low; slices.Min(values) < low-room || slices.Max(values) > high+room {
		panel.Y.Min, panel.Y.Max = low-room, high+room
	}
}

func markCrossings(panel *render.Panel, crossings []Crossing) {
	marks := render.Series{Name: "avoided crossing", Style: render.Rings, Colour: render.Black}
	for _, c := range crossings {
		// Its frequency is from the ground state, so it lies on no other line.
		if slices.ContainsFunc(panel.Series, func(s render.Series) bool {
			return s.Name == fmt.Sprint("0->", c.Levels[0]) || s.Name == fmt.Sprint("0->", c.Levels[1])
		}) {
			marks.X, marks.Y = append(marks.X, c.Bias), append(marks.Y, c.Frequency)
		}
	}
	if marks.X != nil {
		panel.Series = append(panel.Series, marks)
	}
}
