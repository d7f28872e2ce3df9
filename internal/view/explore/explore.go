// Package explore gathers, from a run's stages, what the report and the editor let a reader zoom into.
package explore

import (
	"context"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/editor/content"
	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// Data is what one stage gave. Only the fields of its type are set.
type Data struct {
	Map      *spectrum.Map
	Filtered *trace.Filtered
	Contours *trace.Contours
	Scans    []spectrum.Points
	// Found is the circuit that a search matched to the Scans, if one did.
	Found    *infer.Setup
	Solution *infer.Solution
}

// A Catalogue says what the stages are, so that this package need not import them.
type Catalogue struct {
	Kinds                                           []*pipeline.Kind
	Map, Filtered, Contours, Points, Fit, Posterior *pipeline.Type
	// Open unwraps data of one of those types, and returns nothing for any other.
	Open func(pipeline.Data) Data
	// Rules returns those of a checked stage that assigns contours, and nothing for any other.
	Rules func(pipeline.Stage) []trace.Rule
}

func (c Catalogue) read(ctx context.Context, stage *pipeline.StageOutcome) (Data, error) {
	data, err := stage.Data(ctx)
	if err != nil {
		return Data{}, err
	}
	return c.Open(data), nil
}

// EditorOutput returns what the editor shows of a stage that has a result.
func (c Catalogue) EditorOutput(ctx context.Context, item *pipeline.Item,
	stage *pipeline.StageOutcome) (content.Output, error) {
	data, err := c.read(ctx, stage)
	out := content.Output{Map: data.Map, Scans: data.Scans, Found: data.Found, Solution: data.Solution}
	if data.Contours == nil {
		return out, err
	}
	above, err := c.read(ctx, item.Stage(stage.From))
	if err != nil {
		return out, err
	}
	out.Contours = &report.View{}
	addContours(out.Contours, data.Contours, above.Filtered)
	out.ContourAt = func(place trace.Cell) int { return data.Contours.At(above.Filtered, place) }
	out.Claims = func(rules pipeline.Stage) ([]trace.Claim, error) {
		return data.Contours.Claims(above.Filtered, c.Rules(rules))
	}
	return out, nil
}
