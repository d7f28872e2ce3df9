package main

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/formats"
)

// choiceFlags lists the readings of a file as the flags that choose them, one reading to a line.
func choiceFlags(choices []formats.Request) string {
	const listed = 24
	var text strings.Builder
	for _, r := range choices[:min(len(choices), listed)] {
		flags := [][2]string{{"signal", r.Signal}, {"bias", r.Bias}, {"frequency", r.Frequency}, {"rows", r.Rows}}
		for _, name := range slices.Sorted(maps.Keys(r.Select)) {
			flags = append(flags, [2]string{"select", name + "=" + r.Select[name]})
		}
		text.WriteString("\n ")
		for _, flag := range flags {
			if flag[1] != "" {
				fmt.Fprintf(&text, " --%s %s", flag[0], shellWord(flag[1]))
			}
		}
	}
	if len(choices) > listed {
		fmt.Fprintf(&text, "\n  and %d more", len(choices)-listed)
	}
	return text.String()
}

var plainWord = regexp.MustCompile(`^[\w./][\w./=+-]*$`)

// shellWord quotes a name from a file, so that it stays a name when it is pasted into a shell.
func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
