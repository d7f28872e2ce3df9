package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"fluxtrace/internal/testenv"
	"fluxtrace/internal/view/report/browsertest"
)

const oneArc = `
    use: simulate
    model: transmon
    lines: [0->1]
    bias: {from: -0.2, to: 0.2, count: 41}
    frequency: {from: 4.0, to: 4.9, count: 200}
    fwhm: 30 MHz
    noise: 0.05
    params: {EJ: 15, EC: 0.2, period: 1, bias_zero: `

const twoFiles = `version: 1
stages:
  spectrum1: {use: load, path: results/made/monday.npz}
  spectrum2: {use: load, path: results/made/friday.npz}
  peaks1: {use: find-peaks, from: spectrum1}
  peaks2: {use: find-peaks, from: spectrum2}
  points:
    use: assign-by-model
    from: [peaks1, peaks2]
    model: transmon
    per_scan: [bias_zero]   # a comment that is far too long for the pane, and that one must scroll sideways to read whole
    params: {EJ: auto, EC: {value: 0.21, fixed: true}, bias_zero: auto}
  fit: {use: fit-circuit, from: points}
`

func TestEditorKeepsEachScansValuesApart(t *testing.T) {
	e := newEditing(t, twoFiles)
	e.must(os.WriteFile(e.path("made.yaml"),
		[]byte("version: 1\nstages:\n  monday:"+oneArc+"0}\n  friday:"+oneArc+"0.02}\n"), 0o666))
	e.run("made.yaml", "--cache", "cache", "--plots", "none")
	tab := e.open("scan.yaml")
	e.wantIn(tab.Text("#scans"), "monday.npz\nfriday.npz")
	e.wantOnPage(`!document.querySelector('.bound[aria-pressed="true"]')`)
	e.wantOnPage(`(part("recipe").scrollLeft = 100, part("recipe").scrollLeft === 100)`)

	// A new value for a fixed parameter is fixed in turn, and in the search.
	tab.Type(`[data-name="EC"] .value`, "0.2\r")
	e.clickToChange(`[data-name="EC"] .fix`)
	e.wantIn(e.read("scan.yaml"), "{EJ: auto, EC: {value: 0.2, fixed: true}, bias_zero: auto}")

	tab.Type(`[data-name="bias_zero"] .value`, "0.003\r")
	tab.Click("#scans :last-child")
	const own = `[data-name="bias_zero[1]"] `
	tab.Type(own+".value", "0.02\r")
	e.clickToChange(own + ".fix")
	e.wantIn(e.read("scan.yaml"), `bias_zero: auto, "bias_zero[1]": {value: 0.02, fixed: true}}`)
	tab.Click("#scans :first-child")
	e.wantIn(tab.Text(`[data-name="bias_zero"] .value`), "0.003")
	e.wantOnPage(`(({fixed, value}) => !fixed && Math.abs(value) < 0.001)(
		editor.scene.sliders.find(({name}) => name === "bias_zero"))`)

	tab.Click(`[data-name="EJ"] .bound`)
	tab.Do(chromedp.KeyEvent(kb.Escape))
	e.wantOnPage(`editor.sliders.rows[0].bounds.hidden && document.activeElement.matches(".bound")`)
	tab.Do(chromedp.KeyEvent(kb.Enter))
	e.changes(func() { tab.Do(chromedp.KeyEvent("14\t16\r")) })
	e.wantIn(e.read("scan.yaml"), "{EJ: {min: 14, max: 16}, ")
	e.wantOnPage(`document.activeElement.matches('.bound[aria-pressed="true"]')`)

	e.clickToChange("#search")
	e.wantIn(e.read("scan.yaml"), `"bias_zero[0]": {value: 0.003, within: 0.1}`)
	e.wantTheTruth(map[string]float64{"EJ": 15})
	e.wantOnPage(`button("reset").disabled`)
	e.clickToChange("#search") // the first scan's value is now the fit's
	tab.Click("#search")
	tab.Await(`part("notice").textContent.includes("already")`)
}

func TestEditorsPointToolsByMouseAndKeys(t *testing.T) {
	e := newEditing(t, "version: 1\nstages:\n  spectrum:"+oneArc+`0}
  peaks: {use: find-peaks, from: spectrum}
  points: {use: assign-by-model, from: peaks, model: transmon, params: {EJ: 15, EC: {value: 0.2, fixed: true}, bias_zero: 0.01}}
  fit: {use: fit-circuit, from: points}
`)
	tab := e.open("scan.yaml")
	press := func(keys ...string) { tab.Do(chromedp.KeyEvent(strings.Join(keys, ""))) }
	wantPoints := func(count int) { t.Helper(); e.wantOnPage(fmt.Sprint("editor.scan.fitted.length === ", count)) }

	// The keys go on from where the mouse was, and draw a box around the top of the arc.
	tab.PointAt(-0.025, 4.75)
	press("s ", strings.Repeat(kb.ArrowRight, 9), strings.Repeat(kb.ArrowDown, 6))
	e.wantOnPage(`editor.board.slice.place.x > 0.015`)
	press(" ")
	boxed := browsertest.Eval[int](tab, "editor.board.selection.points.length")
	tab.Click(`#legend .name[value="0->1"]`)
	e.wantOnPage(fmt.Sprintf("%d > 2 && %[1]d < 10 && editor.board.selection.points.length === %[1]d", boxed))
	e.changes(func() { press(kb.Delete) })
	wantPoints(41 - boxed)

	tab.PointAt(0, 4.69)
	press("a", kb.ArrowUp, kb.ArrowDown)
	e.changes(func() { press(kb.Enter) })
	wantPoints(42 - boxed)
	x, y := tab.Place(0.01, 4.69)
	e.changes(func() { tab.Do(chromedp.MouseClickXY(x, y), chromedp.MouseClickXY(x, y, chromedp.ClickCount(2))) })
	wantPoints(43 - boxed)

	tab.Type("#line", "0->2/2\r")
	e.changes(func() { tab.ClickAt(0.1, 4.57) })
	e.wantIn(tab.Text("#notice"), "had a point of 0->1")
	e.clickToChange("#undo")

	// A mask takes the added points with it, and leaves the edit that dropped points with nothing to do.
	press("m")
	e.changes(func() { tab.DragAt(-0.055, 4.8, 0.055, 4.5) })
	wantPoints(30)
	e.wantOnPage(`!editor.status.problems`)
	press("w")
	e.wantIn(tab.Text(":focus"), "under a mask")
	e.wantOnPage(`document.querySelector("#recipe .pointed").textContent.includes("edited")`)
	e.wantOnPage(`[...document.querySelectorAll("#recipe div:has(button)")]
		.every((row) => row.scrollWidth <= row.clientWidth)`)
}

func TestAPickedContourKeepsItsLine(t *testing.T) {
	e := newEditing(t, fmt.Sprintf(contoursOnly, testenv.Repo(t, "testdata/reference/ultrastrong.npz"))+`  groups:
    use: assign-by-rule
    from: contours
    rules:
      - {line: 0->1, when: length > 300 && freq_mean < 5.2}
  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
`)
	tab := e.open("scan.yaml")
	pick := func(line string, bias, frequency float64) {
		t.Helper()
		tab.Click(`#tools [value="pick"]`)
		tab.Type("#line", line)
		e.changes(func() { tab.ClickAt(bias, frequency) })
	}
	wantLines := func(left, middle, right string) {
		t.Helper()
		got := browsertest.Eval[string](tab, `String([[0, 0.6785], [0.679, 0.691], [0.6915, 1]].map(([low, high]) =>
			[...new Set((editor.scan.points ?? []).filter(({x}) => x > low && x < high)
				.map(({line}) => line))].join("+")))`)
		if want := strings.Join([]string{left, middle, right}, ","); got != want {
			t.Errorf("the points are of %q, want %q, with\n%s", got, want, e.read("scan.yaml"))
		}
	}
	wantLines("0->1", "", "0->1")
	pick("0->2", 0.6866, 5.2031)
	pick("1->3", 0.6976, 5.1833) // the condition holds this one
	wantLines("0->1", "0->2", "1->3")
	pick("0->1", 0.6725, 5.1853)
	wantLines("", "0->2", "1->3")

	// The mask takes the first contours away, so all the ids change.
	tab.Click(`#tools [value="mask"]`)
	e.changes(func() { tab.DragAt(0.6676, 5.401, 0.6785, 4.999) })
	wantLines("", "0->2", "1->3")

	for range 4 {
		e.clickToChange("#recipe div:nth-last-child(3) button")
	}
	e.wantIn(tab.Text(".problem"), "no contour has a line yet")
	pick("0->1", 0.6976, 5.1833)
	wantLines("", "", "0->1")
	e.wantIn(e.read("scan.yaml"), "    rules:\n      - {line: 0->1, at: [0.697")
}
