package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"golang.org/x/term"

	"fluxtrace/internal/estimate"
	"fluxtrace/pipeline"
)

// maxListed bounds the items whose problems go to the terminal. summary.csv has them all.
const maxListed = 50

// lineWidth is the most that a line of prose takes on a wide terminal.
const lineWidth = 100

// reportProblems lists failed stages, unmet lines and stale files, and returns the error that sets the exit code.
func reportProblems(w io.Writer, outcome *pipeline.Outcome) error {
	listed := 0
	for _, it := range outcome.All() {
		lines := it.Problems()
		if len(it.Stale) > 0 {
			lines = append(lines, fmt.Sprintf("%s lists %s from an earlier run, now out of date",
				filepath.Join(it.Out, pipeline.StaleName), plural(len(it.Stale), "file")))
		}
		if len(lines) > 0 {
			listed++
		}
		for _, line := range lines {
			if it.Label != "" {
				line = it.Label + ": " + line
			}
			if listed <= maxListed {
				fmt.Fprintln(w, printable(line))
			}
		}
	}
	if listed > maxListed {
		fmt.Fprintf(w, "and %s more\n", plural(listed-maxListed, "item"))
	}
	switch {
	case outcome.Failed():
		return exitWith(exitFailed, nil)
	case outcome.Unmet():
		return exitWith(exitUnmet, nil)
	}
	return nil
}

// printOutcome ends a run with its parameters, its warnings, and where to look next.
func printOutcome(w io.Writer, outcome *pipeline.Outcome) error {
	var text bytes.Buffer
	files := outcome.Files
	if outcome.Recipe.Batch() {
		describeBatch(&text, outcome)
	} else {
		describeItem(&text, outcome.Items[0])
		files = outcome.Items[0].Files
	}
	fmt.Fprintf(&text, "results: %s%c\n", filepath.Clean(outcome.Out), filepath.Separator)
	if _, stage := chipOf(outcome); stage != nil {
		fmt.Fprintf(&text, "chip: %s.json and .csv\n", filepath.Join(outcome.Out, stage.Name))
	}
	describePictures(&text, outcome)
	for _, name := range []string{"summary.csv", "report.html"} {
		if slices.Contains(files, name) {
			fmt.Fprintf(&text, "%s: %s\n", strings.TrimSuffix(name, filepath.Ext(name)), filepath.Join(outcome.Out, name))
		}
	}
	_, err := io.WriteString(w, printable(text.String()))
	return err
}

// describePictures names the last stage's picture, which is the one to look at first.
func describePictures(w io.Writer, outcome *pipeline.Outcome) {
	count, last := 0, ""
	for _, it := range outcome.Items {
		for _, s := range it.Stages {
			if count += len(s.Pictures); len(s.Pictures) > 0 {
				last = filepath.Join(it.Out, s.Pictures[0])
			}
		}
	}
	switch {
	case count == 0:
	case outcome.Recipe.Batch():
		fmt.Fprintln(w, "pictures: in each item's folder there")
	case count == 1:
		fmt.Fprintf(w, "pictures: %s\n", last)
	default:
		fmt.Fprintf(w, "pictures: %s and %d more beside it\n", last, count-1)
	}
}

func printTable(w io.Writer, rows [][]string) {
	var text bytes.Buffer
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintln(table, "  "+strings.Join(row, "\t"))
	}
	table.Flush()
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
}

// printWrapped breaks lines between words, and only on a terminal: elsewhere a whole line is easier to search.
func printWrapped(w io.Writer, line, text string) {
	width, _, err := term.GetSize(int(os.Stdout.Fd()))
	for word := range strings.FieldsSeq(text) {
		if err == nil && width > 0 && len(line)+1+len(word) > min(width, lineWidth) {
			fmt.Fprintln(w, line)
			line = "   "
		}
		line += " " + word
	}
	fmt.Fprintln(w, line)
}

// roundToError shows two digits of the error, and the value to the same place.
func roundToError(p pipeline.Parameter) (value, stderr string) {
	value = strconv.FormatFloat(p.Value, 'g', 8, 64)
	switch {
	case p.Fixed:
		return value, "fixed"
	case !p.Estimated:
		return value, ""
	case p.Stderr == nil:
		return value, "± unknown"
	case *p.Stderr <= 0:
		return value, "± 0"
	}
	value, stderr = estimate.Entry{Value: &p.Value, Stderr: p.Stderr}.Rounded().Plain()
	return value, "± " + stderr
}

func countFunc[E any](list []E, counts func(E) bool) (n int) {
	for _, element := range list {
		if counts(element) {
			n++
		}
	}
	return n
}
