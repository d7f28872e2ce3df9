package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

const reportName = "report.html"

// writeReports leaves the parameter tables, and report.html unless the run has no pictures.
func writeReports(ctx context.Context, run *pipeline.Outcome, item *pipeline.Item) error {
	switch {
	case run.Out == "":
		return nil
	case item == run.Gathered: // a batch's last item, or nil if there is no such one
		err := writeGatheredPapers(run)
		if run.Plots != "" {
			err = errors.Join(err, writeBatchReport(ctx, run))
		}
		return err
	case item == nil:
		return nil
	}
	err := errors.Join(writeParameterTables(ctx, item), writePapers(run.Recipe, item))
	if run.Plots != "" {
		err = errors.Join(err, writeItemReport(ctx, run, item))
	}
	return err
}

func tableNames(stage string) (csv, latex string) {
	return stage + ".params.csv", stage + ".params.tex"
}

func writeParameterTables(ctx context.Context, item *pipeline.Item) error {
	for _, stage := range item.Stages {
		table, err := report.ReadTable(stage.Result)
		if err != nil {
			return fmt.Errorf("stage %q has no parameter table: %w", stage.Name, err)
		}
		if len(table.Rows) == 0 {
			continue
		}
		put := func(name string, write func(io.Writer) error) error {
			if stage.Status == pipeline.Cached && item.KeepFile(ctx, name) {
				return nil
			}
			return item.WriteFile(name, write)
		}
		csv, latex := tableNames(stage.Name)
		if err := errors.Join(put(csv, table.WriteCSV), put(latex, table.WriteLaTeX)); err != nil {
			return err
		}
	}
	return nil
}

func writeItemReport(ctx context.Context, run *pipeline.Outcome, item *pipeline.Item) error {
	page := describeRun(run, item)
	// The description names the build, the data's hashes, the settings and the pictures' files. So it decides the
	// pictures and the views too, and a rerun need not load a map to learn that the page is up to date.
	described, err := json.Marshal(page)
	if err != nil {
		return err
	}
	page.Fingerprint = fmt.Sprintf("%x", sha256.Sum256(described))
	computed := slices.ContainsFunc(item.Stages, func(s *pipeline.StageOutcome) bool { return s.Status == pipeline.Ran })
	if !computed && hasFingerprint(filepath.Join(item.Out, reportName), page.Fingerprint) && item.KeepFile(ctx, reportName) {
		return nil
	}

	// A page without a picture or a view is still worth having. It gets no fingerprint, so the next run tries again.
	var missing error
	page.Views, missing = stages.ReportViews(ctx, item)
	format := "png" // a browser shows no PDF inside a page
	if run.Plots == "svg" {
		format = "svg"
	}
	for i, stage := range item.Stages {
		if stage.Result == nil || stage.PictureError != "" {
			continue
		}
		pictures, err := stage.Render(ctx, format)
		missing = errors.Join(missing, err)
		for _, p := range pictures {
			shown := report.Picture{Name: stage.Name + p.Suffix, SVG: format == "svg", Content: p.Bytes}
			page.Stages[i].Pictures = append(page.Stages[i].Pictures, shown)
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if missing != nil {
		page.Fingerprint, missing = "", fmt.Errorf("%s is not complete: %w", reportName, missing)
	}
	return errors.Join(missing, item.WriteFile(reportName, page.WriteHTML))
}

func hasFingerprint(path, fingerprint string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	info, err := file.Stat()
	return err == nil && report.HasFingerprint(file, info.Size(), fingerprint)
}

func isRead(item *pipeline.Item, stage *pipeline.StageOutcome) bool {
	return slices.ContainsFunc(item.Stages, func(s *pipeline.StageOutcome) bool {
		return s.Result != nil && slices.Contains(s.Inputs, stage.Name)
	})
}

func writeBatchReport(ctx context.Context, run *pipeline.Outcome) error {
	batch := &report.Batch{Name: run.Recipe.Name, Provenance: provenance(run)}
	for _, item := range run.Items {
		entry := report.Item{Name: item.Name, Vars: varFacts(item, run.Recipe.Foreach)}
		entry.Trusted, _ = item.Trusted()
		if slices.Contains(item.Files, reportName) {
			entry.Report = item.Name + "/" + reportName
		}
		for _, stage := range item.Stages {
			if stage.Status == pipeline.Failed {
				entry.Failures = append(entry.Failures, report.Fact{Name: stage.Name, Text: portableError(run, item, stage)})
			}
			// The item's own hook has already warned of a table that cannot be read.
			if table, _ := report.ReadTable(stage.Result); len(table.Rows)+len(table.Warnings) > 0 {
				if table.Trusted == nil && isRead(item, stage) {
					table.Doubts = nil // the later stage repeats those that still stand
				}
				entry.Tables = append(entry.Tables, report.StageTable{Stage: stage.Name, Table: table})
			}
		}
		for _, e := range item.Expect {
			if e.Verdict == pipeline.Unmet {
				entry.Unmet = append(entry.Unmet, e.Expression)
			}
		}
		batch.Items = append(batch.Items, entry)
	}
	return errors.Join(addGathered(ctx, run, batch), run.WriteFile(reportName, batch.WriteHTML))
}
