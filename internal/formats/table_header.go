package formats

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/formats/table"
)

// A header is the names of a table's columns, each with its unit. names is nil where the table has none.
type header struct {
	line       int
	names      []string
	recognised int // names that say what their column holds
}

func (h header) name(i int) string { return table.Row{Cells: h.names}.Cell(i) }

func (h header) describe(i int) string {
	if h.name(i) == "" {
		return fmt.Sprint("column ", i+1)
	}
	return fmt.Sprintf("column %q", h.name(i))
}

func (h header) mismatch(t *table.Table) error {
	row := t.First()
	if len(table.Filled(row.Cells)) > len(h.names) {
		return fmt.Errorf("the header on line %d does not fit the rows: %w", h.line, tooManyCells(t, row, len(h.names)))
	}
	return row.Errorf("the row has %d cells, but the header on line %d has %d; put quotes round names that hold spaces",
		len(row.Cells), h.line, len(h.names))
}

// arrayNames returns a name for each column that no other has, and without the "/" that marks a group.
func (h header) arrayNames(width int) []string {
	names := make([]string, width)
	for i := range names {
		name := h.name(i)
		if strings.Contains(name, "/") {
			name, _ = splitUnit(name)
			name = strings.ReplaceAll(name, "/", " ")
		}
		if name == "" {
			name = fmt.Sprint("column ", i+1)
		}
		for slices.Contains(names[:i], name) {
			name = fmt.Sprintf("column %d: %s", i+1, name)
		}
		names[i] = name
	}
	return names
}

// prose is words that show a line to be a sentence, though it has as many words as the table has columns.
var prose = regexp.MustCompile(`(?i)^(vs\.?|versus|against|over|of|on|at|and|the|by|for|with|from|[^=]*=.*|.*:)$`)

// findHeader picks the line above a table that names its columns: the one with the most names that are known, and
// of those the nearest. Comments count only where no plain line names any.
func findHeader(t *table.Table, known func(name string) bool) (header, error) {
	width := len(table.Filled(t.First().Cells))
	var best, misfit header
	var units []string
	bestScore := -1
	for _, line := range slices.Backward(t.Above) {
		ways := t.Splits(line)
		// A header that is cut just as the rows are needs no other way, though their last cells are empty.
		asTheRows := len(ways) > 0 && len(ways[0]) == len(t.Numeric) && !t.Aligned()
		if i := slices.IndexFunc(ways, func(cells []string) bool { return len(cells) == width }); (i == 0 || asTheRows) && !line.Comment() {
			ways = ways[:1]
		} else if i >= 0 {
			ways = filter(ways, func(cells []string) bool { return len(cells) == width })
		}
		for _, cells := range ways {
			h := header{line: line.Number, names: cells, recognised: len(filter(cells, known))}
			if isUnitRow(cells) && len(cells) <= len(t.Numeric) && (h.recognised < 2 || !slices.Contains(cells, "I")) {
				if best.names == nil && units == nil && (len(cells) >= width || !t.Aligned() && !line.Comment()) {
					units = cells
				}
				break
			}
			words := len(filter(cells, table.IsWord))
			if words < 2 || 2*words <= len(filter(cells, func(cell string) bool { return cell != "" })) || slices.ContainsFunc(cells, prose.MatchString) {
				continue
			}
			if len(cells) == width-1 && hasRowNames(t) {
				h.names = append([]string{""}, cells...)
			}
			// Empty cells at a row's end are often left off, so a header may be the longer.
			fits := len(h.names) == width || len(h.names) > width && (len(h.names) <= len(t.Numeric) || !line.Comment() && h.recognised >= 2) ||
				len(h.names) < width && h.recognised >= 2 && !t.Aligned() && !slices.Contains(t.Numeric[min(len(h.names), len(t.Numeric)):], true)
			score := 4*h.recognised + 2*point(len(h.names) == width) + point(words == len(cells)) + 1000*point(!line.Comment() && h.recognised >= 2)
			if fits && score > bestScore {
				best, bestScore = h, score
			} else if !fits && !line.Comment() && h.recognised >= 2 && misfit.names == nil {
				misfit = h
			}
		}
	}
	if listed := listedColumns(t, width); best.recognised < 2 && listed.names != nil {
		listed.recognised = len(filter(listed.names, known))
		return listed, nil
	}
	if best.recognised < 2 && misfit.line > best.line {
		return best, misfit.mismatch(t)
	}
	return best.withUnits(units), best.checkNoRowLost(t)
}

// checkNoRowLost refuses a line between the header and the first sound row that may be a damaged row.
func (h header) checkNoRowLost(t *table.Table) error {
	for _, line := range t.Above {
		if h.recognised < 2 || line.Number <= h.line || line.Comment() {
			continue
		}
		if ways := t.Splits(line); len(ways) > 0 && !isUnitRow(ways[0]) &&
			slices.ContainsFunc(ways[0], func(cell string) bool { return cell != "" && !table.IsWord(cell) }) {
			return errNotARow(table.Row{Line: line.Number, Cells: ways[0]})
		}
	}
	return nil
}

// withUnits adds a row of units to the names. Such a row alone still tells the columns apart.
func (h header) withUnits(units []string) header {
	for i, cell := range units {
		if i >= len(h.names) {
			h.names = append(h.names, "")
		}
		unit := standardUnit(strings.Trim(cell, "()[]"))
		if _, own := splitUnit(h.names[i]); unit != "" && own == "" {
			if h.names[i] == "" {
				h.names[i] = fmt.Sprint("column ", i+1)
			}
			h.names[i] += " (" + unit + ")"
		}
	}
	return h
}

func isUnitRow(cells []string) bool {
	units := 0
	for _, cell := range cells {
		bare := strings.Trim(cell, "()[]")
		switch unit := standardUnit(bare); {
		case slices.Contains(suffixUnits, unit), slices.Contains(otherUnits, unit):
			units++
		case unit != "" && len(bare) != len(cell)-2 && !arbitraryUnit.MatchString(unit):
			return false
		}
	}
	return units > 0
}

var arbitraryUnit = regexp.MustCompile(`(?i)^(a\.? ?u\.?|arb.*|counts?|lin(ear)?|degrees?|°|%|volts?|adc.*|.*_?0)$`)

// hasRowNames reports whether the first column numbers the rows. R writes no heading for it.
func hasRowNames(t *table.Table) bool {
	n := 0
	for row := range t.Rows() {
		if n++; row.Cell(0) != strconv.Itoa(n) || n > 3 {
			break
		}
	}
	return n > 3
}

var (
	columnEntry = regexp.MustCompile(`(?i)^\W*col(?:umn)?\.? ?(\d+)\s*[:=]\s*(.*?)\s*$`)
	nameEntry   = regexp.MustCompile(`^\W*name:\s*(.*?)\s*$`)
)

// listedColumns reads comments such as "# Column 1: bias (V)". QTLab puts the name on a line of its own below.
func listedColumns(t *table.Table, width int) header {
	var h header
	for _, line := range t.Above {
		if parts := columnEntry.FindStringSubmatch(line.Text); parts != nil && parts[1] == strconv.Itoa(len(h.names)+1) {
			h.line, h.names = line.Number, append(h.names, parts[2])
		} else if parts := nameEntry.FindStringSubmatch(line.Text); parts != nil && h.names != nil && h.names[len(h.names)-1] == "" {
			h.names[len(h.names)-1] = parts[1]
		}
	}
	if len(h.names) != width {
		return header{}
	}
	return h
}
