package render

import (
	"fmt"
	"math"
	"math/rand/v2"
)

func grid(from, to float64, n int) []float64 {
	out := make([]float64, n)
	for i := range out {
		out[i] = from + (to-from)*float64(i)/float64(max(1, n-1))
	}
	return out
}

func arc(bias float64) float64 { return 5.1 + 1500*(bias-0.685)*(bias-0.685) }

// fitFigure is a simulated map with a gap, under points and a curve, and above their residuals.
func fitFigure(grey bool) *Figure {
	random := rand.New(rand.NewPCG(1, 2))
	xs, ys := grid(0.675, 0.695, 201), grid(5.05, 5.3, 801)
	values := make([]float64, 0, len(xs)*len(ys))
	var curve, points, residuals, errors []float64
	for i, x := range xs {
		for j, y := range ys {
			v := 0.1*random.NormFloat64() - 1/(1+math.Pow((y-arc(x))/0.004, 2))
			if i > 180 && j < 100 {
				v = math.NaN()
			}
			values = append(values, 2e-5*v)
		}
		miss := random.NormFloat64()
		curve, points = append(curve, arc(x)), append(points, arc(x)+miss/1000)
		residuals, errors = append(residuals, miss), append(errors, 1)
	}
	bias := Axis{Label: "current", Unit: "mA"}
	return &Figure{Title: "Δ/2π <fit> & $x_1$ 温度", ShareX: true, RowWeights: []float64{3, 1}, Panels: []*Panel{{
		X: bias, Y: Axis{Label: "frequency", Unit: "GHz"},
		Image: &Image{X: xs, Y: ys, At: func(i, j int) float64 { return values[i*len(ys)+j] }, Label: "|S₂₁|", Unit: "µV", Grey: grey},
		Masks: []Mask{{Name: "region", Colour: 2, At: func(i, j int) bool { return i < 30 && j < 100 }}},
		Series: []Series{
			{Name: "0→1", Style: Dots, X: xs, Y: points}, {Name: "model", Style: Dashed, Colour: 1, X: xs, Y: curve},
			{Name: "outliers", Style: Crosses, Colour: Alert, X: []float64{0.68, 0.69}, Y: []float64{5.25, 5.22}},
		},
		Notes: []Note{{X: 0.685, Y: 5.1, Text: "12"}, {X: 0.685, Y: 5.1, Text: "13"},
			{X: 0.695, Y: 5.3, Text: "corner"}},
	}, {
		X: bias, Y: Axis{Label: "residual", Unit: "MHz"},
		Series: []Series{{Colour: Neutral, X: []float64{0, 1}, Y: []float64{0, 0}}, {Style: Dots, X: xs, Y: residuals, YErr: errors}},
	}}}
}

func cornerFigure(n int) *Figure {
	random := rand.New(rand.NewPCG(3, 4))
	draws := make([][]float64, n)
	for p := range draws {
		for range 1000 {
			draws[p] = append(draws[p], 0.685*float64(p)+math.Pow10(-p)*random.NormFloat64())
		}
	}
	f := &Figure{Columns: n, ShareX: true, Panels: make([]*Panel, n*n)}
	for row := range n {
		for column := range row + 1 {
			p := &Panel{X: Axis{Label: fmt.Sprint("p", column), Unit: "GHz"}, Y: Axis{Bare: column > 0 || row == 0}}
			if !p.Y.Bare {
				p.Y.Label = fmt.Sprint("p", row)
			}
			p.Series = []Series{{Style: Dots, X: draws[column], Y: draws[row]}}
			if row == column {
				centre, width := 0.685*float64(row), math.Pow10(-row)
				p.Series = []Series{{Style: Bars, X: grid(centre-2*width, centre+2*width, 5), Y: []float64{1, 4, 6, 4, 1}}}
			}
			f.Panels[row*n+column] = p
		}
	}
	return f
}

func samples() map[string]*Figure {
	nan := math.NaN()
	uneven := []float64{0, 1, 2, 4, 8, 9, 10}
	return map[string]*Figure{
		"colour": fitFigure(false),
		"grey":   fitFigure(true),
		"corner": cornerFigure(5),
		"empty":  {},
		"odd": {Columns: 3, Panels: []*Panel{
			{Title: "no data"},
			{Title: "constant", Series: []Series{{Style: CurveWithDots, X: []float64{2, 2}, Y: []float64{7, 7}}}},
			{Title: "log", X: Axis{Integer: true, Label: "levels"}, Y: Axis{Log: true, Label: "error", Unit: "GHz"},
				Series: []Series{{Name: "fock", Style: CurveWithDots, X: grid(1, 5, 5), Y: []float64{1, 1e-3, 1e-7, 0, 1e-12}}}},
			{Title: "all NaN", Image: &Image{X: uneven, Y: uneven, Label: "z", At: func(_, _ int) float64 { return nan }}},
			{Title: "uneven", Image: &Image{X: uneven, Y: uneven, Label: "z", At: func(i, j int) float64 { return float64(i + j) }}},
			{Title: "one cell", Image: &Image{X: []float64{0}, Y: []float64{5}, Label: "z", At: func(_, _ int) float64 { return 3 }}},
			{Title: "narrow", Series: []Series{{X: []float64{0.685, 0.68505}, Y: []float64{5.1234567, 5.1234569}}}},
			{Title: "vast", Series: []Series{{X: []float64{-1e308, 1e308, nan}, Y: []float64{0, 5e-5, math.Inf(1)}}}},
			{Title: "short log", X: Axis{Log: true}, Y: Axis{Log: true}, Series: []Series{{X: []float64{3, 40}, Y: []float64{2, 3}}}},
		}},
	}
}
