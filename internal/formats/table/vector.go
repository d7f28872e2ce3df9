package table

import (
	"fmt"
	"slices"
	"strings"
)

// A Vector is a text with one number on each line, below an optional heading.
type Vector struct {
	Heading string
	Numbers []Number
}

// ParseVector returns nil, and no error, for a text that has several numbers on a line, or fewer than two in all.
func ParseVector(text string) (*Vector, error) {
	var d dialect
	var v Vector
	var cells []Line
	headed := false
	for line := range lines(text, 1) {
		line.Text = withoutRemark(strings.Trim(trim(line.Text), `",;`))
		switch word := IsWord(line.Text); {
		case len(cells) == 0 && line.Comment() && !headed:
			v.Heading = strings.TrimLeft(line.Text, "#%!/ ")
		case line.Comment():
		case severalNumbers(line.Text):
			return nil, nil
		case len(cells) == 0 && word && !(headed && strings.ContainsAny(line.Text, "0123456789")):
			v.Heading, headed = line.Text, true
		default:
			d.marks.learn(line.Text)
			cells = append(cells, line)
		}
	}
	// A comma is then a decimal mark, unless it parts the cells of the heading too, or follows a row's number.
	numbered := len(cells) > 2 && strings.HasPrefix(cells[0].Text, "0,") && strings.HasPrefix(cells[1].Text, "1,") &&
		strings.HasPrefix(cells[2].Text, "2,")
	if len(cells) < 2 || numbered || d.marks.commaGroups || strings.Contains(v.Heading, ",") && d.marks.decimalComma {
		return nil, nil
	}
	for _, cell := range cells {
		n, err := d.Number(cell.Text)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", cell.Number, err)
		}
		v.Numbers = append(v.Numbers, n)
	}
	return &v, nil
}

func isSeparator(r rune) bool { return r < 128 && slices.Contains(separators, byte(r)) }

// severalNumbers does not count "4,5", which may be one.
func severalNumbers(text string) bool {
	numbers := 0
	for cell := range strings.FieldsFuncSeq(text, isSeparator) {
		if classify(cell) == numberCell {
			numbers++
		}
	}
	return numbers > 1 && (IsWord(text) || strings.Contains(text, " "))
}

// withoutRemark drops a cell of words that follows a line's first cell.
func withoutRemark(text string) string {
	if at := strings.LastIndexAny(text, ",;\t"); at > 0 && IsWord(text) && IsWord(trim(text[at+1:])) &&
		!IsWord(text[:at]) {
		return text[:at]
	}
	return text
}
