package pictures

import (
	"math"
	"slices"

	"fluxtrace/internal/view/render"
)

// A Drawn is the draws of one parameter, chain after chain.
type Drawn struct {
	Name, Unit string
	Fitted     float64 // its value at the best fit
	Draws      []float64
}

// Posterior gives a corner plot, and each chain's course. Divergent is 1 for each draw whose path diverged.
func Posterior(columns []Drawn, divergent []uint8, chains int) (corner, courses *render.Figure) {
	corner = &render.Figure{Title: "Posterior, with the best fit marked", Columns: len(columns)}
	courses = &render.Figure{Title: "The chains", ShareX: true, PanelWidth: 420, PanelHeight: 60}
	for row, y := range columns {
		for place, x := range columns {
			var panel *render.Panel
			switch {
			case place < row:
				panel = pairPanel(x, y, divergent)
			case place == row:
				panel = marginalPanel(x)
			}
			if panel != nil && row < len(columns)-1 {
				panel.X.Label, panel.X.Unit, panel.X.Bare = "", "", true
			}
			if panel != nil && place > 0 {
				panel.Y.Label, panel.Y.Unit, panel.Y.Bare = "", "", true
			}
			corner.Panels = append(corner.Panels, panel)
		}
		courses.Panels = append(courses.Panels, coursePanel(y, chains))
	}
	return corner, courses
}

// mostDots keeps a panel readable and its file small.
const mostDots = 2000

func (c Drawn) axis() render.Axis {
	low, high := min(slices.Min(c.Draws), c.Fitted), max(slices.Max(c.Draws), c.Fitted)
	return render.Axis{Label: c.Name, Unit: c.Unit, Min: low - (high-low)/30, Max: high + (high-low)/30}
}

func pairPanel(x, y Drawn, divergent []uint8) *render.Panel {
	draws, diverged := render.Series{Style: render.Dots}, render.Series{Style: render.Dots, Colour: render.Alert}
	for n := range x.Draws {
		if divergent[n] != 0 && len(diverged.X) < mostDots {
			diverged.X, diverged.Y = append(diverged.X, x.Draws[n]), append(diverged.Y, y.Draws[n])
		} else if n%((len(x.Draws)+mostDots-1)/mostDots) == 0 {
			draws.X, draws.Y = append(draws.X, x.Draws[n]), append(draws.Y, y.Draws[n])
		}
	}
	panel := &render.Panel{X: x.axis(), Y: y.axis()}
	panel.Series = []render.Series{draws, diverged, {
		Style: render.Dashed, Colour: render.Neutral,
		X: []float64{x.Fitted, x.Fitted, math.NaN(), panel.X.Min, panel.X.Max},
		Y: []float64{panel.Y.Min, panel.Y.Max, math.NaN(), y.Fitted, y.Fitted},
	}}
	return panel
}

func marginalPanel(c Drawn) *render.Panel {
	const bins = 30
	sorted := slices.Sorted(slices.Values(c.Draws))
	low, high := sorted[0], sorted[len(sorted)-1]
	bars := render.Series{Style: render.Bars, X: make([]float64, bins), Y: make([]float64, bins)}
	for bin := range bins {
		bars.X[bin] = low + (high-low)*(float64(bin)+0.5)/bins
	}
	for _, draw := range sorted {
		if high > low {
			bars.Y[min(int(bins*(draw-low)/(high-low)), bins-1)]++
		}
	}
	top := 1.08 * max(1, slices.Max(bars.Y))
	best := render.Series{Style: render.Dashed, Colour: render.Neutral, X: []float64{c.Fitted, c.Fitted},
		Y: []float64{0, top}}
	return &render.Panel{X: c.axis(), Y: render.Axis{Max: top, Bare: true}, Series: []render.Series{bars, best}}
}

func coursePanel(c Drawn, chains int) *render.Panel {
	panel, each := &render.Panel{X: render.Axis{Label: "draw", Integer: true}, Y: c.axis()}, len(c.Draws)/chains
	for chain := range chains {
		series := render.Series{Style: render.Dots, Colour: render.Colour(chain)}
		for n := 0; n < each; n += (len(c.Draws) + mostDots - 1) / mostDots {
			series.X, series.Y = append(series.X, float64(n)), append(series.Y, c.Draws[chain*each+n])
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}
