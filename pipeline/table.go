package pipeline

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/textfile"
)

const maxTableBytes = 64 << 20

// A column of a foreach table gives one var.
type column struct {
	name   string // empty for a column with no heading
	unit   string
	used   bool // whether the recipe refers to it
	commas bool // whether commas part the cells, and so are not plainly the decimal mark
	sparse bool // whether an empty cell gives its var no value, and is no error
	points bool // whether its numbers have decimal commas, so that a point may group thousands
}

// A row is a line of a table, cut into trimmed cells.
type row struct {
	line  int
	cells []string
}

// cell is empty past the row's end.
func (r row) cell(i int) string {
	if i < len(r.cells) {
		return r.cells[i]
	}
	return ""
}

// readTable makes an item of each row of the table that node names, or of each group of rows.
func (r *Recipe) readTable(node *yaml.Node, referenced []string) error {
	r.table = r.source.locate(node, node.Value)
	raw, err := readSmallFile(r.table, maxTableBytes)
	if err != nil && strings.ContainsAny(node.Value, globMarks) {
		return fmt.Errorf("a glob needs a var to fill, as in foreach: {data: %q}", node.Value)
	} else if err != nil {
		return fmt.Errorf("cannot read the table: %w", err)
	}
	text, err := textfile.Decode(raw)
	if err != nil {
		return fmt.Errorf("%s: %w; save the table as CSV", r.table, err)
	}
	folders := []string{filepath.Dir(r.Path), filepath.Dir(r.table)}
	place := &yaml.Node{Line: r.source.addOrigin(origin{Label: r.table, Folders: folders, Literal: true})}
	if rows := r.source.Rows; rows != nil {
		referenced = slices.DeleteFunc(slices.Clone(referenced), func(name string) bool { return name == rows.Others })
		referenced = append(referenced, rows.GroupBy)
	}
	columns, rows, err := splitTable(text, referenced, place)
	if err != nil {
		return err
	}
	for _, c := range columns {
		if slices.Contains(r.Foreach, c.name) {
			return atf(place, "two columns are called %q", c.name)
		} else if c.name != "" {
			r.Foreach = append(r.Foreach, c.name)
		}
	}
	if r.source.Rows != nil {
		return r.groupRows(columns, rows, place)
	}
	r.items = nil
	firstCells := map[string]bool{}
	for _, row := range rows {
		place.Column = row.line
		it, err := r.source.rowItem(columns, row, place)
		if err != nil {
			return At(place, err)
		}
		r.items = append(r.items, it)
		firstCells[textOf(it.Bindings[0].Value)] = true
	}
	// Where the first column tells the rows apart, an item keeps its name when its other values are edited.
	for i, it := range r.items {
		if len(firstCells) == len(rows) {
			it.Bindings = it.Bindings[:1]
		}
		r.items[i].Name = itemName(it.Bindings)
	}
	return nil
}

var (
	decimalComma   = regexp.MustCompile(`^[-+\x{2212}]?\d+,\d+([eE][-+]?\d+)?( *[A-Za-zµμ%]+)?$`)
	thousands      = regexp.MustCompile(`^[-+]?[1-9]\d{0,2},\d{3}\b`)
	pointThousands = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}\.\d{3}( *[A-Za-zµμ%]+)?$`)
	leadingZero    = regexp.MustCompile(`^0\d`)
	headingUnit    = regexp.MustCompile(`^(.*?)\s*[(\[]([^()\[\]]+)[)\]]$`)
)

func (s *source) rowItem(columns []column, r row, place *yaml.Node) (item, error) {
	var it item
	if len(r.cells) > len(columns) {
		return it, fmt.Errorf("the row has %d cells, but the header has %d", len(r.cells), len(columns))
	}
	for i, c := range columns {
		cell := r.cell(i)
		value, fallback := &yaml.Node{Kind: yaml.ScalarNode, Tag: "!!str"}, s.Vars[c.name]
		switch {
		case c.name == "" || cell == "" && c.sparse:
			continue
		case fallback != nil && (fallback.Line < 0 || cell == "" && !isNull(fallback)): // --set wins over the table
			value = fallback
		case cell == "" && c.used:
			return it, fmt.Errorf("the cell under %q is empty, and vars gives it no default", c.name)
		default:
			if c.used && c.commas && thousands.MatchString(cell) {
				return it, fmt.Errorf("%q could be a decimal or a thousands comma; write it with a point, or without", cell)
			}
			if c.used && c.points && pointThousands.MatchString(cell) {
				return it, fmt.Errorf("%q could have a decimal or a thousands point, since its column has decimal commas; write it with a comma, or without", cell)
			}
			if c.used && decimalComma.MatchString(cell) {
				cell = strings.Replace(cell, ",", ".", 1)
			}
			if _, isNumber := parseNumber(cell); isNumber && c.unit != "" {
				cell += " " + c.unit
			}
			// A device called 007 or NULL keeps its name. Settings that want a number read one from text too.
			if value = parseValue(cell, place.Line); value.Kind == yaml.ScalarNode && (leadingZero.MatchString(cell) || isNull(value)) {
				value.Tag = "!!str"
			}
			value.Column = r.line
		}
		it.Bindings = append(it.Bindings, binding{c.name, value})
	}
	return it, nil
}

// splitTable takes as the header the row that names the most vars, with whichever separator makes it do so.
func splitTable(text string, referenced []string, place *yaml.Node) ([]column, []row, error) {
	const headerWithin = 50 // rows
	var best []column
	var separator rune
	most, headerLine := 0, 0
	for _, candidate := range ",;\t|" {
		rows, _ := readRows(text, candidate, headerWithin)
		for _, r := range rows {
			columns, used := readHeader(r.cells, referenced)
			if used > most {
				best, separator, most, headerLine = columns, candidate, used, r.line
			}
		}
	}
	if most == 0 {
		names := slices.Compact(slices.Sorted(slices.Values(referenced)))
		return nil, nil, atf(place, "no header names a var that the recipe uses (%s)", strings.Join(names, ", "))
	}
	// What stands above the header is a title, whose stray quotes must not matter.
	lines := strings.SplitAfterN(text, "\n", headerLine+1)
	body := strings.Repeat("\n", headerLine) + strings.Join(lines[headerLine:], "")
	rows, err := readRows(body, separator, maxItems+1)
	rows = slices.DeleteFunc(rows, func(r row) bool { return strings.HasPrefix(r.cells[0], "# ") || r.isComment(len(best)) })
	if parse, ok := errors.AsType[*csv.ParseError](err); ok {
		place.Column = parse.StartLine
		return nil, nil, At(place, parse.Err)
	}
	if len(rows) == 0 {
		return nil, nil, atf(place, "the table has no rows under its header")
	} else if len(rows) > maxItems {
		return nil, nil, atf(place, "the table has more than %d rows", maxItems)
	}
	for _, r := range rows {
		if place.Column = r.line; slices.ContainsFunc(r.cells, func(cell string) bool { return strings.Contains(cell, "\n") }) &&
			len(r.cells) < len(best) {
			return nil, nil, atf(place, "a quote is not closed")
		}
	}
	place.Column = headerLine
	for i := range best {
		best[i].commas = separator == ','
		best[i].points = slices.ContainsFunc(rows, func(r row) bool { return i < len(r.cells) && decimalComma.MatchString(r.cells[i]) })
	}
	return best, rows, nil
}

// isComment tells "#old row" from a device called "#3".
func (r row) isComment(columns int) bool {
	rest, marked := strings.CutPrefix(r.cells[0], "#")
	return marked && (len(r.cells) != columns || strings.IndexAny(rest, "0123456789") != 0)
}

// readRows skips empty rows, and drops the empty cells at the end of the others.
func readRows(text string, separator rune, limit int) ([]row, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.LazyQuotes, reader.TrimLeadingSpace = separator, -1, true, separator != '\t'
	var rows []row
	for len(rows) < limit {
		cells, err := reader.Read()
		if err == io.EOF {
			break
		} else if err != nil {
			return rows, err
		}
		line, _ := reader.FieldPos(0)
		filled := 0
		for i := range cells {
			if cells[i] = strings.TrimSpace(cells[i]); cells[i] != "" {
				filled = i + 1
			}
		}
		if filled > 0 {
			rows = append(rows, row{line, cells[:filled]})
		}
	}
	return rows, nil
}

// spelt gives a heading as the name of a var.
func spelt(heading string) string { return strings.NewReplacer(" ", "_", "-", "_").Replace(heading) }

func readHeader(cells, referenced []string) (columns []column, used int) {
	for _, cell := range cells {
		c := column{name: strings.TrimSpace(strings.TrimPrefix(cell, "#"))}
		if match := headingUnit.FindStringSubmatch(c.name); match != nil {
			c.name, c.unit = match[1], match[2]
		}
		asVar := spelt(c.name)
		i := slices.Index(referenced, asVar)
		if i < 0 {
			i = slices.IndexFunc(referenced, func(name string) bool { return strings.EqualFold(name, asVar) })
		}
		if i >= 0 {
			c.name, c.used = referenced[i], true
			used++
		}
		columns = append(columns, c)
	}
	return columns, used
}
