package pipeline

import (
	"errors"
	"fmt"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/textfile"
)

// This file serves those who write a recipe for a table.

// A TableColumn is one of a foreach table's, under the name of its var.
type TableColumn struct {
	Name  string
	Cells []string // one for each row
}

// TableColumns reads a table as foreach would in a recipe that has `rows` and uses these vars.
func TableColumns(path string, vars []string) ([]TableColumn, error) {
	raw, err := readSmallFile(path, maxTableBytes)
	if err != nil {
		return nil, fmt.Errorf("cannot read the table: %w", err)
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w; save the table as CSV", path, err)
	}
	s := &source{Path: path}
	place := &yaml.Node{Line: s.addOrigin(origin{Label: path})}
	columns, rows, err := splitTable(text, vars, place)
	if err != nil {
		return nil, s.explain(place, "", err)
	}
	for i, row := range rows {
		rows[i] = row.withoutBlankMarks()
	}
	var table []TableColumn
	for i, c := range columns {
		if c.name == "" {
			continue
		}
		column := TableColumn{Name: c.name}
		for _, row := range rows {
			column.Cells = append(column.Cells, row.cell(i))
		}
		table = append(table, column)
	}
	return table, nil
}

// A RowStage is a stage as it is repeated for one row of a table.
type RowStage struct {
	Item  string // the row's cell under group_by
	Row   string // its place, as in scans.csv:3
	Stage Stage  // checked, and with paths from the working directory
}

// RowStages returns all repeats of a stage, item by item.
func (r *Recipe) RowStages(name string) (all []RowStage, err error) {
	for _, it := range r.items {
		g, err := r.build(it)
		if err != nil {
			return nil, err
		}
		for _, s := range g.steps {
			if s.written == name && s.row != nil {
				all = append(all, RowStage{r.memberName(it), r.source.position(s.row.Line, s.row.Column), s.stage})
			}
		}
	}
	if all == nil {
		return nil, errors.New("the stage " + name + " is not repeated for each row")
	}
	return all, nil
}
