package table

import (
	"iter"
	"regexp"
	"strings"
)

// A Line is one that is not blank.
type Line struct {
	Number int // from 1
	Text   string
	offset int
}

// innerBreak stands for a line end inside quotes.
const innerBreak = "\v"

func countLines(text string) int { return strings.Count(text, "\n") + strings.Count(text, innerBreak) }

func lines(text string, first int) iter.Seq[Line] {
	return func(yield func(Line) bool) {
		line := Line{Number: first}
		for line.Text = range strings.SplitSeq(text, "\n") {
			if !isBlank(line.Text) && !yield(line) {
				return
			}
			line.Number += 1 + strings.Count(line.Text, innerBreak)
			line.offset += len(line.Text) + 1
		}
	}
}

// isBlank is also true of a spreadsheet's empty row, and of a rule drawn under a header.
func isBlank(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool {
		return r >= '0' && r <= '9' || !strings.ContainsRune(" \t,;|\"-=+:\f\u00a0\ufeff", r)
	})
}

// commentMarks start a comment in gnuplot and NumPy, in MATLAB, and in network analysers' files.
var commentMarks = []string{"#", "%", "!", "//"}

// Comment reports whether the line is one.
func (l Line) Comment() bool {
	text := l.Text
	for text != "" && (text[0] == ' ' || text[0] == '\t' || text[0] == '"') {
		text = text[1:]
	}
	if text == "" || text[0] > '/' {
		return false
	}
	for _, mark := range commentMarks {
		if strings.HasPrefix(text, mark) {
			return !spreadsheetError.MatchString(text)
		}
	}
	return false
}

var spreadsheetError = regexp.MustCompile(`^#(N/A|NV|NUM!|VALUE!|DIV/0!|REF!|NAME\?)("?[,;\t]|$)`)

// brokenCell is a quoted cell of a few lines. What looks like a row is not taken in, since a lone quote may be a
// ditto mark or stand for inches.
var brokenCell = regexp.MustCompile(`(?m)(?:^|[,;\t])"[^"\n,;\t][^"\n]*(?:\n[^"\n,;\t]*(?:, [^"\n,;\t]*)?){1,8}"(?:$|[,;\t])`)

// joinQuotedLines makes one line of a row that has line ends inside quotes.
func joinQuotedLines(text string) string {
	unbalanced := false
	for line := range strings.SplitSeq(text[max(strings.IndexByte(text, '"'), 0):], "\n") {
		if unbalanced = strings.Count(line, `"`)%2 == 1; unbalanced {
			break
		}
	}
	// Neighbouring cells share a separator, so one pass finds only every other one.
	for pass := 0; unbalanced && pass < 2; pass++ {
		text = brokenCell.ReplaceAllStringFunc(text, func(cell string) string {
			return strings.ReplaceAll(cell, "\n", innerBreak)
		})
	}
	return text
}

// sample returns lines that are no comments, evenly from the whole text.
func sample(text string) []string {
	const mostLines, mostBytes = 1000, 1 << 19
	total, size := 0, 0
	for line := range lines(text, 1) {
		if !line.Comment() {
			total, size = total+1, size+len(line.Text)
		}
	}
	every := max(1, total/mostLines, min(size/mostBytes, total/5))
	var picked []string
	i := 0
	for line := range lines(text, 1) {
		if line.Comment() {
			continue
		}
		// The place within each stretch moves on, so as not to keep step with a sweep.
		if i%every == (i/every+1)%every {
			picked = append(picked, line.Text)
		}
		i++
	}
	return picked
}
