package main

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

// maxChangesListed bounds the rows of one table without --verbose.
const maxChangesListed = 100

type checkVerdict struct {
	job      *lockJob
	outcome  *pipeline.Outcome
	lockedBy string // the program's version
	strict   bool
	*lock.Comparison
}

func (v checkVerdict) met() bool { return len(v.Changes) == 0 && (!v.strict || v.Strict()) }

func (v checkVerdict) printJSON(w io.Writer) error {
	var problems []string
	for _, it := range v.outcome.All() {
		for _, problem := range it.Problems() {
			problems = append(problems, strings.TrimPrefix(it.Name+": "+problem, ": "))
		}
	}
	return printJSON(w, struct {
		OK       bool         `json:"ok"`
		Lock     string       `json:"lock"`
		LockedBy string       `json:"locked_by"`
		Causes   []lock.Cause `json:"causes"`
		Problems []string     `json:"problems,omitempty"` // failed stages and unmet lines of expect
		*lock.Comparison
	}{v.met() && len(problems) == 0, v.job.path, v.lockedBy, v.Causes(), problems, v.Comparison})
}

func (v checkVerdict) print(w io.Writer, verbose bool) error {
	var text bytes.Buffer
	writeChanges(&text, v.Changes, verbose)
	if len(v.Changes) == 0 || verbose {
		writeTable(&text, "within tolerance", v.Tolerated, verbose)
	}
	if names := v.Unlocked; len(names) > 0 && len(v.Changes) == 0 {
		shown := 5
		if verbose {
			shown = len(names)
		}
		fmt.Fprintf(&text, "not in the lock file, so not compared: %s\n", wording.Some(names, shown))
	}
	writeUntrusted(&text, v.Untrusted)
	fmt.Fprintln(&text, v.conclusion())
	_, err := io.WriteString(w, printable(text.String()))
	return err
}

func (v checkVerdict) conclusion() string {
	causes := v.Causes()
	switch {
	case len(causes) > 0:
	case v.outcome.Failed():
		return v.job.path + " could not be checked in full, since a stage failed"
	case !v.met():
		return v.job.path + " is not met strictly: " + v.strictReasons()
	case v.outcome.Unmet():
		return v.job.path + " is met, but a line of expect is not"
	default:
		return fmt.Sprintf("%s is met: %s within tolerance%s", v.job.path, plural(v.Compared, "result"),
			butUntrusted(v.Untrusted))
	}
	var inputs []string
	for _, cause := range causes {
		if cause != lock.Outcome {
			inputs = append(inputs, "the "+string(cause))
		}
	}
	moved := 0
	for _, change := range v.Changes {
		if change.Cause == lock.Outcome {
			moved++
		}
	}
	reason := strings.Join(inputs, " and ") + " changed"
	switch now := v.outcome.Build.Version; {
	case inputs == nil && now != v.lockedBy:
		reason = fmt.Sprintf("%s changed with the same inputs; fluxtrace %s wrote the lock file, and this is %s", plural(moved, "result"), v.lockedBy, now)
	case inputs == nil:
		reason = plural(moved, "result") + " changed with the same inputs and the same version of fluxtrace"
	case moved > 0:
		reason += fmt.Sprintf(", and %s moved", plural(moved, "result"))
	case !v.outcome.Failed():
		reason += "; the results that were compared are within tolerance"
	}
	return fmt.Sprintf("%s is not met: %s\nIf that is intended, run `fluxtrace lock` again.", v.job.path, reason)
}

func (v checkVerdict) strictReasons() string {
	var reasons []string
	if len(v.Untrusted) > 0 {
		reasons = append(reasons, plural(len(v.Untrusted), "result")+" NOT TRUSTED")
	}
	if len(v.Uncompared) == 0 {
		return reasons[0]
	}
	reasons = append(reasons, plural(len(v.Uncompared), "result")+" could not be compared")
	remedy := "The lock file lacks them. Restore it, or write it anew"
	if v.Older {
		remedy = "The lock file is an older one, which does not record what is trusted. Write it anew"
	}
	return fmt.Sprintf("%s\n%s with `fluxtrace lock %s`.", strings.Join(reasons, ", and "), remedy, v.job.recipe.Path)
}

// writeUntrusted says why each result is not trusted.
func writeUntrusted(w io.Writer, untrusted []lock.Distrust) {
	for _, d := range untrusted[:min(len(untrusted), maxListed)] {
		name := strings.TrimPrefix(d.Item+": "+d.Stage, ": ")
		printWrapped(w, name+" is NOT TRUSTED.", strings.Join(d.Reasons, " "))
	}
}

// butUntrusted ends a headline that would otherwise read as if all were well.
func butUntrusted(untrusted []lock.Distrust) string {
	if len(untrusted) == 0 {
		return ""
	}
	return fmt.Sprintf(", but %d NOT TRUSTED", len(untrusted))
}

// writeChanges writes a table for each cause.
func writeChanges(w io.Writer, changes []lock.Change, all bool) {
	for _, cause := range []lock.Cause{lock.Data, lock.Recipe, lock.Outcome} {
		writeTable(w, string(cause)+" changed", slices.DeleteFunc(slices.Clone(changes), func(c lock.Change) bool { return c.Cause != cause }), all)
	}
}

func writeTable(w io.Writer, title string, changes []lock.Change, all bool) {
	if len(changes) == 0 {
		return
	}
	header := []string{title + ":", "old", "new", "", ""}
	if slices.ContainsFunc(changes, func(c lock.Change) bool { return c.Difference != nil }) {
		header[3] = "difference"
	}
	if slices.ContainsFunc(changes, func(c lock.Change) bool { return c.Allowed != nil }) {
		header[4] = "allowed"
	}
	rows := append([][]string{header}, changeRows(changes)...)
	left := 0
	if !all && len(rows) > maxChangesListed+1 {
		rows, left = rows[:maxChangesListed+1], len(rows)-maxChangesListed-1
	}
	var text bytes.Buffer
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', tabwriter.DiscardEmptyColumns)
	for _, row := range rows {
		fmt.Fprintln(table, strings.Join(row, "\v")+"\v")
	}
	table.Flush()
	for line := range strings.Lines(text.String()) {
		fmt.Fprintln(w, strings.TrimRight(line, " \n"))
	}
	if left > 0 {
		fmt.Fprintf(w, "  and %d more; --verbose lists them\n", left)
	}
	fmt.Fprintln(w)
}

// changeRows gives one row to a change that several items of a batch share.
func changeRows(changes []lock.Change) [][]string {
	var rows [][]string
	var items [][]string
	rowOf := map[[4]string]int{}
	for _, c := range changes {
		key := [4]string{c.Name, c.Old, c.New, c.Note}
		if i, seen := rowOf[key]; seen && c.Name != "item" {
			items[i] = append(items[i], c.Item)
			continue
		}
		row := []string{c.Name, shortValue(c.Old), shortValue(c.New), "", "", c.Note}
		if c.Difference != nil {
			row[3] = fmt.Sprintf("%+.3g", *c.Difference)
			if *c.Difference == math.Trunc(*c.Difference) && math.Abs(*c.Difference) < 1e9 {
				row[3] = fmt.Sprintf("%+.0f", *c.Difference)
			}
		}
		if c.Allowed != nil {
			row[4] = fmt.Sprintf("%.3g", *c.Allowed)
		}
		rowOf[key], rows, items = len(rows), append(rows, row), append(items, []string{c.Item})
	}
	for i, row := range rows {
		switch {
		case len(items[i]) > 1:
			row[0] = plural(len(items[i]), "item") + ": " + row[0]
		case items[i][0] != "":
			row[0] = items[i][0] + ": " + row[0]
		}
		row[0] = "  " + row[0]
	}
	return rows
}

func shortValue(text string) string {
	const hashShown = len("sha256:") + 12
	if strings.HasPrefix(text, "sha256:") && len(text) > hashShown {
		return text[:hashShown]
	}
	return cmp.Or(text, "(none)")
}
