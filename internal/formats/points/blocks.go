package points

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats/remark"
	"fluxtrace/internal/formats/table"
)

// A block is a part of a file that is read as a table of its own.
type block struct {
	text      string
	firstLine int
	head      *table.Header // of an earlier block, if this one has none
	label
}

// A label is what a title such as "# Q2, f01" says of the rows beneath it.
type label struct{ qubit, line string }

var (
	qubitTitle = regexp.MustCompile(`(?i:\b(?:qubit|device|sample)\s*[:=]\s*([\w.-]+))|` +
		`\b(?i:qubit|device|sample)[ _]([A-Z]|[A-Za-z]*\d+)\b|\b((?i:qb?|qubit)\d+)\b`)
	lineTitle = regexp.MustCompile(`(?i)^(?:line|transition)\b[\s:=]*|\s+(?:line|transition)$`)
)

// labelIn reads the lines above some rows. Only one that says nothing else is a title.
func (q Request) labelIn(lead []table.Line) (l label) {
	for _, line := range lead {
		var own label
		text := line.Content()
		if parts := qubitTitle.FindStringSubmatch(text); parts != nil {
			own.qubit, text = parts[1]+parts[2]+parts[3], strings.Replace(text, parts[0], "", 1)
		}
		text = lineTitle.ReplaceAllString(strings.Trim(text, " \t,;:="), "")
		if !couldBeNumber(text) {
			own.line, _ = q.parseLine(text)
		}
		if text == "" || own.line != "" {
			l = label{cmp.Or(own.qubit, l.qubit), cmp.Or(own.line, l.line)}
		}
	}
	return l
}

// blocksOf cuts a text where a new header or a title stands among the rows.
func (q Request) blocksOf(text string, remarks *remark.Remarks) []block {
	sections := table.Sections(text)
	for len(sections) > 1 && q.onlyTitles(text, sections[0], sections[1]) {
		sections = sections[1:]
	}
	if len(sections) == 1 {
		return []block{{text: text, firstLine: 1}}
	}
	head := q.headerOf(text, sections[0])
	blocks, from := []block{{firstLine: 1, label: q.labelIn(sections[0].Lead)}}, 0
	known := map[string]bool{}
	for _, section := range sections[1:] {
		if !q.mayHead(section.Lead, known) && q.labelIn(section.Lead) == (label{}) {
			continue
		}
		last, kept := &blocks[len(blocks)-1], head
		next := block{firstLine: section.FirstLine, head: &kept, label: q.labelIn(section.Lead)}
		if own := q.headerOf(text, section); q.replaces(own, head) {
			next.head, head = nil, own
		} else if next.label == (label{}) {
			if own.Names != nil && own.Name(0) == head.Name(0) && !slices.Equal(own.Names, head.Names) {
				remarks.Warn(remark.GuessedAxis, "line %d is taken as a remark, and not as the header of a new block",
					own.Line)
			}
			continue
		}
		next.qubit = cmp.Or(next.qubit, last.qubit)
		last.text, from = text[from:section.From], section.From
		blocks = append(blocks, next)
	}
	if len(blocks) == 1 {
		return []block{{text: text, firstLine: 1}}
	}
	blocks[len(blocks)-1].text = text[from:]
	return blocks
}

// mayHead spares the reading of a header where no word could be a heading. known remembers the words.
func (q Request) mayHead(lead []table.Line, known map[string]bool) bool {
	for _, line := range lead {
		for word := range strings.FieldsFuncSeq(line.Content(),
			func(r rune) bool { return strings.ContainsRune(" \t,;|\"", r) }) {
			if _, seen := known[word]; !seen {
				known[word] = table.IsWord(word) && q.known(word)
			}
			if known[word] {
				return true
			}
		}
	}
	return false
}

// onlyTitles reports whether the rows that start a file are titles with numbers in them.
func (q Request) onlyTitles(text string, first, next table.Section) bool {
	if q.headerOf(text, first).Recognised > 1 || first.Bare && q.labelIn(first.Lead) != (label{}) {
		return false
	}
	return !first.Bare || q.headerOf(text, next).Recognised > 1
}

// headerOf gives no names where the section has none that fit its rows.
func (q Request) headerOf(text string, section table.Section) table.Header {
	t, err := table.ParseFrom(text[section.From:section.To], section.FirstLine)
	if err != nil {
		return table.Header{}
	}
	head, _ := table.FindHeader(t, q.known) // a fault is reported when the block is read
	return head
}

// replaces tells a new header from a repeat of the last one, and from a remark that has a word for each column.
func (q Request) replaces(own, last table.Header) bool {
	if slices.Equal(own.Names, last.Names) || own.Recognised == 0 {
		return false
	}
	for i, name := range own.Names {
		if name != "" && name == last.Name(i) && !q.known(name) || roleOf(name) == biasRole && own.Recognised > 1 {
			return true
		}
	}
	return false
}
