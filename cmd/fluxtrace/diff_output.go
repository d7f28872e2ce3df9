package main

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"

	"fluxtrace/internal/chip"
	"fluxtrace/internal/estimate"
	"fluxtrace/pipeline/lock"
)

// A diffPage is a comparison as tables of text, for the terminal or for Markdown.
type diffPage struct {
	headline string
	tables   []diffTable
}

type diffTable struct {
	title string
	rows  [][]string // the first is the header
	// folded tables are only counted, unless all is asked for.
	folded bool
}

func newDiffPage(d *lock.Difference, sigmas float64) diffPage {
	var moved, still []lock.Move
	for _, m := range d.Values {
		if m.Beyond(sigmas) {
			moved = append(moved, m)
		} else {
			still = append(still, m)
		}
	}
	p := diffPage{headline: fmt.Sprintf("%d of %s moved by more than %g standard errors", len(moved),
		plural(len(d.Values), "value"), sigmas)}
	if len(d.Untrusted) > 0 {
		p.headline += ", but some are NOT TRUSTED"
	}
	if !d.InputsKnown {
		p.headline += "; data and settings were not compared, since one side does not record them"
	}
	p.tables = []diffTable{
		changeTable("NOT TRUSTED on one side or both", d.Untrusted, false),
		moveTable("moved", moved, false),
		moveTable("only in the old", d.OnlyOld, false),
		moveTable("only in the new", d.OnlyNew, false),
		changeTable("data changed", d.Data, false),
		changeTable("settings changed", d.Settings, false),
		moveTable(fmt.Sprintf("within %g standard errors", sigmas), still, true),
		changeTable("other results changed, such as counts", d.Other, true),
	}
	return p
}

func moveTable(title string, moves []lock.Move, folded bool) diffTable {
	t := diffTable{title, [][]string{{"", "old", "new", "", "sigmas", ""}}, folded}
	cell := func(value, stderr *float64) string {
		if stderr == nil {
			stderr = new(0.0)
		}
		return chip.Text(estimate.Entry{Value: value, Stderr: stderr})
	}
	for _, m := range moves {
		name, sigmas := strings.TrimPrefix(m.Item+": "+m.Name, ": "), ""
		if m.Sigmas != nil {
			sigmas = fmt.Sprintf("%+.1f", *m.Sigmas)
		}
		t.rows = append(t.rows, []string{name, cell(m.Old, m.OldStderr), cell(m.New, m.NewStderr), m.Unit, sigmas,
			m.Note})
	}
	return t
}

func changeTable(title string, changes []lock.Change, folded bool) diffTable {
	t := diffTable{title, [][]string{{"", "old", "new", ""}}, folded}
	for _, row := range changeRows(changes) {
		t.rows = append(t.rows, []string{strings.TrimSpace(row[0]), row[1], row[2], row[5]})
	}
	return t
}

func (p diffPage) print(w io.Writer, markdown, all bool) error {
	var text bytes.Buffer
	if markdown {
		p.writeMarkdown(&text)
	} else {
		p.writeText(&text, all)
	}
	_, err := io.WriteString(w, printable(text.String()))
	return err
}

func (p diffPage) writeText(w io.Writer, all bool) {
	const mostRows = 40
	for _, t := range p.tables {
		count := len(t.rows) - 1
		switch {
		case count == 0:
		case t.folded && !all:
			fmt.Fprintf(w, "%s: %d; --verbose lists them\n", t.title, count)
		case count > mostRows && !all:
			fmt.Fprintf(w, "%s:\n", t.title)
			printTable(w, t.rows[:mostRows+1])
			fmt.Fprintf(w, "  and %d more; --verbose lists them\n\n", count-mostRows)
		default:
			fmt.Fprintf(w, "%s:\n", t.title)
			printTable(w, t.rows)
			fmt.Fprintln(w)
		}
	}
	fmt.Fprintln(w, p.headline)
}

// markdownMarks are the characters that Markdown or GitHub would act on.
var markdownMarks = regexp.MustCompile("[\\\\`*_\\[\\]<>|&~$#@!:]")

func (p diffPage) writeMarkdown(w io.Writer) {
	fmt.Fprintf(w, "**%s**\n", p.headline)
	for _, t := range p.tables {
		if len(t.rows) == 1 {
			continue
		}
		open := " open"
		if t.folded {
			open = ""
		}
		fmt.Fprintf(w, "\n<details%s><summary>%s: %d</summary>\n\n", open, t.title, len(t.rows)-1)
		for i, row := range t.rows {
			for _, cell := range row {
				fmt.Fprintf(w, "| %s ", markdownMarks.ReplaceAllString(strings.Join(strings.Fields(cell), " "), `\$0`))
			}
			fmt.Fprintln(w, "|")
			if i == 0 {
				fmt.Fprintln(w, strings.Repeat("|---", len(row))+"|")
			}
		}
		fmt.Fprintln(w, "\n</details>")
	}
}
