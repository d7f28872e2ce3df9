// Package suggest words the error for a name that is not among the known ones.
package suggest

import (
	"fmt"
	"slices"
	"strings"
)

// longestName bounds the work of comparing: nothing longer is a misspelling of a name.
const longestName = 100

// Unknown says that name is no known `what` (a key, a unit), and offers the nearest one or else lists them all.
func Unknown(what, name string, known []string) error {
	if nearest, ok := Nearest(name, known); ok {
		return fmt.Errorf("unknown %s %q; did you mean %q?", what, name, nearest)
	}
	if len(known) == 0 {
		return fmt.Errorf("unknown %s %q; there are none to choose from", what, name)
	}
	return fmt.Errorf("unknown %s %q; choose from %s", what, name, strings.Join(slices.Sorted(slices.Values(known)), ", "))
}

// Nearest returns the known name that name most likely misspells.
func Nearest(name string, known []string) (string, bool) {
	typed := []rune(strings.ToLower(name))
	if len(typed) > longestName {
		return "", false
	}
	best, least := "", max(1, (len(typed)+1)/3)+1
	for _, candidate := range slices.Sorted(slices.Values(known)) {
		if d := edits(typed, []rune(strings.ToLower(candidate))); d < least && d < max(len(typed), 1) {
			best, least = candidate, d
		}
	}
	return best, best != ""
}

// edits counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func edits(a, b []rune) int {
	older, last, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range last {
		last[j] = j
	}
	for i := 1; i <= len(a); i++ {
		row[0] = i
		for j := 1; j <= len(b); j++ {
			replace := last[j-1]
			if a[i-1] != b[j-1] {
				replace++
			}
			row[j] = min(replace, last[j]+1, row[j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				row[j] = min(row[j], older[j-2]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
