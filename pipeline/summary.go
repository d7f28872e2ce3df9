package pipeline

import (
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

const summaryName = "summary.csv"

// writeSummary writes a row for each item, with a value and an error for each parameter that any item has.
func (o *Outcome) writeSummary(w io.Writer) error {
	type parameter struct{ stage, name string }
	var parameters []parameter
	for _, it := range o.Items {
		for _, s := range it.Stages {
			for _, p := range s.Parameters() {
				if column := (parameter{s.Name, p.Name}); !slices.Contains(parameters, column) {
					parameters = append(parameters, column)
				}
			}
		}
	}
	header := []string{"item"}
	for _, name := range o.Recipe.Foreach {
		if slices.Contains([]string{"item", "status", "trusted", "warnings", "error"}, name) {
			name = "vars." + name
		}
		header = append(header, textCell(name))
	}
	header = append(header, "status", "trusted")
	for _, p := range parameters {
		name := p.stage + "." + p.name
		header = append(header, name, name+".stderr", name+".unit", name+".status")
	}
	table := csv.NewWriter(w)
	table.Write(append(header, "warnings", "error"))
	for i, it := range o.Items {
		cells := []string{it.Name}
		for _, b := range o.Recipe.items[i].Bindings {
			cells = append(cells, textCell(textOf(b.Value)))
		}
		trusted, _ := it.Trusted()
		cells = append(cells, it.Status(), strconv.FormatBool(trusted))
		found := map[parameter]Parameter{}
		var warnings []string
		for _, s := range it.Stages {
			for _, p := range s.Parameters() {
				found[parameter{s.Name, p.Name}] = p
			}
			for _, warning := range s.Warnings() {
				warnings = append(warnings, fmt.Sprintf("%s: %s", s.Name, warning))
			}
		}
		// The unit of a bias is each file's own, so it stands in the row and not in the header.
		for _, column := range parameters {
			if p, has := found[column]; has {
				cells = append(cells, numberCell(&p.Value), numberCell(p.Stderr), textCell(p.Unit), p.Status)
			} else {
				cells = append(cells, "", "", "", "")
			}
		}
		table.Write(append(cells, textCell(strings.Join(warnings, " | ")), textCell(strings.Join(it.Problems(), " | "))))
	}
	table.Flush()
	return table.Error()
}

// Status is "ok", "failed" where a stage has no result, or "unmet" where a line of expect is not met.
func (it *Item) Status() string {
	switch {
	case it.Failed():
		return "failed"
	case it.Unmet():
		return "unmet"
	}
	return "ok"
}

func numberCell(value *float64) string {
	if value == nil {
		return ""
	}
	return strconv.FormatFloat(*value, 'g', -1, 64)
}

// textCell keeps text on one line, and from being taken for a formula by a spreadsheet.
func textCell(text string) string {
	text = strings.Join(strings.FieldsFunc(text, func(c rune) bool { return c == '\n' || c == '\r' || c == '\t' }), " ")
	if _, isNumber := parseNumber(text); !isNumber && strings.IndexAny(strings.TrimSpace(text), "=+-@") == 0 {
		return "'" + text
	}
	return text
}
