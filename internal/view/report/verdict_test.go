package report

import (
	"path/filepath"
	"strings"
	"testing"

	"fluxtrace/internal/view/report/browsertest"
)

const (
	leftLines = `{"text": "Half of the peaks are left.", "grave": true}`
	looseFit  = `{
	"params": {
		"EJ": {"value": 15, "stderr": 0.01, "unit": "GHz"},
		"EC": {"value": 0.2113, "stderr": 0.002, "unit": "GHz", "undetermined": true, "range": [0.1, 0.22]},
		"d": {"value": 0.1, "stderr": null, "undetermined": true, "range": [null, 0.3141]},
		"fr": {"value": 7.00123, "stderr": 1, "undetermined": true, "range": [7.00101, 7.00152]},
		"ng": {"value": 0, "stderr": 0, "fixed": true}
	},
	"scans": [{}, {"params": {"bias_zero": {"value": 0.1, "stderr": 0.001, "undetermined": true}}}],
	"derived": {"f01_min": {"value": null, "stderr": null, "range": [2, null]}},
	"readings": [{"params": {"EJ": 15, "EC": 0.10604, "fr": 7.1, "bias_zero[1]": 0.6}, "odds": 0.04,
		"differs": "the lower line is 1->2"}],
	"trusted": true, "warnings": ["A ghost was left out."]
}`
	wrongFit = `{"params": {"EJ": {"value": 9, "stderr": 0.01, "unit": "GHz"}}, "trusted": false,
	"doubts": [{"text": "A ghost was left out."}, ` + leftLines + `]}`
)

func tableOf(t *testing.T, result string) Table {
	t.Helper()
	table, err := ReadTable([]byte(result))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestAnUndeterminedValueShowsWhatTheDataAllow(t *testing.T) {
	table := tableOf(t, looseFit)
	want := map[string]string{
		"EC": "0.211, or 0.106 if the lower line is 1->2", "d": "below 0.314", "fr": "7.00101 to 7.00152",
		"scan2.bias_zero": "0.1, or 0.6 if the lower line is 1->2", "f01_min": "above 2",
	}
	for _, row := range table.Rows {
		if got := table.Allowed(row); got != want[row.Name] {
			t.Errorf("%s is %q, want %q", row.Name, got, want[row.Name])
		}
	}
	for want, verdict := range map[string]Verdict{
		"trusted, 5 values undetermined":     verdictOn(true, table, table),
		"not trusted, 5 values undetermined": verdictOn(false, tableOf(t, wrongFit), table),
		"not trusted":                        tableOf(t, wrongFit).Verdict(),
		"":                                   tableOf(t, fitResult).Verdict(),
	} {
		if verdict.String() != want {
			t.Errorf("the verdict is %q, want %q", verdict, want)
		}
	}
}

func TestAnAnsweredDoubtDoesNotLeadTheReport(t *testing.T) {
	var page strings.Builder
	run := &Run{Stages: []Stage{
		{Name: "points", State: Done, Result: []byte(`{"doubts": [` + leftLines + `]}`)},
		{Name: "fit", From: []string{"points"}, State: Done, Result: []byte(looseFit)},
	}}
	for _, answered := range []bool{true, false} {
		page.Reset()
		if err := run.WriteHTML(&page); err != nil {
			t.Fatal(err)
		}
		if strings.Contains(page.String(), `id="grave"`) == answered {
			t.Errorf("with %d stages, the grave doubt is misplaced", len(run.Stages))
		}
		run.Stages = run.Stages[:1]
	}
}

func TestTheVerdictLeadsBothPages(t *testing.T) {
	folder, tab := t.TempDir(), browsertest.Start(t)
	tab.Resize(1280, 720)
	run := sampleRun(t)
	run.Name, run.Stages = "scan", run.Stages[:2]
	run.Stages[1].Result = []byte(strings.Replace(looseFit, `"trusted": true`,
		`"trusted": false, "doubts": [`+leftLines+`]`, 1))
	run.Stages[1].Pictures = []Picture{{"fit-circuit", true, run.Stages[0].Pictures[0].Content}}
	tab.Open(save(t, filepath.Join(folder, "run.html"), run.WriteHTML))
	tab.Screenshot("verdict")
	wantText(t, tab, "h1 + .badge", "not trusted, 5 values undetermined")
	wantText(t, tab, "#grave", "Half of the peaks")
	wantText(t, tab, "#warnings", "A ghost")
	wantText(t, tab, "#overview .parameters", "0.211, or 0.106 if the lower line is 1->2")
	wantText(t, tab, ".readings", "25 times less likely")
	wantText(t, tab, "#overview details:not([open])", "Fixed and derived values (2)")
	wantTrue(t, tab, `["#grave", "canvas.plot", "#overview .parameters"].every((part) =>
		document.querySelector(part).getBoundingClientRect().bottom < innerHeight)`)
	wantTrue(t, tab, `((card) => card.scrollWidth <= card.clientWidth)(document.querySelector("#overview .card"))`)
	wantTrue(t, tab, `!!document.querySelector("#overview .drawing") &&
		!document.querySelector("input.outlines").checked`)

	batch := &Batch{Name: "chip", Items: []Item{
		{Name: "loose", Trusted: true, Tables: []StageTable{{"fit", tableOf(t, looseFit)}}},
		{Name: "wrong", Tables: []StageTable{{"fit", tableOf(t, wrongFit)}}},
		{Name: "lost", Failures: []Fact{{"spectrum", "no such file"}}},
	}}
	tab.Open(save(t, filepath.Join(folder, "batch.html"), batch.WriteHTML))
	tab.Screenshot("verdicts")
	wantText(t, tab, "header", "1 trusted, with 5 values undetermined")
	wantText(t, tab, "header", "1 not trusted")
	wantText(t, tab, "#items tbody", "undetermined: below 0.314")
	wantTrue(t, tab, `batch.params[0].name === "fit.EJ" && batch.params.at(-1).name === "fit.ng"`)
	wantTrue(t, tab, `String(document.querySelector("canvas.plot").plot.xTicks(element("canvas").getContext("2d"))
		.map(({text}) => text)) === "loose,wrong,lost"`)
	tab.PointAt(2, 9)
	wantText(t, tab, "figcaption", "in wrong, not trusted")
	wantTrue(t, tab, `((pane) => (pane.scrollLeft = 1000, pane.scrollLeft > 0 &&
		pane.querySelector("td").getBoundingClientRect().left === pane.getBoundingClientRect().left))(
			document.querySelector("#items .scroll"))`)
	for sought, want := range map[string]string{"such file": "lost", "peaks are left": "wrong"} {
		tab.Type("#find", sought)
		wantText(t, tab, "#shown", "1 to 1 of 1")
		wantText(t, tab, "#items td", want)
		wantText(t, tab, "#items .notes", sought)
	}
}
