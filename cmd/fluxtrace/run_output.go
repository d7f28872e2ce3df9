package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"fluxtrace/pipeline"
)

// maxListed bounds the items whose problems go to the terminal. summary.csv has them all.
const maxListed = 50

// reportProblems lists failed stages, unmet lines and stale files, and returns the error that sets the exit code.
func reportProblems(w io.Writer, outcome *pipeline.Outcome) error {
	listed := 0
	for _, it := range outcome.Items {
		lines := it.Problems()
		if len(it.Stale) > 0 {
			lines = append(lines, fmt.Sprintf("stale in %s, from an earlier run: %s", it.Out, strings.Join(it.Stale, ", ")))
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
	what := "results"
	if slices.ContainsFunc(outcome.Items[0].Stages, func(s *pipeline.StageOutcome) bool { return len(s.Pictures) > 0 }) {
		what = "results and pictures"
	}
	fmt.Fprintf(&text, "%s: %s%c\n", what, filepath.Clean(outcome.Out), filepath.Separator)
	for _, name := range []string{"summary.csv", "report.html"} {
		if slices.Contains(files, name) {
			fmt.Fprintf(&text, "%s: %s\n", strings.TrimSuffix(name, filepath.Ext(name)), filepath.Join(outcome.Out, name))
		}
	}
	_, err := io.WriteString(w, printable(text.String()))
	return err
}

func describeItem(w io.Writer, it *pipeline.Item) {
	for _, s := range it.Stages {
		parameters, warnings := s.Parameters(), s.Warnings()
		isLast := !slices.ContainsFunc(it.Stages, func(other *pipeline.StageOutcome) bool { return other.From == s.Name })
		if s.Result == nil || len(parameters)+len(warnings) == 0 && !isLast {
			continue
		}
		fmt.Fprintf(w, "%s: %s\n", s.Name, s.Summary)
		var rows bytes.Buffer
		table := tabwriter.NewWriter(&rows, 0, 0, 2, ' ', 0)
		for _, p := range parameters {
			value, stderr := roundToError(p)
			note := ""
			if p.Derived {
				note = "(derived)"
			}
			fmt.Fprintf(table, "  %s\t%s\t%s\t%s\t%s\n", p.Name, value, stderr, p.Unit, note)
		}
		table.Flush()
		for row := range strings.Lines(rows.String()) {
			fmt.Fprintln(w, strings.TrimRight(row, " \n"))
		}
		for _, warning := range warnings {
			fmt.Fprintf(w, "  warning: %s\n", warning)
		}
		fmt.Fprintln(w)
	}
	if met := countFunc(it.Expect, func(e pipeline.Expectation) bool { return e.Verdict == pipeline.Met }); met > 0 || it.Unmet() {
		fmt.Fprintf(w, "expect: %d of %d met\n", met, len(it.Expect))
	}
}

// roundToError shows two digits of the error, and the value to the same place.
func roundToError(p pipeline.Parameter) (value, stderr string) {
	value = strconv.FormatFloat(*p.Value, 'g', 8, 64)
	switch {
	case p.Fixed:
		return value, "fixed"
	case p.Stderr == nil:
		return value, "± unknown"
	case *p.Stderr <= 0:
		return value, "± 0"
	}
	places := 1 - int(math.Floor(math.Log10(*p.Stderr)))
	if places < -3 || places > 9 {
		digits := min(max(int(math.Floor(math.Log10(max(math.Abs(*p.Value), *p.Stderr))))+places+1, 2), 12)
		return strconv.FormatFloat(*p.Value, 'g', digits, 64), "± " + strconv.FormatFloat(*p.Stderr, 'e', 1, 64)
	}
	return strconv.FormatFloat(*p.Value, 'f', max(places, 0), 64), "± " + strconv.FormatFloat(*p.Stderr, 'f', max(places, 0), 64)
}

func describeBatch(w io.Writer, outcome *pipeline.Outcome) {
	statuses, stages, warned := map[string]int{}, map[pipeline.Status]int{}, 0
	for _, it := range outcome.Items {
		statuses[it.Status()]++
		for _, s := range it.Stages {
			stages[s.Status]++
		}
		warned += min(1, countFunc(it.Stages, func(s *pipeline.StageOutcome) bool { return len(s.Warnings()) > 0 }))
	}
	fmt.Fprintf(w, "%s: %d ok, %d failed, %d with an unmet expect line; %d with warnings\n",
		plural(len(outcome.Items), "item"), statuses["ok"], statuses["failed"], statuses["unmet"], warned)
	fmt.Fprintf(w, "stages: %d ran, %d cached\n", stages[pipeline.Ran], stages[pipeline.Cached])
}

func countFunc[E any](list []E, counts func(E) bool) (n int) {
	for _, element := range list {
		if counts(element) {
			n++
		}
	}
	return n
}

// An object is a JSON object that keeps its order.
type object[V any] struct {
	keys   []string
	values []V
}

func (o *object[V]) add(key string, value V) {
	o.keys, o.values = append(o.keys, key), append(o.values, value)
}

func (o object[V]) MarshalJSON() ([]byte, error) {
	text := bytes.NewBufferString("{")
	for i, key := range o.keys {
		if i > 0 {
			text.WriteByte(',')
		}
		printJSON(text, key)
		text.WriteByte(':')
		if err := printJSON(text, o.values[i]); err != nil {
			return nil, err
		}
	}
	return append(text.Bytes(), '}'), nil
}

type stageJSON struct {
	Status  pipeline.Status `json:"status"`
	Seconds float64         `json:"seconds"`
	Error   string          `json:"error,omitempty"`
	Result  json.RawMessage `json:"result,omitempty"`
}

type itemJSON struct {
	Name   string                 `json:"name,omitempty"`
	Vars   map[string]any         `json:"vars,omitempty"`
	OK     bool                   `json:"ok"`
	Out    string                 `json:"out"`
	Stages object[stageJSON]      `json:"stages"`
	Expect []pipeline.Expectation `json:"expect,omitempty"`
	Stale  []string               `json:"stale,omitempty"`
}

// foreachVars picks the vars that tell a batch's items apart.
func foreachVars(recipe *pipeline.Recipe, all map[string]any) map[string]any {
	vars := map[string]any{}
	for _, name := range recipe.Foreach {
		vars[name] = all[name]
	}
	return vars
}

// printOutcomeJSON writes a batch item by item, so that the text of a large one is never in memory at once.
func printOutcomeJSON(w io.Writer, outcome *pipeline.Outcome) error {
	out := bufio.NewWriter(w)
	if outcome.Recipe.Batch() {
		fmt.Fprintf(out, `{"ok":%t,"items":[`+"\n", !outcome.Failed() && !outcome.Unmet())
	}
	for i, it := range outcome.Items {
		item := itemJSON{Name: it.Name, Vars: foreachVars(outcome.Recipe, it.Vars), OK: it.OK(), Out: it.Out, Expect: it.Expect, Stale: it.Stale}
		for _, s := range it.Stages {
			item.Stages.add(s.Name, stageJSON{s.Status, s.Seconds, s.Error, s.Result})
		}
		if i > 0 {
			out.WriteByte(',')
		}
		if err := printJSON(out, item); err != nil {
			return err
		}
	}
	if outcome.Recipe.Batch() {
		out.WriteString("]}\n")
	}
	return out.Flush()
}
