package stages

import (
	"context"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/view/editor/content"
	"fluxtrace/internal/view/explore"
	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// ReportViews returns the maps that a report lets its reader explore: one for each contour stage, and one for each
// map that leads to no contours. Only a hook for the item may call it.
func ReportViews(ctx context.Context, item *pipeline.Item) ([]report.View, error) {
	return catalogue().ReportViews(ctx, item)
}

// EditorOutput returns what the editor shows of a stage that has a result. Only a hook for the item may call it.
func EditorOutput(ctx context.Context, item *pipeline.Item,
	stage *pipeline.StageOutcome) (content.Output, error) {
	return catalogue().EditorOutput(ctx, item, stage)
}

// EditorSetup returns a checked stage's circuit at the recipe's start values, or nil. With it the editor has sliders
// even where the search or the fit fails.
func EditorSetup(stage pipeline.Stage) *infer.Setup {
	giver, ok := stage.(modelGiver)
	if !ok || giver.declared() == nil {
		return nil
	}
	// Within only guides the stage, and is no bound that the user knows of.
	stated := *giver.declared()
	stated.params = stated.keptBeside(nil)
	setup := stated.setup()
	return &setup
}

func catalogue() explore.Catalogue {
	return explore.Catalogue{Kinds: Kinds(), Open: openData, Rules: rulesOf, Map: mapType, Filtered: filteredType,
		Contours: contoursType, Points: pointsType, Fit: fitType, Posterior: posteriorType}
}

func rulesOf(stage pipeline.Stage) []trace.Rule {
	if rules, ok := stage.(*AssignByRule); ok {
		return rules.compiled
	}
	return nil
}

func openData(data pipeline.Data) explore.Data {
	switch data := data.(type) {
	case mapData:
		return explore.Data{Map: data.Map}
	case filteredData:
		return explore.Data{Filtered: data.Filtered}
	case contoursData:
		return explore.Data{Contours: data.Contours}
	case *pointsData:
		return explore.Data{Scans: data.scans(), Found: data.Found}
	case *fitData:
		return explore.Data{Solution: data.Solution}
	}
	return explore.Data{}
}
