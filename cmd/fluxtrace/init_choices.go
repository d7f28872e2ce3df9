package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/formats"
)

// loadFirstMap is formats.Load, but of several maps, as for the qubits of one chip, it takes the first and warns. It
// still asks where one map has several readings: a wrong axis would give wrong numbers.
func loadFirstMap(ctx context.Context, file string, request formats.Request) (*formats.Loaded, error) {
	loaded, err := formats.Load(ctx, file, request)
	ask, ok := errors.AsType[*formats.ChoiceError](err)
	if !ok || len(ask.Choices) < 2 {
		return loaded, err
	}
	first, others := ask.Choices[0], ask.Choices[1:]
	if slices.ContainsFunc(others, func(other formats.Request) bool { return other.Signal == first.Signal }) {
		return nil, err
	}
	if loaded, err = formats.Load(ctx, file, first); err == nil {
		loaded.Doubts = append(loaded.Doubts, doubt.Minor("several-maps", "the file holds several maps, and the recipe reads %q; for another, add one of these:%s",
			first.Signal, choiceFlags(others)))
	}
	return loaded, err
}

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
