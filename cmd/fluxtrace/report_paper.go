package main

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/view/report"
	"fluxtrace/pipeline"
)

// writePapers writes each of the recipe's `tables` whose stages have a result in this item.
func writePapers(recipe *pipeline.Recipe, item *pipeline.Item) error {
	var failures []error
	for _, name := range slices.Sorted(maps.Keys(recipe.Tables)) {
		rows := recipe.Tables[name]
		lacking := func(row pipeline.TableRow) bool {
			return item.Stage(row.Stage()) == nil || item.Stage(row.Stage()).Result == nil
		}
		if slices.ContainsFunc(rows, lacking) {
			continue
		}
		paper, err := choosePaper(item, rows)
		if err == nil {
			err = item.WriteFile(name+".tex", paper.WriteLaTeX)
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s.tex is not written: %w", name, err))
		}
	}
	return errors.Join(failures...)
}

func choosePaper(item *pipeline.Item, rows []pipeline.TableRow) (paper report.Paper, err error) {
	for _, row := range rows {
		stage, value, _ := strings.Cut(row.Value, ".")
		table, _ := report.ReadTable(item.Stage(stage).Result) // what cannot be read is not among its rows
		whole := table.Paper()
		if result, err := chip.Read(item.Stage(stage).Result); err == nil {
			whole = report.ChipPaper(result)
		}
		if err := paper.Take(whole, value, row.Label, row.Unit); err != nil {
			return paper, fmt.Errorf("stage %q: %w", stage, err)
		}
	}
	return paper, nil
}

// writeGatheredPapers writes a chip's whole table too.
func writeGatheredPapers(run *pipeline.Outcome) error {
	if run.Gathered == nil {
		return nil
	}
	err := writePapers(run.Recipe, run.Gathered)
	if result, stage := chipOf(run); result != nil {
		_, latex := tableNames(stage.Name)
		err = errors.Join(err, run.Gathered.WriteFile(latex, report.ChipPaper(result).WriteLaTeX))
	}
	return err
}
