package report

import (
	"slices"
	"strings"

	"fluxtrace/internal/doubt"
)

// circuitSuffix ends the name of a netlist's drawing.
const circuitSuffix = "-circuit"

// A card is one stage's values, with those that were measured apart from those that were given or follow from them.
type card struct {
	Stage
	Verdict      Verdict
	Main, Folded []cardRow
	Readings     []Reading
	Quality      []Fact
	Drawing      *Picture
}

type cardRow struct {
	Row
	Allowed string
}

func newCard(stage Stage, table Table) card {
	c := card{Stage: stage, Verdict: table.Verdict(), Readings: table.Readings, Quality: quality(stage.Result)}
	fits := slices.ContainsFunc(table.Rows, isFitted)
	for _, row := range table.Rows {
		shown := cardRow{row, table.Allowed(row)}
		if isFitted(row) || !fits && !row.Fixed {
			c.Main = append(c.Main, shown)
		} else {
			c.Folded = append(c.Folded, shown)
		}
	}
	if at := slices.IndexFunc(stage.Pictures, isDrawing); at >= 0 {
		c.Drawing = &stage.Pictures[at]
	}
	return c
}

func isFitted(row Row) bool { return !row.Fixed && !row.Derived }

func isDrawing(p Picture) bool { return strings.HasSuffix(p.Name, circuitSuffix) }

// An overview is the report's first screen, and what follows it before the stages.
type overview struct {
	Verdict      Verdict
	Grave, Minor []warning
	// Lead is the fit that stands beside the map, or nil. Cards are the other stages with values.
	Lead  *card
	Cards []card
}

func newOverview(r *Run, stages []stagePage) overview {
	var o overview
	var tables []Table
	for _, stage := range stages {
		tables = append(tables, stage.Table)
		if len(stage.Table.Rows) > 0 {
			o.Cards = append(o.Cards, newCard(stage.Stage, stage.Table))
		}
	}
	o.Verdict = verdictOn(r.Trusted, tables...)
	if at := leadOf(o.Cards, r.Views); at >= 0 {
		o.Lead = new(o.Cards[at])
		o.Cards = slices.Delete(o.Cards, at, at+1)
	}
	for _, w := range gatherWarnings(stages) {
		if w.Grave && !r.Trusted {
			o.Grave = append(o.Grave, w)
		} else {
			o.Minor = append(o.Minor, w)
		}
	}
	return o
}

// leadOf finds the fit whose lines the first map shows, or else the last fit, or -1.
func leadOf(cards []card, views []View) int {
	lead := -1
	for i, c := range cards {
		if len(views) > 0 && views[0].Model != nil && views[0].Model.Stage == c.Name {
			return i
		}
		if len(c.Main) > 0 && isFitted(c.Main[0].Row) {
			lead = i
		}
	}
	return lead
}

type warning struct {
	doubt.Doubt
	Stages []string
}

// gatherWarnings says each doubt once, although later stages repeat those of earlier ones. It leaves out one that
// every way down from its stage has answered: that stays with the stage's own result.
func gatherWarnings(stages []stagePage) []warning {
	var all []warning
	standing := map[string]bool{}
	for _, stage := range stages {
		for _, d := range stage.Table.Doubts {
			at := slices.IndexFunc(all, func(w warning) bool { return w.Text == d.Text })
			if at < 0 {
				at, all = len(all), append(all, warning{Doubt: d})
			}
			all[at].Stages = append(all[at].Stages, stage.Name)
			standing[d.Text] = standing[d.Text] || stage.Table.Trusted != nil || !isRead(stage.Name, stages)
		}
	}
	return slices.DeleteFunc(all, func(w warning) bool { return !standing[w.Text] })
}

func isRead(name string, stages []stagePage) bool {
	return slices.ContainsFunc(stages, func(s stagePage) bool {
		return s.State == Done && slices.Contains(s.From, name)
	})
}
