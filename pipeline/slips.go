package pipeline

import (
	"fmt"
	"regexp"
	"slices"
	"sort"
	"strings"
)

// YAML's errors name the line where the enclosing block began. The slip itself is found by trying small repairs.

// A draft is the lines of a text that may not parse.
type draft struct {
	lines []string
	left  int // bytes that may still be parsed, so that a huge text gets a quick answer
}

func newDraft(text string) *draft { return &draft{lines: strings.Split(text, "\n"), left: 8 << 20} }

// with returns the text with one line replaced.
func (d *draft) with(i int, line string) string {
	return strings.Join(slices.Concat(d.lines[:i], []string{line}, d.lines[i+1:]), "\n")
}

// stopsAt returns the index of the line at which a text's error shows, or the count of lines if it has none.
func (d *draft) stopsAt(text string) int {
	lines := strings.SplitAfter(text, "\n")
	_, whole := d.parse(text)
	if whole == nil {
		return len(lines)
	}
	return sort.Search(len(lines)-1, func(n int) bool {
		_, err := d.parse(strings.Join(lines[:n+1], ""))
		return err != nil && err.Error() == whole.Error()
	})
}

// lineSlip names the line and the cause of a syntax error. Where it finds no cause, it gives YAML's with the line
// at which the parser stopped.
func lineSlip(text string, cause error) *nodeError {
	d := newDraft(text)
	stop := d.stopsAt(text)
	for _, find := range []func(stop int) *nodeError{d.unclosed, d.withoutColon, d.misindented} {
		if fault := find(stop); fault != nil {
			return fault
		}
	}
	return &nodeError{line: stop + 1, err: cause}
}

var (
	// startsValue ends the text before a bracket or quote that is YAML's, and not a part of some plain text.
	startsValue  = regexp.MustCompile(`(?:^|:\s|^\s*-\s)\s*(?:&\S+\s+)?$`)
	startsInFlow = regexp.MustCompile(`(?:^|[:,\[{])\s*$`)
	quoted       = regexp.MustCompile(`^(?:"(?:[^"\\]|\\.)*"|'(?:[^']|'')*')`)
	closerOf     = map[byte]byte{'[': ']', '{': '}'}
)

// unclosed finds a bracket or a quote, opened no later than the line stop, that nothing closes.
func (d *draft) unclosed(stop int) *nodeError {
	var open []place
	blame := func(at place, format string, values ...any) *nodeError {
		if at.line > stop+1 {
			return nil
		}
		return &nodeError{line: at.line, column: at.column, err: fmt.Errorf(format, values...)}
	}
	innermost := func() byte { return d.lines[open[len(open)-1].line-1][open[len(open)-1].column-1] }
	neverClosed := func() *nodeError {
		return blame(open[len(open)-1], "this %c is never closed; add its %c", innermost(), closerOf[innermost()])
	}
	for i, line := range d.lines {
		closed := false // whether the line's brackets have just balanced
		for k := 0; k < len(line) && !startsComment(line, k); k++ {
			c, here := line[k], place{i + 1, k + 1}
			starts := func() bool {
				return len(open) == 0 && startsValue.MatchString(line[:k]) ||
					len(open) > 0 && startsInFlow.MatchString(line[max(k-80, 0):k])
			}
			switch {
			case (c == '"' || c == '\'') && starts():
				inside := quoted.FindString(line[k:])
				if inside == "" && d.stopsAt(d.with(i, line[:k]+line[k+1:])) > stop {
					return blame(here, "this %c is never closed", c)
				}
				k += max(len(inside)-1, 0)
			case closerOf[c] != 0 && (len(open) > 0 || starts()):
				open = append(open, here)
			case c != ']' && c != '}':
			case len(open) > 0 && c != closerOf[innermost()]:
				return neverClosed()
			case len(open) > 0:
				open = open[:len(open)-1]
				closed = len(open) == 0
			case closed || i == stop && strings.TrimSpace(line[:k]) == "":
				return blame(here, "this %c closes nothing", c)
			}
		}
	}
	if len(open) > 0 {
		return neverClosed()
	}
	return nil
}

func startsComment(line string, k int) bool {
	return line[k] == '#' && (k == 0 || line[k-1] == ' ' || line[k-1] == '\t')
}

// keyAlone finds a line's first word where no colon and space follow it.
var keyAlone = regexp.MustCompile(`^(\s*[\pL_][\w.-]*)(?::(\S.*)|\s*=\s*(.*)|\s+([^:].*)|)$`)

// withoutColon finds a setting that lacks the colon after its name, or the space after that.
func (d *draft) withoutColon(stop int) *nodeError {
	for _, i := range d.contentUpTo(stop, 2) {
		parts := keyAlone.FindStringSubmatch(d.lines[i])
		if parts != nil && d.stopsAt(d.with(i, parts[1]+": "+parts[2]+parts[3]+parts[4])) > stop+1 {
			return &nodeError{line: i + 1, column: len(parts[1]) + 1,
				err: fmt.Errorf("%q needs a colon and a space after it", strings.TrimSpace(parts[1]))}
		}
	}
	return nil
}

// contentUpTo lists up to a number of lines that are neither blank nor comments, from the line last upwards.
func (d *draft) contentUpTo(last, most int) []int {
	var found []int
	for i := min(last, len(d.lines)-1); i >= 0 && len(found) < most; i-- {
		if text := strings.TrimSpace(d.lines[i]); text != "" && text[0] != '#' {
			found = append(found, i)
		}
	}
	return found
}
