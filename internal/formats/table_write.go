package formats

import "strings"

var inOneCell = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ", `"`, "'")

// writeRow writes cells as a line of a text table, padded to a width.
func writeRow(text *strings.Builder, cells []string, width int) {
	for i := range width {
		if i > 0 {
			text.WriteByte('\t')
		}
		if i < len(cells) {
			text.WriteString(inOneCell.Replace(cells[i]))
		}
	}
	text.WriteByte('\n')
}

// maxColumns is the most that a table of one column for each quantity may have.
const maxColumns = 200

// maxSheetCells is the most cells that are written as a text table.
const maxSheetCells = 1 << 25
