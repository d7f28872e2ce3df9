package pipeline

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/suggest"
)

// A TableRow is a row of one of a recipe's `tables`: a value's name, or a map.
type TableRow struct {
	Value string `yaml:"value" recipe:"required"` // the stage and the value, as in fit.EJ or predict.half.f01
	Label string `yaml:"label"`                   // in place of its name; TeX stands between dollar signs
	Unit  string `yaml:"unit"`                    // to convert it to, such as MHz
}

// UnmarshalYAML reads either form.
func (r *TableRow) UnmarshalYAML(node *yaml.Node) error {
	type fields TableRow
	if node.Kind == yaml.MappingNode {
		return Decode(node, (*fields)(r))
	}
	return Decode(node, &r.Value)
}

// Stage names the one whose result has the row's value.
func (r TableRow) Stage() string {
	stage, _, _ := strings.Cut(r.Value, ".")
	return stage
}

// readTables needs the recipe's stages. Which values those have is known only once they have run.
func (r *Recipe) readTables(node *yaml.Node) error {
	if isNull(node) {
		return nil
	}
	if err := decodeInto(node, &r.Tables); err != nil {
		return err
	}
	for key, written := range pairs(node) {
		rows := r.Tables[key.Value]
		if !identifier.MatchString(key.Value) || windowsDevice.MatchString(key.Value) || len(rows) == 0 {
			return atf(key, "a table needs some rows, and a name of letters, digits and _ that can be a file's")
		}
		for i, row := range rows {
			if err := r.checkTableRow(row, rows[0]); err != nil {
				return At(nearest(written, fmt.Sprint(i)), err)
			}
		}
	}
	return nil
}

func (r *Recipe) checkTableRow(row, first TableRow) error {
	gathers := func(row TableRow) bool { return slices.Contains(r.source.Gathering, row.Stage()) }
	switch {
	case !strings.Contains(row.Value, "."):
		return fmt.Errorf("name the stage too, as in fit.%s", row.Value)
	case !slices.Contains(r.StageNames(), row.Stage()):
		return suggest.Unknown("stage", row.Stage(), r.StageNames())
	case gathers(row) != gathers(first):
		return errors.New("one table cannot have values of each item and of a stage that gathers all items")
	case strings.Count(row.Label, "$")%2 == 1:
		return errors.New("a $ in the label is not closed")
	}
	return nil
}
