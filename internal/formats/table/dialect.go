package table

import (
	"regexp"
	"slices"
	"strings"
	"unicode"

	"fluxtrace/internal/formats/naming"
)

// A dialect is how a file parts its cells and writes its numbers.
type dialect struct {
	separator byte // spaces stands for any run of spaces and tabs
	marks     marks
}

const spaces = ' '

// separators are in the order that settles a tie.
var separators = []byte{';', '\t', '|', ',', spaces}

// detect returns the dialect that makes the most numbers of rows of one length, and which columns hold them.
func detect(sample []string) (best dialect, numeric []bool) {
	var bestRows [][]string
	bestScore := 0
	for _, separator := range separators {
		d := dialect{separator: separator}
		rows, scores, votes := map[int][][]string{}, map[int]int{}, map[int]int{}
		for _, text := range sample {
			if separator != spaces && strings.IndexByte(text, separator) < 0 {
				continue
			}
			cells := d.split(text, nil)
			var kinds [3]int
			for _, cell := range cells {
				kinds[classify(cell)]++
			}
			if width := len(cells); kinds[numberCell] >= 2 {
				rows[width] = append(rows[width], cells)
				scores[width] += max(4*kinds[numberCell]-kinds[wordCell], 1)
				// A long row has a little more say than a title, but one that is too long must not outvote the rest.
				votes[width] += 4*min(kinds[numberCell], 4) + kinds[numberCell]/4
			}
		}
		width := 0
		for w, vote := range votes {
			if vote > votes[width] || vote == votes[width] && w > width {
				width = w
			}
		}
		if scores[width] > bestScore {
			best, bestRows, bestScore = d, rows[width], scores[width]
		}
	}
	if bestRows == nil {
		return best, nil
	}
	numeric = make([]bool, len(bestRows[0]))
	for i := range numeric {
		var kinds [3]int
		for _, cells := range bestRows {
			kinds[classify(cells[i])]++
		}
		numeric[i] = kinds[numberCell] >= kinds[wordCell]
		for _, cells := range bestRows {
			if numeric[i] {
				best.marks.learn(cells[i])
			}
		}
	}
	return best, numeric
}

// split cuts a line into cells, in the storage of into.
func (d dialect) split(text string, into []string) []string {
	if at := strings.Index(text, "# "); at > 0 && (text[at-1] == ' ' || text[at-1] == '\t') &&
		strings.Count(text[:at], `"`)%2 == 0 {
		text = strings.TrimRight(text[:at], " \t") // a comment at the row's end
	}
	cells := into[:0]
	for more := true; more; {
		for text != "" && (text[0] == ' ' || text[0] == '\t' && d.separator != '\t') {
			text = text[1:]
		}
		if text == "" && d.separator == spaces {
			break
		}
		var cell string
		cell, text, more = d.cut(text)
		cells = append(cells, trim(cell))
	}
	return cells
}

// cut takes the first cell off a text. A quote counts only where it opens the cell and another closes it.
func (d dialect) cut(text string) (cell, rest string, more bool) {
	if quoted, after, ok := unquote(text); ok {
		if end := d.cellEnd(after); strings.TrimSpace(after[:end]) == "" {
			return quoted, after[min(end+1, len(after)):], end < len(after)
		}
	}
	end := d.cellEnd(text)
	return text[:end], text[min(end+1, len(text)):], end < len(text)
}

func (d dialect) cellEnd(text string) int {
	for i := range len(text) {
		if text[i] == d.separator || d.separator == spaces && text[i] == '\t' {
			return i
		}
	}
	return len(text)
}

func unquote(text string) (inside, after string, ok bool) {
	if text == "" || text[0] != '"' {
		return "", "", false
	}
	for i := 1; i < len(text); i++ {
		if strings.HasPrefix(text[i:], `""`) {
			i++
		} else if text[i] == '"' {
			return strings.ReplaceAll(strings.ReplaceAll(text[1:i], `""`, `"`), innerBreak, " "), text[i+1:], true
		}
	}
	return "", "", false
}

// trim also drops what cannot be seen: the marks that joining files, or copying from a page, leaves behind.
func trim(cell string) string {
	if n := len(cell); n > 0 && cell[0] > ' ' && cell[0] <= '~' && cell[n-1] > ' ' && cell[n-1] <= '~' {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

var (
	wideGap = regexp.MustCompile(`\s{2,}|\t`)
	// heading is a name with the unit that follows it: "f (GHz)", "f / GHz", "f in GHz".
	heading = regexp.MustCompile(
		`"[^"]*"|[^\s\p{Ps}]+(?:\s*[\p{Ps}<][^\p{Ps}\p{Pe}>]*[\p{Pe}>]\S*|\s+(?:/|in)\s+\S+)?|\S+`)
	// remarkAfter is a word that belongs to the heading before it.
	remarkAfter = regexp.MustCompile(`(?i)\s+(` + naming.Qualifiers + `)(\s|$)`)
)

// Splits returns the ways to cut a line above the body into headings, the body's own way first. A comment is cut in
// other ways too, since programs write whatever header they are handed, and so is a header over aligned columns.
func (t *Table) Splits(line Line) [][]string {
	texts := []string{line.Text}
	if line.Comment() {
		// The mark may also be the heading of a column of row numbers.
		texts = []string{strings.TrimLeft(line.Text, "#%!/ "), line.Text}
	}
	var ways [][]string
	for _, text := range texts {
		if t.separator != spaces {
			ways = append(ways, t.split(text, nil))
		}
		if !line.Comment() && t.separator != spaces && t.separator != '\t' {
			break
		}
		text = strings.TrimSpace(text)
		for _, separator := range separators[:len(separators)-1] {
			if strings.IndexByte(text, separator) >= 0 {
				ways = append(ways, dialect{separator: separator}.split(text, nil))
			}
		}
		joined := remarkAfter.ReplaceAllString(text, "_$1$2")
		for _, cells := range [][]string{
			wideGap.Split(text, -1), heading.FindAllString(text, -1), heading.FindAllString(joined, -1),
		} {
			for i := range cells {
				cells[i] = strings.Trim(cells[i], `"`)
			}
			ways = append(ways, cells)
		}
	}
	for i := range ways {
		ways[i] = Filled(ways[i])
	}
	return slices.DeleteFunc(ways, func(cells []string) bool { return len(cells) == 0 })
}

// CommaSeparated reports whether commas part the cells, so that a decimal comma would cut a number in two.
func (t *Table) CommaSeparated() bool { return t.separator == ',' }

// Aligned reports whether spaces part the cells, so that an empty cell cannot be seen.
func (t *Table) Aligned() bool { return t.separator == spaces }
