package table

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/textfile"
)

// maxTextBytes is the largest text table. Reading one takes about three times its size in memory.
const maxTextBytes = 2_000_000_000

// ReadText decodes a text file, in whichever encoding.
func ReadText(source *io.SectionReader) (string, error) {
	// The start is enough to refuse a large file of some other kind.
	head := make([]byte, min(source.Size(), 1024)&^3)
	if _, err := source.ReadAt(head, 0); err != nil && len(head) > 0 {
		return "", err
	}
	if _, err := textfile.Decode(head); errors.Is(err, textfile.ErrBinary) {
		return "", fmt.Errorf("not a format that can be read, and %w", err)
	}
	if source.Size() > maxTextBytes {
		return "", fmt.Errorf("a text table of %d bytes is past the limit of %d; save it as npz or HDF5", source.Size(),
			maxTextBytes)
	}
	raw := make([]byte, source.Size())
	if _, err := io.ReadFull(io.NewSectionReader(source, 0, source.Size()), raw); err != nil {
		return "", err
	}
	return textfile.Decode(raw)
}

// Find is ParseFrom, and warns of the text that it leaves out after it.
func Find(text string, firstLine int, remarks *remark.Remarks) (*Table, error) {
	if start := strings.TrimSpace(text); strings.HasPrefix(start, `{"`) || strings.HasPrefix(start, "{\n") ||
		strings.HasPrefix(start, "[[") {
		return nil, errors.New("this is JSON or a printed array, not a table; save the numbers as CSV or npz")
	}
	t, err := ParseFrom(text, firstLine)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(t.Below, func(l Line) bool { return strings.ContainsAny(l.Text, "0123456789") }); i >= 0 {
		remarks.Warn(remark.SkippedRows, "line %d is taken as text after the table, and left out: %.60q",
			t.Below[i].Number, t.Below[i].Text)
	}
	return t, nil
}

// ErrNotARow blames a line of words among the rows.
func ErrNotARow(row Row) error {
	return row.Errorf("%.60q is not a row of numbers; start the line with # if it is a comment",
		strings.Join(Filled(row.Cells), " "))
}

// TooManyCells blames a row that is longer than the others.
func TooManyCells(t *Table, row Row, most int) error {
	hint := ""
	if t.CommaSeparated() {
		hint = "; if its numbers have decimal commas, save the table with semicolons or with decimal points"
	}
	return row.Errorf("expected %d cells, but found %d%s", most, len(Filled(row.Cells)), hint)
}
