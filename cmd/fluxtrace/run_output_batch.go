package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/view/report"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

func describeBatch(w io.Writer, outcome *pipeline.Outcome) {
	statuses, stages, warned := map[string]int{}, map[pipeline.Status]int{}, 0
	warnings := map[string]int{}
	for _, it := range outcome.Items {
		statuses[it.Status()]++
		count := 0
		for _, s := range it.Stages {
			stages[s.Status]++
			for _, warning := range s.Warnings() {
				warnings[s.Name+": "+warning]++
				count++
			}
		}
		warned += min(1, count)
	}
	if result, stage := chipOf(outcome); result != nil {
		describeChip(w, result, stage)
	} else {
		describeSpread(w, outcome.Items)
		describeWarnings(w, warnings)
	}
	if gathered := outcome.Gathered; gathered != nil {
		for _, s := range gathered.Stages {
			stages[s.Status]++
		}
		describeExpect(w, gathered)
	}
	fmt.Fprintf(w, "%s: %d ok, %d failed, %d with an unmet expect line; %d with warnings\n",
		plural(len(outcome.Items), "item"), statuses["ok"], statuses["failed"], statuses["unmet"], warned)
	describeTrust(w, outcome.Items)
	fmt.Fprintf(w, "stages: %d ran, %d cached\n", stages[pipeline.Ran], stages[pipeline.Cached])
}

// describeTrust counts the items that have a verdict, and names those that are not trusted.
func describeTrust(w io.Writer, items []*pipeline.Item) {
	const named = 5
	trusted, undetermined := 0, 0
	var untrusted []string
	for _, it := range items {
		switch good, stated := it.Trusted(); {
		case !stated || it.Failed():
		case !good:
			untrusted = append(untrusted, it.Name)
		default:
			trusted++
			var tables []report.Table
			for _, s := range it.Stages {
				table, _ := report.ReadTable(s.Result) // the item's report has warned of one that cannot be read
				tables = append(tables, table)
			}
			undetermined += report.Undetermined(tables...)
		}
	}
	var parts []string
	if trusted > 0 {
		parts = append(parts, fmt.Sprintf("%d trusted, with %s undetermined", trusted, plural(undetermined, "value")))
	}
	if untrusted != nil {
		parts = append(parts, fmt.Sprintf("%d NOT TRUSTED: %s", len(untrusted), wording.Some(untrusted, named)))
	}
	if parts != nil {
		printWrapped(w, "verdict:", strings.Join(parts, "; "))
	}
}

// describeWarnings shows the commonest warnings, given how many items have each.
func describeWarnings(w io.Writer, counts map[string]int) {
	const shown = 3
	texts := slices.Sorted(maps.Keys(counts))
	slices.SortStableFunc(texts, func(a, b string) int { return counts[b] - counts[a] })
	for _, text := range texts[:min(shown, len(texts))] {
		printWrapped(w, "  warning for "+plural(counts[text], "item")+",", text)
	}
	if len(texts) > shown {
		fmt.Fprintf(w, "  and %s in the summary\n", plural(len(texts)-shown, "other warning"))
	}
	if len(texts) > 0 {
		fmt.Fprintln(w)
	}
}

// describeSpread shows each fitted parameter's median and range over the trusted results that fix it.
func describeSpread(w io.Writer, items []*pipeline.Item) {
	type column struct{ name, unit string }
	var columns []column
	values, doubtful, untrusted := map[column][]float64{}, map[column]int{}, map[column]int{}
	for _, it := range items {
		for _, s := range it.Stages {
			trusted, stated := s.Trusted()
			for _, p := range s.Parameters() {
				c := column{s.Name + "." + p.Name, p.Unit}
				if p.Fixed {
					continue
				}
				if len(values[c])+doubtful[c]+untrusted[c] == 0 {
					columns = append(columns, c)
				}
				switch {
				case stated && !trusted:
					untrusted[c]++
				case p.Undetermined || p.OnBound:
					doubtful[c]++
				default:
					values[c] = append(values[c], p.Value)
				}
			}
		}
	}
	if columns == nil {
		return
	}
	rows := [][]string{{"", "median", "least", "most", "", "items"}}
	for _, c := range columns {
		sorted := slices.Sorted(slices.Values(values[c]))
		n := len(sorted)
		row := []string{c.name, "", "", "", c.unit, strconv.Itoa(n)}
		if n > 0 {
			for i, value := range []float64{(sorted[(n-1)/2] + sorted[n/2]) / 2, sorted[0], sorted[n-1]} {
				row[1+i] = strconv.FormatFloat(value, 'g', 6, 64)
			}
		}
		if doubtful[c] > 0 {
			row[5] += fmt.Sprintf(", without %d UNDETERMINED or ON A BOUND", doubtful[c])
		}
		if untrusted[c] > 0 {
			row[5] += fmt.Sprintf(", without %d NOT TRUSTED", untrusted[c])
		}
		rows = append(rows, row)
	}
	printTable(w, rows)
	fmt.Fprintln(w)
}
