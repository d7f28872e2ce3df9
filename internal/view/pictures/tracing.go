package pictures

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

func filteredPanel(f *trace.Filtered) *render.Panel {
	panel := spectrumPanel(f.Labels.BiasName, f.Labels.BiasUnit)
	panel.Image = &render.Image{X: f.Bias(), Y: f.Frequency(), At: f.At, Label: "response over its maximum", Max: 1}
	return panel
}

// Filtered shows a filter's response.
func Filtered(title string, f *trace.Filtered) *render.Figure {
	return onePanel(title, filteredPanel(f))
}

// greyFilteredPanel is a backdrop for contours and regions.
func greyFilteredPanel(f *trace.Filtered) *render.Panel {
	panel := filteredPanel(f)
	panel.Image.Grey, panel.Image.Label = true, ""
	return panel
}

// Contours outlines the contours, and numbers them. Of very many it takes the longest, to stay legible.
func Contours(title string, f *trace.Filtered, contours *trace.Contours) *render.Figure {
	const outlined, numbered = 2000, 100
	longest := slices.Clone(contours.List)
	slices.SortStableFunc(longest, func(a, b trace.Contour) int { return b.Length - a.Length })
	panel := greyFilteredPanel(f)
	for rank, contour := range longest[:min(len(longest), outlined)] {
		outline := render.Series{Colour: render.Colour(contour.ID)}
		for _, loop := range contours.Loops(f, contour.ID) {
			outline.X = append(append(outline.X, loop.Bias...), math.NaN())
			outline.Y = append(append(outline.Y, loop.Frequency...), math.NaN())
		}
		panel.Series = append(panel.Series, outline)
		if rank < numbered {
			x, y := contours.Top(f, contour.ID)
			panel.Notes = append(panel.Notes, render.Note{X: x, Y: y, Text: strconv.Itoa(contour.ID)})
		}
	}
	return onePanel(title, panel)
}

// Regions tints each line's region, in the colour that its points will have.
func Regions(title string, f *trace.Filtered, regions *trace.Regions) *render.Figure {
	panel := greyFilteredPanel(f)
	byLine := slices.SortedFunc(slices.Values(regions.List),
		func(a, b trace.Region) int { return strings.Compare(a.Line, b.Line) })
	var names []string
	for _, region := range byLine {
		names = append(names, region.Line)
	}
	colours := render.LineColours(names)
	for _, region := range byLine {
		panel.Masks = append(panel.Masks,
			render.Mask{Name: region.Line, Colour: colours[region.Line], At: region.Area.Has})
	}
	if len(regions.Lost) > 0 {
		panel.Masks = append(panel.Masks, render.Mask{Name: "lost to XOR", Colour: render.Alert, At: regions.Lost.Has})
	}
	return onePanel(title, panel)
}

// Slices shows the signal and the filter's response along frequency at some of the points' biases, with a mark at each
// point.
func Slices(m *spectrum.Map, f *trace.Filtered, points []spectrum.Point) *render.Figure {
	const most = 6
	var biases []float64
	for _, p := range points {
		biases = append(biases, p.Bias)
	}
	slices.Sort(biases)
	count := min(most, len(slices.Compact(slices.Clone(biases))))
	var chosen []float64
	for k := range count {
		chosen = append(chosen, biases[(2*k+1)*len(biases)/(2*count)])
	}
	figure := &render.Figure{Title: "Slices with the picked peaks", Columns: min(2, count)}
	colours := render.LineColours(spectrum.LineNames(points))
	for _, bias := range slices.Compact(chosen) {
		i, _ := slices.BinarySearch(m.Bias, bias)
		row := trace.Crop(m, i, i+1, 0, len(m.Frequency)).Real()
		backdrop := MapPanel(row)
		panel := &render.Panel{X: backdrop.Y, Y: render.Axis{Label: backdrop.Image.Label, Unit: backdrop.Image.Unit},
			Title:  strings.TrimSpace(fmt.Sprintf("%s = %.6g %s", backdrop.X.Label, bias, m.BiasUnit)),
			Series: []render.Series{{Colour: render.Neutral, X: row.Frequency, Y: row.Signal}}}
		low, high := math.Inf(1), math.Inf(-1)
		for _, v := range row.Signal {
			if !math.IsNaN(v) {
				low, high = min(low, v), max(high, v)
			}
		}
		panel.Series = append(panel.Series, responseSeries(f, i, row.Signal, low, high))
		for _, p := range points {
			if p.Bias == bias {
				panel.Series = append(panel.Series, render.Series{Name: p.Line, Style: render.Dashed,
					Colour: colours[p.Line],
					X:      []float64{p.Frequency, p.Frequency}, Y: []float64{low, high}})
			}
		}
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}

// responseSeries lays the filter's response at one bias over that slice's signal, which runs from low to high. Zero is
// at the signal's median, and the strongest response at its extreme, on the side of the lines.
func responseSeries(f *trace.Filtered, bias int, signal []float64, low, high float64) render.Series {
	background := spectrum.Median(signal, make([]float64, len(signal)))
	extreme := high
	if f.Lines == trace.Valley || f.Lines != trace.Ridge && background-low > high-background {
		extreme = low
	}
	strongest := 0.0
	for j := range f.Frequency() {
		if response := f.At(bias, j); response > strongest {
			strongest = response
		}
	}
	series := render.Series{Name: "filtered (scaled)", Colour: render.Black, X: f.Frequency()}
	for j := range series.X {
		series.Y = append(series.Y, background+(extreme-background)*f.At(bias, j)/strongest)
	}
	return series
}
