package table

import "strings"

var inOneCell = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ", `"`, "'")

// WriteRow writes cells as a line of a text table, padded to a width.
func WriteRow(text *strings.Builder, cells []string, width int) {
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

// MaxColumns is the most that a table of one column for each quantity may have.
const MaxColumns = 200

// MaxSheetCells is the most cells that are written as a text table.
const MaxSheetCells = 1 << 25
