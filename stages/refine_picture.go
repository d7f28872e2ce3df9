package stages

import (
	"context"
	"slices"

	"fluxtrace/internal/infer/lineshape"
	"fluxtrace/internal/view/render"
	"fluxtrace/pipeline"
)

// Draw implements pipeline.Drawer. Beside the picture of any fit, it shows what the line shapes leave of the map.
func (*Refine) Draw(ctx context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	data := out.Data.(*fitData)
	pictures, err := fitPictures(ctx, in, data)
	if err != nil {
		return nil, err
	}
	maps, err := mapsOf(in)
	if err != nil {
		return nil, err
	}
	for scan, m := range maps {
		if data.Skews[scan] == nil {
			continue
		}
		left, err := lineshape.Leftover(ctx, m, data.Features(scan, m, false))
		if err != nil {
			return nil, err
		}
		before, after := levelledPanel("The map", m), levelledPanel("Without the shapes on the model's lines", left)
		before.Image.Min, before.Image.Max = colourRange(before.Image)
		after.Image.Min, after.Image.Max = before.Image.Min, before.Image.Max
		figure := &render.Figure{Title: scanTitle("What the fit leaves of the map", scan, len(maps)), Panels: []*render.Panel{before, after}, ShareX: true}
		pictures = append(pictures, picture("-leftover"+scanSuffix(scan), figure))
	}
	return pictures, nil
}

// colourRange holds nearly all of an image's values, judged by a sample of them.
func colourRange(image *render.Image) (low, high float64) {
	const perAxis, tail = 400, 500
	var values []float64
	for i := 0; i < len(image.X); i += 1 + len(image.X)/perAxis {
		for j := 0; j < len(image.Y); j += 1 + len(image.Y)/perAxis {
			if value := image.At(i, j); finite(value) != nil {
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
