package table

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
)

// A Header is the names of a table's columns, each with its unit. Names is nil where the table has none.
type Header struct {
	Line       int
	Names      []string
	Recognised int // names that say what their column holds
}

// Name is the heading of column i, or empty.
func (h Header) Name(i int) string { return Row{Cells: h.Names}.Cell(i) }

// Describe names column i for a message.
func (h Header) Describe(i int) string {
	if h.Name(i) == "" {
		return fmt.Sprint("column ", i+1)
	}
	return fmt.Sprintf("column %q", h.Name(i))
}

// Mismatch words the error for a header that does not fit the rows.
func (h Header) Mismatch(t *Table) error {
	row := t.First()
	if len(Filled(row.Cells)) > len(h.Names) {
		return fmt.Errorf("the header on line %d does not fit the rows: %w", h.Line, TooManyCells(t, row, len(h.Names)))
	}
	return row.Errorf("the row has %d cells, but the header on line %d has %d; put quotes round names that hold spaces",
		len(row.Cells), h.Line, len(h.Names))
}

// ArrayNames returns a name for each column that no other has, and without the "/" that marks a group.
func (h Header) ArrayNames(width int) []string {
	names := make([]string, width)
	for i := range names {
		name := h.Name(i)
		if strings.Contains(name, "/") {
			name, _ = naming.SplitUnit(name)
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

// Prose is words that show a line to be a sentence, though it has as many words as the table has columns.
var Prose = regexp.MustCompile(`(?i)^(vs\.?|versus|against|over|of|on|at|and|the|by|for|with|from|[^=]*=.*|.*:)$`)

// FindHeader picks the line above a table that names its columns: the one with the most names that are known, and
// of those the nearest. Comments count only where no plain line names any.
func FindHeader(t *Table, known func(name string) bool) (Header, error) {
	width := len(Filled(t.First().Cells))
	var best, misfit Header
	var units []string
	bestScore := -1
	for _, line := range slices.Backward(t.Above) {
		ways := t.Splits(line)
		// A header that is cut just as the rows are needs no other way, though their last cells are empty.
		asTheRows := len(ways) > 0 && len(ways[0]) == len(t.Numeric) && !t.Aligned()
		if i := slices.IndexFunc(ways, func(cells []string) bool { return len(cells) == width }); (i == 0 ||
			asTheRows) && !line.Comment() {
			ways = ways[:1]
		} else if i >= 0 {
			ways = pick.Filter(ways, func(cells []string) bool { return len(cells) == width })
		}
		for _, cells := range ways {
			h := Header{Line: line.Number, Names: cells, Recognised: len(pick.Filter(cells, known))}
			if isUnitRow(cells) && len(cells) <= len(t.Numeric) && (h.Recognised < 2 || !slices.Contains(cells, "I")) {
				if best.Names == nil && units == nil && (len(cells) >= width || !t.Aligned() && !line.Comment()) {
					units = cells
				}
				break
			}
			words := len(pick.Filter(cells, IsWord))
			if words < 2 || 2*words <= len(pick.Filter(cells, func(cell string) bool { return cell != "" })) ||
				slices.ContainsFunc(cells, Prose.MatchString) {
				continue
			}
			if len(cells) == width-1 && hasRowNames(t) {
				h.Names = append([]string{""}, cells...)
			}
			// Empty cells at a row's end are often left off, so a header may be the longer.
			fits := len(h.Names) == width || len(h.Names) > width &&
				(len(h.Names) <= len(t.Numeric) || !line.Comment() && h.Recognised >= 2) ||
				len(h.Names) < width && h.Recognised >= 2 && !t.Aligned() &&
					!slices.Contains(t.Numeric[min(len(h.Names), len(t.Numeric)):], true)
			score := 4*h.Recognised + 2*pick.Point(len(h.Names) == width) + pick.Point(words == len(cells)) +
				1000*pick.Point(!line.Comment() && h.Recognised >= 2)
			if fits && score > bestScore {
				best, bestScore = h, score
			} else if !fits && !line.Comment() && h.Recognised >= 2 && misfit.Names == nil {
				misfit = h
			}
		}
	}
	if listed := listedColumns(t, width); best.Recognised < 2 && listed.Names != nil {
		listed.Recognised = len(pick.Filter(listed.Names, known))
		return listed, nil
	}
	if best.Recognised < 2 && misfit.Line > best.Line {
		return best, misfit.Mismatch(t)
	}
	return best.withUnits(units), best.checkNoRowLost(t)
}

// checkNoRowLost refuses a line between the header and the first sound row that may be a damaged row.
func (h Header) checkNoRowLost(t *Table) error {
	for _, line := range t.Above {
		if h.Recognised < 2 || line.Number <= h.Line || line.Comment() {
			continue
		}
		if ways := t.Splits(line); len(ways) > 0 && !isUnitRow(ways[0]) &&
			slices.ContainsFunc(ways[0], func(cell string) bool { return cell != "" && !IsWord(cell) }) {
			return ErrNotARow(Row{Line: line.Number, Cells: ways[0]})
		}
	}
	return nil
}

// withUnits adds a row of units to the names. Such a row alone still tells the columns apart.
func (h Header) withUnits(units []string) Header {
	for i, cell := range units {
		if i >= len(h.Names) {
			h.Names = append(h.Names, "")
		}
		unit := naming.StandardUnit(naming.WithoutBrackets(cell))
		if _, own := naming.SplitUnit(h.Names[i]); unit != "" && own == "" {
			if h.Names[i] == "" {
				h.Names[i] = fmt.Sprint("column ", i+1)
			}
			h.Names[i] += " (" + unit + ")"
		}
	}
	return h
}

func isUnitRow(cells []string) bool {
	units := 0
	for _, cell := range cells {
		bare := naming.WithoutBrackets(cell)
		switch unit := naming.StandardUnit(bare); {
		case slices.Contains(naming.SuffixUnits, unit), slices.Contains(naming.OtherUnits, unit):
			units++
		case unit != "" && utf8.RuneCountInString(bare) != utf8.RuneCountInString(cell)-2 &&
			!arbitraryUnit.MatchString(unit):
			return false
		}
	}
	return units > 0
}

var arbitraryUnit = regexp.MustCompile(`(?i)^(a\.? ?u\.?|arb.*|counts?|lin(ear)?|degrees?|°|%|volts?|adc.*|.*_?0)$`)

// hasRowNames reports whether the first column numbers the rows. R writes no heading for it.
func hasRowNames(t *Table) bool {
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
func listedColumns(t *Table, width int) Header {
	var h Header
	for _, line := range t.Above {
		if parts := columnEntry.FindStringSubmatch(line.Text); parts != nil &&
			parts[1] == strconv.Itoa(len(h.Names)+1) {
			h.Line, h.Names = line.Number, append(h.Names, parts[2])
		} else if parts := nameEntry.FindStringSubmatch(line.Text); parts != nil && h.Names != nil &&
			h.Names[len(h.Names)-1] == "" {
			h.Names[len(h.Names)-1] = parts[1]
		}
	}
	if len(h.Names) != width {
		return Header{}
	}
	return h
}

// UnitInTitles returns the unit of frequency that the nearest line above the table states, or "".
func (t *Table) UnitInTitles() string {
	for _, line := range slices.Backward(t.Above) {
		if unit := naming.UnitInTitle(line.Text); unit != "" {
			return unit
		}
	}
	return ""
}
