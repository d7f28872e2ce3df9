package pipeline

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// This file reads a foreach table in which several rows make one item.

// Rows is a recipe's `rows`: how several rows of its foreach table make one item. A stage that has no input and uses a
// column is repeated for each row, as <stage>_1, <stage>_2 and so on. So is each stage after it, up to one that takes
// a list under `from`.
type Rows struct {
	GroupBy string `yaml:"group_by" recipe:"required"` // the column that names each row's item
	// A var that maps each column which the recipe does not use to its cell, with the heading's unit. An empty cell
	// is 0, and a column that is 0 in all of an item's rows is left out for that item. In a stage that gathers all
	// items, the var lists the headings.
	Others string   `yaml:"others"`
	OneIs  string   `yaml:"one_is"` // a word that just one of the others holds in each row
	Skip   []string `yaml:"skip"`   // columns that are not among the others, such as notes
}

// An itemRow is one of an item's rows. Its bindings lack the empty cells.
type itemRow struct {
	Place    *yaml.Node
	Bindings []binding
}

func (r *Recipe) readRowsKey(node, foreach *yaml.Node) error {
	if isNull(node) {
		return nil
	}
	rows := &Rows{}
	switch err := decodeInto(node, rows); {
	case err != nil:
		return under("rows", err)
	case foreach.Kind != yaml.ScalarNode || isNull(foreach):
		return atf(node, "rows says how to read a table, so the recipe needs one, as in foreach: scans.csv")
	case rows.Others != "" && !identifier.MatchString(rows.Others):
		return checkVarName(child(node, "others"))
	case rows.OneIs != "" && rows.Others == "":
		return atf(child(node, "one_is"), "one_is is about the columns of others, so name that var too")
	}
	r.source.Rows = rows
	return nil
}

// groupRows makes an item of the rows that have the same cell under GroupBy, in the order of their first rows.
func (r *Recipe) groupRows(columns []column, rows []row, place *yaml.Node) error {
	s, by := r.source, r.source.Rows.GroupBy
	named := slices.IndexFunc(columns, func(c column) bool { return c.name == by })
	if named < 0 {
		return atf(place, "no column is called %q, which group_by names", by)
	}
	others := s.markColumns(columns)
	if s.Rows.OneIs != "" && others == nil {
		return atf(place, "no column is left to hold the word %s", s.Rows.OneIs)
	}
	r.Foreach, r.items = []string{by}, nil
	positions := map[string]int{}
	for _, row := range rows {
		at := &yaml.Node{Line: place.Line, Column: row.line}
		name := row.cell(named)
		if name == "" {
			return atf(at, "the cell under %q is empty", by)
		}
		cells, err := s.rowItem(columns, row.withoutBlankMarks(), at)
		if err == nil {
			err = s.checkOthers(cells.Bindings, others)
		}
		if err != nil {
			return At(at, err)
		}
		if _, seen := positions[name]; !seen {
			identity := []binding{{by, textNode(name, at)}}
			positions[name] = len(r.items)
			r.items = append(r.items, item{Name: itemName(identity), Bindings: identity})
		}
		it := &r.items[positions[name]]
		it.Rows = append(it.Rows, itemRow{at, slices.DeleteFunc(cells.Bindings,
			func(b binding) bool { return b.Name == by })})
	}
	if s.Rows.Others != "" {
		r.collectOthers(others, place)
	}
	return nil
}

// blankMark is what R, NumPy, spreadsheets and people write into a cell that has no value.
var blankMark = regexp.MustCompile(`^(?:NA|(?i:nan|#?n/a)|-)$`)

func (r row) withoutBlankMarks() row {
	cells := make([]string, len(r.cells))
	for i, cell := range r.cells {
		cells[i] = blankMark.ReplaceAllString(cell, "")
	}
	return row{r.line, cells}
}

// markColumns notes the recipe's own columns, and returns the others.
func (s *source) markColumns(columns []column) (others []*column) {
	for i := range columns {
		c := &columns[i]
		c.sparse = true
		switch {
		case c.name == s.Rows.GroupBy:
			c.used = false // a name stays as it is, whatever number it looks like
		case c.used:
			s.Columns = append(s.Columns, c.name)
		case c.name != "" && s.Rows.Others != "" && !slices.Contains(s.Rows.Skip, c.name):
			c.name, c.used = spelt(c.name), true
			others = append(others, c)
		default:
			c.name = ""
		}
	}
	return others
}

var cellUnit = regexp.MustCompile(`^([-+\x{2212}]?[\d.]+(?:[eE][-+]?\d+)?|\pL+ ) *(\pL.*)?$`)

// splitUnit parts a cell such as "0.3 V" or "bias V".
func splitUnit(cell string) (value, unit string) {
	if parts := cellUnit.FindStringSubmatch(cell); parts != nil {
		return strings.TrimSpace(parts[1]), parts[2]
	}
	return cell, ""
}

// checkOthers wants one unit for each column, and the word OneIs once. It leaves the cells without their units.
func (s *source) checkOthers(cells []binding, others []*column) error {
	var marked []string
	for _, c := range others {
		node := bound(cells, c.name)
		if node == nil {
			continue
		}
		value, unit := splitUnit(textOf(node))
		c.unit = cmp.Or(c.unit, unit)
		if unit != "" && unit != c.unit {
			return fmt.Errorf("%s is in %s here, but its column is in %s; give it one unit", c.name, unit, c.unit)
		}
		if s.Rows.OneIs != "" && strings.EqualFold(value, s.Rows.OneIs) {
			value, marked = s.Rows.OneIs, append(marked, c.name)
		}
		*node = *textNode(value, node)
	}
	switch {
	case s.Rows.OneIs == "" || len(marked) == 1:
		return nil
	case marked == nil:
		return fmt.Errorf("the row has no cell that says %s; it needs one", s.Rows.OneIs)
	}
	return fmt.Errorf("the row says %s under %s; only one cell may", s.Rows.OneIs, strings.Join(marked, " and "))
}

// collectOthers puts each row's other cells into one var. An item leaves out the columns that it has only zeros in,
// so that a new column computes only the items that use it.
func (r *Recipe) collectOthers(others []*column, header *yaml.Node) {
	s := r.source
	s.Columns = append(s.Columns, s.Rows.Others)
	s.Headings = &yaml.Node{Kind: yaml.SequenceNode, Line: header.Line, Column: header.Column}
	isOther := map[string]bool{}
	for _, c := range others {
		isOther[c.name] = true
		s.Headings.Content = append(s.Headings.Content, textNode(strings.TrimSpace(c.name+" "+c.unit), header))
	}
	for _, it := range r.items {
		filled := map[string]bool{}
		for _, row := range it.Rows {
			for _, b := range row.Bindings {
				number, isNumber := parseNumber(b.Value.Value)
				filled[b.Name] = filled[b.Name] || !isNumber || number != 0
			}
		}
		for k, row := range it.Rows {
			cells := &yaml.Node{Kind: yaml.MappingNode, Line: row.Place.Line, Column: row.Place.Column}
			for _, c := range others {
				if filled[c.name] {
					value := cmp.Or(bound(row.Bindings, c.name), &yaml.Node{Value: "0"}).Value
					withUnit := textNode(strings.TrimSpace(value+" "+c.unit), row.Place)
					cells.Content = append(cells.Content, textNode(c.name, row.Place), withUnit)
				}
			}
			own := slices.DeleteFunc(row.Bindings, func(b binding) bool { return isOther[b.Name] })
			it.Rows[k].Bindings = append(slices.Clone(own), binding{s.Rows.Others, cells})
		}
	}
}

func textNode(text string, place *yaml.Node) *yaml.Node {
	return &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str", Value: text, Line: place.Line, Column: place.Column}
}

// bound returns a var's value, or nil.
func bound(bindings []binding, name string) *yaml.Node {
	if i := slices.IndexFunc(bindings, func(b binding) bool { return b.Name == name }); i >= 0 {
		return bindings[i].Value
	}
	return nil
}

// rowScope is that of a stage that is repeated for a row.
func (s *source) rowScope(it item, row itemRow) *scope {
	vars := s.scope(slices.Concat(it.Bindings, row.Bindings))
	for _, name := range s.Columns {
		if vars.vars[name] == nil {
			empty := fmt.Errorf("the cell under %q is empty, and vars gives it no default", name)
			vars.refuse(name, At(row.Place, &noValueError{empty}))
		}
	}
	return vars
}

// itemScope is that of the other stages. There a column has a value if all the item's rows that fill it agree.
func (s *source) itemScope(it item) *scope {
	if it.Rows == nil {
		return s.scope(it.Bindings)
	}
	merged := itemRow{Place: it.Rows[0].Place}
	differing := map[string]error{}
	for _, row := range it.Rows {
		for _, b := range row.Bindings {
			switch first := bound(merged.Bindings, b.Name); {
			case first == nil:
				merged.Bindings = append(merged.Bindings, b)
			case textOf(first) != textOf(b.Value) && differing[b.Name] == nil:
				differing[b.Name] = atf(row.Place, "%s is %.60s here, but %.60s in an earlier row of %s",
					b.Name, textOf(b.Value), textOf(first), it.label())
			}
		}
	}
	vars := s.rowScope(it, merged)
	for name, err := range differing {
		vars.refuse(name, err)
	}
	return vars
}

// repeatedStages names the stages that are there once for each row of an item.
func (r *Recipe) repeatedStages() (names []string) {
	s := r.source
	for grown := s.Rows != nil; grown; {
		grown = false
		for key, written := range pairs(s.Stages) {
			from, kind := child(written, "from"), r.kindOf(written)
			starts := from == nil && s.usesColumn(written, map[string]bool{})
			follows := from != nil && slices.Contains(names, from.Value) && kind != nil && !kind.Joins && !kind.Gathers
			if (starts || follows) && !slices.Contains(names, key.Value) {
				names, grown = append(names, key.Value), true
			}
		}
	}
	return names
}

// usesColumn follows vars that use vars. It looks at each only once, since they can multiply or form a cycle.
func (s *source) usesColumn(node *yaml.Node, seen map[string]bool) bool {
	for _, name := range referencedVars(node) {
		if seen[name] {
			continue
		}
		seen[name] = true
		if inner := s.Vars[name]; slices.Contains(s.Columns, name) || inner != nil && s.usesColumn(inner, seen) {
			return true
		}
	}
	return false
}

// kindOf returns the kind that a stage's `use` spells out, or nil.
func (r *Recipe) kindOf(written *yaml.Node) *Kind {
	use := child(written, "use")
	if i := slices.IndexFunc(r.kinds, func(k *Kind) bool { return use != nil && k.Name == use.Value }); i >= 0 {
		return r.kinds[i]
	}
	return nil
}

func rowStage(stage string, row int) string { return fmt.Sprint(stage, "_", row+1) }

// writeOut returns an item's steps for one stage of the recipe, with their settings but not yet decoded.
func (s *source) writeOut(it item, vars *scope, name string, written *yaml.Node) (steps []*step, err error) {
	if !slices.Contains(s.Repeated, name) {
		single := &step{name: name, written: name}
		if single.node, err = vars.substitute(written); err == nil {
			s.joinRows(single.node, len(it.Rows))
		}
		return []*step{single}, err
	}
	for k, row := range it.Rows {
		repeat := &step{name: rowStage(name, k), written: name, row: row.Place}
		if child(s.Stages, repeat.name) != nil {
			return nil, errors.New("it is repeated as " + repeat.name + ", which is another stage's name")
		}
		if repeat.node, err = s.rowScope(it, row).substitute(written); err != nil {
			return nil, err
		}
		if from := child(repeat.node, "from"); from != nil {
			from.Value = rowStage(from.Value, k)
		}
		steps = append(steps, repeat)
	}
	return steps, nil
}

// joinRows lets `from` list all the repeats of each repeated stage that it names.
func (s *source) joinRows(node *yaml.Node, rows int) {
	from := child(node, "from")
	if from == nil {
		return
	}
	entries := from.Content
	if from.Kind == yaml.ScalarNode {
		entries = []*yaml.Node{from}
	}
	if !slices.ContainsFunc(entries, func(entry *yaml.Node) bool { return slices.Contains(s.Repeated, entry.Value) }) {
		return
	}
	all := yaml.Node{Kind: yaml.SequenceNode, Line: from.Line, Column: from.Column}
	for _, entry := range entries {
		if !slices.Contains(s.Repeated, entry.Value) {
			all.Content = append(all.Content, new(*entry))
			continue
		}
		for k := range rows {
			all.Content = append(all.Content, textNode(rowStage(entry.Value, k), entry))
		}
	}
	*from = all
}
