package main

import (
	"context"
	"slices"
	"strings"

	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// addGathered puts what a batch's last stages found at the head of its page. Only their own hook can call it, since
// it draws their picture.
func addGathered(ctx context.Context, run *pipeline.Outcome, page *report.Batch) error {
	if run.Gathered == nil {
		return nil
	}
	for _, stage := range run.Gathered.Stages {
		if stage.Status == pipeline.Failed {
			page.Faults = append(page.Faults, portableError(run, run.Gathered, stage))
		}
	}
	for _, e := range run.Gathered.Expect {
		if e.Verdict == pipeline.Unmet {
			page.Faults = append(page.Faults, "Not met: "+e.Expression)
		}
	}
	result, stage := chipOf(run)
	if result == nil {
		return nil
	}
	page.Chip = &report.Chip{Result: result, Stage: stage.Name}
	// The matrix has its own picture, which spares the page a chart for each source.
	for _, item := range page.Items {
		for i, table := range item.Tables {
			item.Tables[i].Rows = slices.DeleteFunc(table.Rows, func(row report.Row) bool {
				return strings.Contains(row.Name, "_per_")
			})
		}
	}
	pictures, err := stage.Render(ctx, "png")
	if len(pictures) > 0 {
		page.Chip.Picture = &report.Picture{Name: stage.Name, Content: pictures[0].Bytes}
	}
	return err
}
