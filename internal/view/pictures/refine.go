package pictures

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/render"
)

// Leftover shows one scan's map beside what the shapes of a refined fit's lines leave of it.
func Leftover(ctx context.Context, m *spectrum.Map, fit *infer.Solution, scan int) (*render.Figure, error) {
	left, err := lineshape.Leftover(ctx, m, fit.Features(scan, m, false))
	if err != nil {
		return nil, err
	}
	before, after := LevelledPanel("The map", m), LevelledPanel("Without the shapes on the model's lines", left)
	before.Image.Min, before.Image.Max = colourRange(before.Image)
	after.Image.Min, after.Image.Max = before.Image.Min, before.Image.Max
	return &render.Figure{Title: "What the fit leaves of the map", Panels: []*render.Panel{before, after},
		ShareX: true}, nil
}

// colourRange holds nearly all of an image's values, judged by a sample of them.
func colourRange(image *render.Image) (low, high float64) {
	const perAxis, tail = 400, 500
	var values []float64
	for i := 0; i < len(image.X); i += 1 + len(image.X)/perAxis {
		for j := 0; j < len(image.Y); j += 1 + len(image.Y)/perAxis {
			if value := image.At(i, j); !math.IsNaN(value) && !math.IsInf(value, 0) {
				values = append(values, value)
			}
		}
	}
	if values == nil {
		return 0, 0
	}
	slices.Sort(values)
	return values[len(values)/tail], values[len(values)-1-len(values)/tail]
}
