package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"fluxtrace/internal/testenv"
	"fluxtrace/internal/view/report/browsertest"
)

const contoursOnly = `version: 1
stages:
  spectrum: {use: load, path: %q, bias: current, bias_unit: mA, frequency: freq, signal: mag}
  filtered: {use: sato-filter, from: spectrum, lines: valley, scales: [3]}
  contours: {use: contour, from: filtered, height: 0.25, min_length: 20}
`

// The expected values are those that the spectrum was simulated from.
const fromRulesOn = `  groups:
    use: assign-by-rule
    from: contours
    rules:
      %s
  regions: {use: xor, from: groups, widen: {bias: 1, frequency: 2}}
  points: {use: extract, from: regions}
  rabi:
    use: fit-rabi
    from: points
    truncation: {fock: 13}
    params: {g: 3.5, delta: 1.2, fr: 5.18, a_minus: 1e-4, a_plus: 1e-4, eps_per_bias: 760, bias_half: 0.68495}
expect:
  - abs(rabi.params.g.value - 3.45) < 0.02
  - abs(rabi.params.delta.value - 0.83) < 0.02
`

func TestClickedContoursGiveRulesThatRun(t *testing.T) {
	tab, folder := browsertest.Start(t), t.TempDir()
	runAndOpen := func(recipe string) {
		t.Helper()
		if err := os.WriteFile(filepath.Join(folder, "scan.yaml"), []byte(recipe), 0o644); err != nil {
			t.Fatal(err)
		}
		command := exec.Command("fluxtrace", "run", "scan.yaml", "--cache", "cache") // TestMain puts it on the PATH
		command.Dir = folder
		if output, err := command.CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s\n%s", err, output, recipe)
		}
		tab.Open(filepath.Join(folder, "results", "scan", "report.html"))
	}
	recipe := fmt.Sprintf(contoursOnly, testenv.Repo(t, "testdata/reference/ultrastrong.npz"))
	runAndOpen(recipe)

	for _, pick := range []struct {
		line   string
		places [][2]float64 // bias and frequency
	}{
		{"0->1", [][2]float64{{0.6725, 5.1853}, {0.6976, 5.1833}}},
		{"0->2", [][2]float64{{0.6828, 5.2030}, {0.6866, 5.2031}}},
		{"1->3", [][2]float64{{0.6831, 5.1883}, {0.6871, 5.1908}}},
	} {
		tab.Type("input.line", pick.line)
		for _, place := range pick.places {
			tab.ClickAt(place[0], place[1])
		}
	}
	if facts := tab.Text(".facts.contour"); !strings.Contains(facts, "bias_mean\n0.68") {
		t.Errorf("the last contour's facts are %q", facts)
	}
	tab.Do(chromedp.Click(chromedp.CSS("button.copy")))
	tab.Screenshot("picked")
	rules := tab.Text("textarea.rules")
	if strings.Count(rules, "at: [") != 6 {
		t.Fatalf("six contours were picked, but the rules are %q", rules)
	}

	runAndOpen(recipe + fmt.Sprintf(fromRulesOn, strings.ReplaceAll(rules, "\n", "\n      ")))
	tab.Screenshot("fitted")
	if heading := tab.Text("header"); !strings.Contains(heading, "2 of 2 expectations met") {
		t.Errorf("the page's heading is %q", heading)
	}
	if !browsertest.Eval[bool](tab, `[...document.querySelectorAll("article")].every((a) => a.querySelector("img").naturalWidth > 0)`) {
		t.Error("a stage's picture does not show")
	}
}
