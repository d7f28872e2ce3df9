package table

import "strings"

// Vector reads a text with one number on each line, below an optional heading. It reports false for any other.
func Vector(text string) (heading string, numbers []Number, ok bool) {
	var d dialect
	var cells []string
	for line := range lines(text, 1) {
		cell := strings.Trim(trim(line.Text), `",;`)
		switch {
		case len(cells) == 0 && (line.Comment() || IsWord(cell)):
			heading = strings.TrimLeft(cell, "#%!/ ")
		case line.Comment():
		case classify(cell) == wordCell || strings.Contains(cell, " ") && !withUnit.MatchString(cell):
			return "", nil, false
		default:
			d.marks.learn(cell)
			cells = append(cells, cell)
		}
	}
	// A comma is then a decimal mark, unless it parts the cells of the heading too, or follows a row's number.
	parted := d.marks.commaGroups || strings.Contains(heading, ",") && d.marks.decimalComma
	if len(cells) < 2 || parted || len(cells) > 2 && strings.HasPrefix(cells[0], "0,") && strings.HasPrefix(cells[1], "1,") && strings.HasPrefix(cells[2], "2,") {
		return "", nil, false
	}
	for _, cell := range cells {
		n, err := d.Number(cell)
		if err != nil {
			return "", nil, false
		}
		numbers = append(numbers, n)
	}
	return heading, numbers, true
}
