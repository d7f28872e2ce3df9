package main

import (
	"fmt"
	"io"
	"slices"

	"fluxtrace/internal/chip"
	"fluxtrace/pipeline"
)

// chipOf returns the first chip that a batch has gathered, and its stage, or nil.
func chipOf(outcome *pipeline.Outcome) (*chip.Result, *pipeline.StageOutcome) {
	if outcome.Gathered == nil {
		return nil, nil
	}
	for _, s := range outcome.Gathered.Stages {
		if result, err := chip.Read(s.Result); err == nil {
			return result, s
		}
	}
	return nil, nil
}

// describeChip shows a row for each qubit, and then the doubts, with the grave ones last.
func describeChip(w io.Writer, r *chip.Result, s *pipeline.StageOutcome) {
	verdict := "NOT TRUSTED"
	if r.Trusted {
		verdict = "trusted, with " + plural(r.Undetermined(), "value") + " undetermined"
	}
	fmt.Fprintf(w, "%s: %s; %s\n", s.Name, s.Summary, verdict)
	columns := slices.DeleteFunc(r.Columns(), func(c chip.Column) bool { return !c.Main })
	rows := [][]string{{"qubit", "source"}}
	for _, c := range columns {
		rows[0] = append(rows[0], c.Heading())
	}
	for i, name := range r.Crosstalk.Driven {
		q := r.Qubits[name]
		row := []string{name, q.Source}
		for _, c := range columns {
			row = append(row, c.Text(i))
		}
		if !q.Trusted {
			row = append(row, q.Verdict())
		}
		rows = append(rows, row)
	}
	printTable(w, rows)
	fmt.Fprintln(w)

	const mostShown = 6 // of each gravity
	for _, grave := range []bool{false, true} {
		doubts := slices.DeleteFunc(slices.Clone(r.Doubts), func(d pipeline.Doubt) bool { return d.Grave != grave })
		// The chip's own doubts come last, and matter to every qubit.
		more := max(0, len(doubts)-mostShown)
		for _, d := range doubts[more:] {
			printDoubt(w, d)
		}
		if more > 0 {
			fmt.Fprintf(w, "  and %d more like these in %s.json\n", more, s.Name)
		}
	}
	if len(r.Doubts) > 0 {
		fmt.Fprintln(w)
	}
}
