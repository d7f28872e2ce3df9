package stages

import (
	"context"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/view/editor/content"
	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// EditorOutput returns what the editor shows of a stage that has a result. Only a hook for the item may call it.
func EditorOutput(ctx context.Context, item *pipeline.Item, stage *pipeline.StageOutcome) (out content.Output, err error) {
	data, err := stage.Data(ctx)
	switch data := data.(type) {
	case mapData:
		out.Map = data.Map
	case contoursData:
		filtered, err := item.Stage(stage.From).Data(ctx)
		if err != nil {
			return out, err
		}
		out.Contours = &report.View{}
		addContours(out.Contours, data.Contours, filtered.(filteredData).Filtered)
	case *pointsData:
		out.Scans, out.Found = data.scans(), data.Found
	case *fitData:
		out.Solution = data.Solution
	}
	return out, err
}

// EditorSetup returns a checked stage's circuit at the recipe's start values, or nil. With it the editor has sliders
// even where the search or the fit fails.
func EditorSetup(stage pipeline.Stage) *infer.Setup {
	giver, ok := stage.(modelGiver)
	if !ok || giver.declared() == nil {
		return nil
	}
	setup := giver.declared().setup()
	return &setup
}
