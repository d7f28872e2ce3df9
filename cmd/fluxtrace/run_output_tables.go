package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"fluxtrace/internal/estimate"
	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

const (
	// mostColumns of values with their errors fit across a terminal.
	mostColumns = 3
	// mostCrossings are shown. The stage's JSON file has them all.
	mostCrossings = 5
)

// valueCell is a value with its error. One that the data do not fix is left out, so that nobody quotes it.
func valueCell(p pipeline.Parameter) string {
	if p.Undetermined {
		return "UNDETERMINED"
	}
	value, stderr := roundToError(p)
	if p.Stderr != nil && *p.Stderr == 0 {
		return value
	}
	return strings.TrimSpace(value + " " + stderr)
}

func estimateCell(e stages.Estimate) string {
	return valueCell(pipeline.Parameter{Value: e.Value, Estimated: true, Stderr: e.Stderr, Undetermined: e.Undetermined})
}

// groupTable has a column for each working point or scan. Where they are many it continues below, or with few
// quantities gives each group a row.
func groupTable(grouped []pipeline.Parameter) (rows [][]string) {
	var groups, names []string
	cells, units := map[[2]string]string{}, map[string]string{}
	next := 0 // where a quantity goes that the earlier groups lack
	for _, p := range grouped {
		name := strings.TrimPrefix(p.Name, p.Group+".")
		if !slices.Contains(groups, p.Group) {
			groups, next = append(groups, p.Group), 0
		}
		if !slices.Contains(names, name) {
			names = slices.Insert(names, next, name)
		}
		next = slices.Index(names, name) + 1
		cells[[2]string{p.Group, name}], units[name] = valueCell(p), p.Unit
	}
	if len(groups) > mostColumns && len(names) <= mostColumns {
		rows = [][]string{append([]string{""}, names...)}
		for _, group := range groups {
			row := []string{group}
			for _, name := range names {
				row = append(row, cells[[2]string{group, name}]+" "+units[name])
			}
			rows = append(rows, row)
		}
		return rows
	}
	for some := range slices.Chunk(groups, mostColumns) {
		rows = append(rows, slices.Concat([]string{""}, some, []string{""}))
		for _, name := range names {
			row := []string{name}
			for _, group := range some {
				row = append(row, cells[[2]string{group, name}])
			}
			rows = append(rows, append(row, units[name]))
		}
	}
	return rows
}

// crosstalkTables returns a fit's matrix and its inverse, and the names of the parameters that they show.
func crosstalkTables(s *pipeline.StageOutcome) (tables [][][]string, shown []string) {
	var result struct{ Crosstalk *stages.Crosstalk }
	if json.Unmarshal(s.Result, &result) != nil || result.Crosstalk == nil {
		return nil, nil
	}
	add := func(title string, matrix [][]stages.Estimate, down, across []string) {
		rows := [][]string{{title}}
		for _, per := range across {
			rows[0] = append(rows[0], "per "+per)
		}
		for i, entries := range matrix {
			row := []string{down[i]}
			for k, e := range entries {
				row, shown = append(row, estimateCell(e)+" "+e.Unit), append(shown, estimate.GainName(down[i], across[k]))
			}
			rows = append(rows, row)
		}
		tables = append(tables, rows)
	}
	c := result.Crosstalk
	add("crosstalk", c.Matrix, c.Driven, c.Controls)
	if c.Inverse != nil {
		add("its inverse", c.Inverse, c.Controls, c.Driven)
	}
	return tables, shown
}

// crossingTable lists the narrowest avoided crossings that the data fix.
func crossingTable(s *pipeline.StageOutcome) [][]string {
	var result struct{ Crossings []stages.AvoidedCrossing }
	if json.Unmarshal(s.Result, &result) != nil {
		return nil
	}
	known := slices.DeleteFunc(result.Crossings, func(c stages.AvoidedCrossing) bool { return c.Gap.Undetermined })
	if len(known) == 0 {
		return nil
	}
	slices.SortStableFunc(known, func(a, b stages.AvoidedCrossing) int { return cmp.Compare(a.Gap.Value, b.Gap.Value) })
	rows := [][]string{{"crossing of", strings.TrimSuffix("bias, "+known[0].Bias.Unit, ", "), "frequency, GHz", "gap, GHz"}}
	for _, c := range known[:min(len(known), mostCrossings)] {
		rows = append(rows, []string{fmt.Sprintf("levels %d, %d", c.Levels[0], c.Levels[1]), estimateCell(c.Bias), estimateCell(c.Frequency), estimateCell(c.Gap)})
	}
	if more := len(known) - mostCrossings; more > 0 {
		rows = append(rows, []string{fmt.Sprintf("and %d wider", more)})
	}
	return rows
}
