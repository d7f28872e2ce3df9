// Package table finds the rows of numbers in a text file, whichever program or person wrote it. It knows
// separators, decimal marks, comments and titles, and leaves what the columns mean to its caller.
package table

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
)

// A Table is the body of a text file, and the lines round it.
type Table struct {
	// Above is the titles, comments and headers before the first row, and Below the text after the last.
	Above, Below []Line
	// Numeric has an entry for each cell of a usual row: whether that column holds numbers, or else nothing.
	Numeric []bool

	dialect
	body      string
	firstLine int
	headings  map[string]bool // the text of Above, which files that were joined repeat
}

// A Row is a line of the body, cut into cells without their quotes and the spaces round them.
type Row struct {
	Line  int
	Cells []string
}

// Cell returns cell i, which is empty past the row's end.
func (r Row) Cell(i int) string {
	if i < 0 || i >= len(r.Cells) {
		return ""
	}
	return r.Cells[i]
}

// Errorf blames the row.
func (r Row) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: %w", r.Line, fmt.Errorf(format, args...))
}

// ErrNoRows says that a text has no line with two or more numbers.
var ErrNoRows = errors.New("found no rows of two or more numbers, parted by commas, semicolons, tabs or spaces")

// maxAbove bounds the lines that are kept of what stands round the body.
const maxAbove = 1000

// Parse finds the table in a text, whose lines end in "\n".
func Parse(text string) (*Table, error) { return ParseFrom(text, 1) }

// ParseFrom is Parse for a part of a file, which starts on the given line.
func ParseFrom(text string, firstLine int) (*Table, error) {
	text = joinQuotedLines(text)
	t := &Table{headings: map[string]bool{}}
	if t.dialect, t.Numeric = detect(sample(text)); t.Numeric == nil {
		return nil, ErrNoRows
	}
	start, found := t.findStart(text, firstLine)
	if !found {
		return nil, ErrNoRows
	}
	t.firstLine = start.Number
	t.body = text[start.offset:]
	for _, line := range t.Above {
		if t.count(t.split(line.Text, nil)).numbers < 2 {
			t.headings[line.Text] = true
		}
	}
	t.cutFooter()
	return t, nil
}

// findStart returns the body's first line, and fills in Above.
func (t *Table) findStart(text string, firstLine int) (start Line, found bool) {
	var cells []string
	// Rows with a fault, straight before the first sound one, belong to the body, so that they are reported.
	pending := -1
	for line := range lines(text, firstLine) {
		if pending < 0 && len(t.Above) >= 2*maxAbove {
			t.Above = slices.Delete(t.Above, 0, maxAbove)
		}
		if !line.Comment() {
			cells = t.split(line.Text, cells)
			switch n := t.count(cells); {
			case n.numbers >= 2 && n.words == 0 && len(cells) == len(t.Numeric):
				if pending >= 0 {
					line, t.Above = t.Above[pending], t.Above[:pending]
				}
				return line, true
			case n.numbers <= n.words || t.startsWithWord(cells) && len(cells) != len(t.Numeric):
				pending = -1
			case pending < 0:
				pending = len(t.Above)
			}
		}
		t.Above = append(t.Above, line)
	}
	if pending >= 0 {
		start, t.Above = t.Above[pending], t.Above[:pending]
	}
	return start, pending >= 0
}

// cutFooter moves the lines of text at the body's end to Below.
func (t *Table) cutFooter() {
	end := len(t.body)
	for end > 0 {
		start := strings.LastIndexByte(t.body[:end], '\n') + 1
		if line := (Line{Text: t.body[start:end]}); !isBlank(line.Text) && !line.Comment() {
			cells := t.split(line.Text, nil)
			if n := t.count(cells); n.numbers >= 2 || n.numbers == 1 && !t.startsWithWord(cells) {
				break
			}
		}
		end = max(start-1, 0)
	}
	for line := range lines(t.body[end:], t.firstLine+countLines(t.body[:end])) {
		if !line.Comment() && !t.headings[line.Text] && len(t.Below) < maxAbove {
			t.Below = append(t.Below, line)
		}
	}
	t.body = t.body[:end]
}

// A tally counts what a line holds in the columns of numbers.
type tally struct{ numbers, words int }

func (t *Table) count(cells []string) (n tally) {
	for i, cell := range cells {
		if i < len(t.Numeric) && !t.Numeric[i] {
			continue
		}
		switch classify(cell) {
		case numberCell:
			n.numbers++
		case wordCell:
			n.words++
		}
	}
	return n
}

// startsWithWord reports whether the first thing in the columns of numbers is text, as in "Span, 4, 6".
func (t *Table) startsWithWord(cells []string) bool {
	for i, cell := range cells[:min(len(cells), len(t.Numeric))] {
		if kind := classify(cell); t.Numeric[i] && kind != emptyCell {
			return kind == wordCell
		}
	}
	return false
}

// Rows yields the body's rows, without blank lines, comments and repeats of the header. The next row reuses Cells.
func (t *Table) Rows() iter.Seq[Row] {
	return func(yield func(Row) bool) {
		var cells []string
		for line := range lines(t.body, t.firstLine) {
			if line.Comment() || t.headings[line.Text] {
				continue
			}
			if cells = t.split(line.Text, cells); !yield(Row{line.Number, cells}) {
				return
			}
		}
	}
}

// First returns the body's first row.
func (t *Table) First() Row {
	for row := range t.Rows() {
		return row
	}
	return Row{}
}

// StartAfter drops the rows up to a line, which the caller has found to be a header.
func (t *Table) StartAfter(number int) {
	for line := range lines(t.body, t.firstLine) {
		if line.Number > number {
			t.body, t.firstLine = t.body[line.offset:], line.Number
			return
		}
	}
	t.body = ""
}

// MaxRows is no less than the number of rows.
func (t *Table) MaxRows() int { return strings.Count(t.body, "\n") + 1 }

// Bytes is the size of the body.
func (t *Table) Bytes() int { return len(t.body) }

// Filled returns cells without the empty ones at their end.
func Filled(cells []string) []string {
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}
