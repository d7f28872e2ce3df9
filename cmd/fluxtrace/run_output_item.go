package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"fluxtrace/internal/view/report"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

// describeItem shows what each stage has found, and then each doubt that still stands, once.
func describeItem(w io.Writer, it *pipeline.Item) {
	var doubts []pipeline.Doubt
	for _, s := range it.Stages {
		isLast := !slices.ContainsFunc(it.Stages, func(other *pipeline.StageOutcome) bool {
			return slices.Contains(other.Inputs, s.Name) && other.Result != nil
		})
		if s.Result != nil && (isLast || len(s.Parameters()) > 0) {
			describeValues(w, s)
		}
		for _, d := range s.Doubts() {
			if isLast && !slices.ContainsFunc(doubts, func(said pipeline.Doubt) bool { return said.Text == d.Text }) {
				doubts = append(doubts, d)
			}
		}
	}
	// What makes the values unfit to quote comes last, where a terminal leaves it in view.
	for _, grave := range []bool{false, true} {
		for _, d := range doubts {
			if d.Grave == grave {
				printDoubt(w, d)
			}
		}
	}
	if doubts != nil {
		fmt.Fprintln(w)
	}
	describeExpect(w, it)
}

func printDoubt(w io.Writer, d pipeline.Doubt) {
	label := d.Code
	if d.Grave {
		label += ", GRAVE"
	}
	printWrapped(w, "  warning:", d.Text+" ["+label+"]")
}

func describeExpect(w io.Writer, it *pipeline.Item) {
	if met := countFunc(it.Expect, func(e pipeline.Expectation) bool { return e.Verdict == pipeline.Met }); met > 0 || it.Unmet() {
		fmt.Fprintf(w, "expect: %d of %d met\n", met, len(it.Expect))
	}
}

// describeValues leads with what is known. A value that the data do not fix is only named, so that nobody quotes it.
func describeValues(w io.Writer, s *pipeline.StageOutcome) {
	table, _ := report.ReadTable(s.Result) // what cannot be read is left out
	verdict := ""
	if trusted, stated := s.Trusted(); stated {
		verdict = map[bool]string{true: "; trusted", false: "; NOT TRUSTED"}[trusted]
		if open := table.Verdict().Undetermined; open > 0 {
			verdict += ", with " + wording.Count(open, "value") + " undetermined"
		}
	}
	fmt.Fprintf(w, "%s: %s%s\n", s.Name, s.Summary, verdict)
	var known, fixed [][]string
	var undetermined []string
	var grouped []pipeline.Parameter
	crosstalk, inMatrix := crosstalkTables(s)
	for _, p := range s.Parameters() {
		value, stderr := roundToError(p)
		switch row := []string{p.Name, value, stderr, p.Unit, marks(p)}; {
		case p.Group != "":
			grouped = append(grouped, p)
		case slices.Contains(inMatrix, p.Name):
		case p.Undetermined:
			undetermined = append(undetermined, p.Name)
		case p.Fixed:
			fixed = append(fixed, row)
		default:
			known = append(known, row)
		}
	}
	printTable(w, append(known, fixed...))
	if undetermined != nil {
		printWrapped(w, "  UNDETERMINED:", wording.List(undetermined))
		printTable(w, allowedValues(table, undetermined))
	}
	for _, sentence := range table.Advice {
		printWrapped(w, "  -", sentence)
	}
	separate := known != nil || fixed != nil
	tables := append(crosstalk, groupTable(grouped), crossingTable(s))
	for _, table := range append(tables, report.RankingTables(s.Result)...) {
		if table == nil {
			continue
		}
		if separate {
			fmt.Fprintln(w)
		}
		printTable(w, table)
		separate = true
	}
	fmt.Fprintln(w)
}

// marks says what a reader must know before quoting a value. Capitals are for what makes it unfit to quote.
func marks(p pipeline.Parameter) string {
	var words []string
	if p.Derived {
		words = append(words, "derived")
	}
	if p.OnBound {
		words = append(words, "ON A BOUND")
	}
	return strings.Join(words, ", ")
}

// allowedValues says what the data allow of some undetermined values: their readings, or their ranges.
func allowedValues(table report.Table, names []string) (rows [][]string) {
	for _, row := range table.Rows {
		if allowed := table.Allowed(row); allowed != "" && slices.Contains(names, row.Name) {
			rows = append(rows, []string{"  " + row.Name, allowed, row.Unit})
		}
	}
	return rows
}
