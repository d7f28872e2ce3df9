package table

import (
	"slices"
	"strings"

	"fluxtrace/internal/formats/naming"
	"fluxtrace/internal/formats/pick"
)

// A Section is a stretch of rows, with the lines of text that stand straight above it.
type Section struct {
	Lead []Line
	// From and To are its place in the text, with the lead, and FirstLine the number of its first line.
	From, To, FirstLine int
	// Bare says that its first row holds no word, as a title with numbers would.
	Bare bool
}

// Sections cuts a text wherever comments or words follow rows. Each may be a table of its own, as where a
// program wrote several blocks into one file.
func Sections(text string) []Section {
	sections := []Section{{To: len(text), FirstLine: 1}}
	var lead []Line
	begun := false
	for line := range lines(text, 1) {
		if line.Comment() || !holdsNumbers(line.Text) {
			lead = append(lead, line)
			continue
		}
		switch last := &sections[len(sections)-1]; {
		case !begun:
			last.Lead, last.Bare = lead, bare(line)
		case lead != nil:
			last.To = lead[0].offset
			sections = append(sections, Section{lead, lead[0].offset, len(text), lead[0].Number, bare(line)})
		}
		begun, lead = true, nil
	}
	return sections
}

func bare(row Line) bool {
	return !slices.ContainsFunc(strings.FieldsFunc(strings.ReplaceAll(row.Text, `"`, ""), isSeparator), IsWord)
}

// holdsNumbers reports whether a line has two or more, however its cells are parted.
func holdsNumbers(text string) bool {
	twice := func(isNumber func(cell string) bool) bool {
		numbers := 0
		for cell := range strings.FieldsFuncSeq(text, isSeparator) {
			if numbers += pick.Point(isNumber(cell)); numbers == 2 {
				return true
			}
		}
		return false
	}
	// Nearly all rows pass the first test, which is far quicker.
	return twice(func(cell string) bool { _, ok := plain(cell); return ok }) ||
		twice(func(cell string) bool { return classify(strings.Trim(cell, `"`)) == numberCell })
}

// Content is a line's text without the marks of a comment, and without quotes and empty cells round it.
func (l Line) Content() string { return strings.Trim(l.Text, "#%!/\" \t,;|") }

// CheckOneHeader refuses a comment among the rows that names the columns anew, with other units or in another order.
func (t *Table) CheckOneHeader(head Header, known func(name string) bool) error {
	seen := map[string]bool{}
	for line := range lines(t.body, t.firstLine) {
		if !line.Comment() || t.headings[line.Text] || seen[line.Text] || len(seen) > maxAbove {
			continue
		}
		seen[line.Text] = true
		for _, cells := range t.Splits(line) {
			if len(cells) == len(head.Names) && len(pick.Filter(cells, known)) >= 2 && head.contradicts(cells) {
				return Row{Line: line.Number}.Errorf("this header differs from the one on line %d; "+
					"give the blocks the same columns and units, or a file each", head.Line)
			}
		}
	}
	return nil
}

// contradicts reports whether other headings give one of the header's names another place or another unit.
func (h Header) contradicts(headings []string) bool {
	for i, own := range h.Names {
		name, unit := naming.SplitUnit(own)
		for k, heading := range headings {
			otherName, otherUnit := naming.SplitUnit(heading)
			if otherName == name && h.Name(k) != heading && (k != i || otherUnit != unit && otherUnit != "") {
				return !slices.ContainsFunc(headings, Prose.MatchString)
			}
		}
	}
	return false
}
