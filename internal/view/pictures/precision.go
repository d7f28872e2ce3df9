package pictures

import (
	"fmt"
	"math"
	"slices"

	"fluxtrace/internal/view/render"
)

// A NoiseLevel describes traced points at one width of the noise. Lengths are in pixels.
type NoiseLevel struct {
	Noise               float64
	Points              int
	Mean, Spread, Sigma float64
	Histogram           []int
}

// Precision plots the spread against the noise, and the histogram for the noise nearest to half the line's height.
func Precision(rows []NoiseLevel, slope float64, bins []float64) *render.Figure {
	spread := render.Series{Name: "spread of the points", Style: render.CurveWithDots}
	claimed := render.Series{Name: "their median sigma", Style: render.Crosses, Colour: 1}
	shown := rows[0]
	for _, row := range rows {
		spread.X, spread.Y = append(spread.X, row.Noise), append(spread.Y, row.Spread)
		claimed.Y = append(claimed.Y, row.Sigma)
		if math.Abs(row.Noise-0.5) < math.Abs(shown.Noise-0.5) {
			shown = row
		}
	}
	claimed.X = spread.X
	most := slices.Max(spread.X)
	linear := render.Series{Name: fmt.Sprintf("%.2g x noise", slope), Style: render.Dashed, Colour: render.Neutral,
		X: []float64{0, most}, Y: []float64{0, most * slope}}
	return &render.Figure{Title: "Precision on a simulated line", Columns: 2,
		Panels: []*render.Panel{histogramPanel(shown, bins), {Title: "Spread against noise",
			X: render.Axis{Label: "noise over the line's height"}, Y: render.Axis{Label: "spread", Unit: "pixels"},
			Series: []render.Series{linear, spread, claimed}}}}
}

func histogramPanel(row NoiseLevel, bins []float64) *render.Panel {
	bars := render.Series{Name: "points", Style: render.Bars}
	bell := render.Series{Name: fmt.Sprintf("Gaussian of width %.2g", row.Spread), Colour: 1}
	width := bins[1] - bins[0]
	spread := max(row.Spread, width/math.Sqrt(2*math.Pi))
	for k, x := range bins {
		if u := (x - row.Mean) / spread; math.Abs(u) < 5 {
			bars.X, bars.Y = append(bars.X, x), append(bars.Y, float64(row.Histogram[k]))
			bell.Y = append(bell.Y, float64(row.Points)*width/spread*math.Exp(-u*u/2)/math.Sqrt(2*math.Pi))
		}
	}
	bell.X = bars.X
	return &render.Panel{Title: fmt.Sprintf("At noise %g", row.Noise), Series: []render.Series{bars, bell},
		X: render.Axis{Label: "distance from the true centre", Unit: "pixels"}, Y: render.Axis{Label: "points"}}
}
