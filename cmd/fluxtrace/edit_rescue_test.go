package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"testing"

	"fluxtrace/internal/view/report/browsertest"
)

// twoArcs is a simulated transmon over two of its sweet spots, with a search that %s completes.
const twoArcs = `version: 1
stages:
  spectrum:
    use: simulate
    model: transmon
    params: {EJ: 15, EC: 0.2, d: 0.3, bias_zero: 0, period: 1}
    lines: [0->1, 0->2/2]
    bias: {from: -0.3, to: 1.3, count: 97}
    frequency: {from: 3.9, to: 4.9, count: 400}
    fwhm: 15 MHz
    noise: 0.05
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
%s
  fit: {use: fit-circuit, from: points}
`

var twoArcsTruth = map[string]float64{"EJ": 15, "EC": 0.2, "period": 1}

// Each search below cannot find the truth, since its recipe shuts that out.

func TestEditorRescuesAWrongPeriodWithAFalseJump(t *testing.T) {
	e := newEditing(t, fmt.Sprintf(twoArcs, `    model: transmon
    lines: [0->1, 0->2/2]
    wander: true
    params: {EJ: auto, EC: auto, d: {min: 0, max: 0.9}, bias_zero: {min: -0.1, max: 0.1}, period: {min: 0.8, max: 0.9}}`))
	tab := e.open("scan.yaml")
	tab.Screenshot("false-jump")
	e.wantIn(tab.Text("#wandered"), "jump of")

	// By the transmon's formulas the top of 0->1 is at 4.690 GHz. The jump would move the second top away.
	for _, typed := range [][2]string{{"bias_zero", "0"}, {"period", "1"}, {"d", "0.3"}, {"EJ", "15"}, {"EC", "0.2"}} {
		tab.Type(`[data-name="`+typed[0]+`"] .value`, typed[1]+"\r")
	}
	tab.Await(`[0, 1].every((top) => Math.abs(editor.lines.at("0->1", top) - 4.690) < 0.002)`)
	e.wantIn(tab.Text("#wandered"), "not in the lines drawn")

	e.clickToChange("#search")
	e.wantIn(tab.Text("#notice"), "period lies beyond its max")
	e.wantIn(e.read("scan.yaml"), "period: {value: 1, within: 20%, min: 0.8}")
	e.clickToChange("#wander")
	e.wantIn(e.read("scan.yaml"), "wander: false")
	e.wantOnPage(`part("wandered").hidden`)
	e.wantTheTruth(twoArcsTruth)
}

func TestEditorRescuesAMisnamedCompanion(t *testing.T) {
	e := newEditing(t, fmt.Sprintf(twoArcs, `    model: transmon
    lines: [0->1, 1->2]
    params: {EJ: auto, EC: auto, d: auto, bias_zero: auto, period: {min: 0.8, max: 1.2}}`))
	tab := e.open("scan.yaml")
	e.wantOnPage(`Math.abs(editor.sliders.rows[1].value - 0.1) < 0.02`)
	tab.Click(`#legend .name[value="1->2"]`)
	e.changes(func() { tab.Type("#line", "0->2/2\r") })
	e.wantOnPage(`document.activeElement === part("map")`)
	e.wantOnPage(`(editor.scene.doubts ?? []).every(({stage}) => stage !== "points")`)
	e.wantTheTruth(twoArcsTruth)
}

func TestEditorRescuesTheWrongModel(t *testing.T) {
	e := newEditing(t, fmt.Sprintf(twoArcs, `    model: fluxonium
    lines: [0->1, 0->2/2]
    params:
      EJ: {min: 3, max: 4}
      EC: {min: 0.9, max: 1.1}
      EL: {min: 0.5, max: 1}
      bias_zero: {min: -0.1, max: 0.1}
      period: {min: 0.8, max: 1.2}`))
	tab := e.open("scan.yaml")
	e.wantOnPage(`editor.scene.tone !== "ok"`)
	tab.Keys("#model", "transmon")
	e.clickToChange("#use-model")
	saved := e.read("scan.yaml")
	e.wantIn(saved, "      EJ: auto\n      EC: auto\n      bias_zero: {min: -0.1, max: 0.1}\n")
	if strings.Contains(saved, "EL") || browsertest.Eval[string](tab, "editor.scene.model") != "transmon" {
		t.Errorf("the fluxonium is still in\n%s", saved)
	}
	e.wantTheTruth(twoArcsTruth)
}

// Peaks without widths, near the top of an arc, cannot tell 0->2/2 from the 1->2 of a transmon with half the EC.
func TestEditorTakesARivalReading(t *testing.T) {
	e := newEditing(t, `version: 1
stages:
  peaks: {use: load-points, path: peaks.csv}
  points:
    use: assign-by-model
    from: peaks
    model: transmon
    lines: [0->1, 0->2/2, 1->2]
    params: {EJ: auto, EC: auto, bias_zero: {min: -0.1, max: 0.1}, period: {min: 0.8, max: 1.2}}
  fit: {use: fit-circuit, from: points}
`)
	table, random := "bias,frequency,sigma\n", rand.New(rand.NewPCG(1, 2))
	for k := -20; k <= 20; k++ {
		bias := float64(k) / 200
		for _, below := range []float64{0, 0.11} {
			frequency := math.Sqrt(8*20*0.2*math.Cos(math.Pi*bias)) - 0.2 - below + 0.002*random.NormFloat64()
			table += fmt.Sprintf("%g,%.5f,0.002\n", bias, frequency)
		}
	}
	e.must(os.WriteFile(e.path("peaks.csv"), []byte(table), 0o666))
	tab := e.open("scan.yaml")
	e.wantIn(tab.Text("#verdict"), "undetermined")
	e.wantIn(tab.Text(`[data-name="EC"] .allowed`), ", or ")
	rival := browsertest.Eval[float64](tab, "editor.scene.readings[0].values.EC")

	// The rival's lines meet the lower peaks under the other name.
	other := browsertest.Eval[string](tab, `editor.board.groups.has("1->2") ? "0->2/2" : "1->2"`)
	meets := fmt.Sprintf(`Math.abs(editor.lines.at(%q, 0) - 5.347) < 0.02`, other)
	tab.Await(fmt.Sprintf(`editor.lines.curves.size > 1 && !(%s)`, meets))
	tab.Hover(".reading")
	tab.Await(meets)
	tab.Screenshot("reading")

	before := e.read("scan.yaml")
	e.clickToChange(".reading")
	e.wantIn(e.read("scan.yaml"), "\n    reading: {")
	e.wantOnPage(fmt.Sprintf(`editor.board.groups.has(%q) && Math.abs(editor.sliders.rows[1].value / %g - 1) < 0.05`,
		other, rival))
	e.clickToChange("#recipe button")
	if e.read("scan.yaml") != before {
		t.Errorf("without the reading, the recipe is\n%s", e.read("scan.yaml"))
	}
}
