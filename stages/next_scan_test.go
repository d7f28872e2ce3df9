package stages

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"fluxtrace/pipeline"
)

// loneArc shows only a transmon's lowest line, which leaves EC open. The next line lies below the map.
const loneArc = `version: 1
stages:
  map:
    use: simulate
    model: transmon
    params: {EJ: 18, EC: 0.24, bias_zero: 0.1, period: 2}
    lines: [0->1]
    bias: {from: -0.03, to: 0.23, count: 41}
    frequency: {from: 5.52, to: 5.7, count: 91}
    fwhm: 12 MHz
    noise: 0.1
  peaks: {use: find-peaks, from: map}
  points:
    use: assign-by-model
    from: peaks
    model: transmon
    lines: [0->1, 0->2/2]
    params: {EJ: {min: 8, max: 50}, EC: {min: 0.1, max: 0.4}, bias_zero: auto, period: {value: 2, fixed: true}}
  fit: {use: fit-circuit, from: points, line_errors: true}
  next: {use: next-scan, from: fit, cells: 1500, step: 3 MHz, bias_range: [-0.6, 0.8], bias_step: 0.02, frequency_range: [3, 7]}
`

const designedScan = `version: 1
stages:
  next:
    use: next-scan
    model: transmon
    params: {EJ: {value: 18, prior: 5%}, EC: {value: 0.24, prior: 10%}, bias_zero: {value: 0.1, fixed: true}, period: {value: 2, fixed: true}}
    cells: 3000
    step: 3 MHz
    bias_range: [-0.3, 0.5]
    bias_step: 0.02
    frequency_range: [3, 9]
`

// arcLines are 0->1 and 0->2/2 of that transmon, from the asymptotic series, which is good to a few MHz.
func arcLines(bias float64) (f01, half02 float64) {
	const ec = 0.24
	ej := 18 * math.Abs(math.Cos(math.Pi*(bias-0.1)/2))
	xi := math.Sqrt(2 * ec / ej)
	f01 = math.Sqrt(8*ej*ec) - ec - ec*xi/4
	return f01, f01 - (ec+9*ec*xi/16)/2
}

func nextScanOf(t *testing.T, recipe string, sets ...string) (r NextScanResult) {
	t.Helper()
	resultsOfRecipe(t, recipe, sets...)("next", &r)
	return r
}

func checkWindows(t *testing.T, r NextScanResult, cells int, firstBias float64) {
	t.Helper()
	whole := func(steps float64) bool { return steps > -1e-6 && math.Abs(steps-math.Round(steps)) < 1e-6 }
	total := 0
	for k, w := range r.Windows {
		total += w.Count
		overlaps := slices.ContainsFunc(r.Windows[:k], func(o ScanWindow) bool {
			return o.Bias == w.Bias && o.From <= w.To && w.From <= o.To
		})
		if overlaps || !whole((w.Bias-firstBias)/0.02) || !whole((w.From-3)/0.003) || w.Count < 16 || w.Why == "" ||
			math.Abs(w.From+0.003*float64(w.Count-1)-w.To) > 1e-9 {
			t.Errorf("window %d is %+v", k, w)
		}
	}
	if total != r.Cells || total > cells || total < cells/2 {
		t.Errorf("the windows hold %d cells of %d, and state %d", total, cells, r.Cells)
	}
}

func holdingSecondLine(r NextScanResult) (count int) {
	for _, w := range r.Windows {
		if _, line := arcLines(w.Bias); w.From < line && line < w.To {
			count++
		}
	}
	return count
}

func TestNextScanFindsTheLineThatFixesWhatIsOpen(t *testing.T) {
	var fit FitResult
	var next NextScanResult
	results := resultsOfRecipe(t, loneArc)
	results("fit", &fit)
	results("next", &next)
	checkWindows(t, next, 1500, -0.6)
	if stderr := next.ExpectedErrors["EC"]; !fit.Params["EC"].Undetermined || holdingSecondLine(next) < 3 ||
		stderr == nil || *stderr > *fit.Params["EC"].Stderr/3 {
		t.Errorf("EC is %+v, and the plan is %q", fit.Params["EC"], next.Advice)
	}
	advice := regexp.MustCompile(`scan (\S+) to (\S+) GHz near bias (\S+), where 0->2/2 would fix .*EC`).FindStringSubmatch(strings.Join(fit.Warnings, " "))
	if advice == nil {
		t.Fatalf("no window is named in %q", fit.Warnings)
	}
	number := func(k int) float64 { value, _ := strconv.ParseFloat(advice[k], 64); return value }
	if _, line := arcLines(number(3)); line < number(1) || line > number(2) {
		t.Errorf("%q misses the line at %g", advice[0], line)
	}
}

func TestNextScanGivesUpALineThatFailedToShow(t *testing.T) {
	r := nextScanOf(t, loneArc, "map.frequency={from: 5.2, to: 5.7, count: 251}",
		"map.bias={from: -0.2, to: 0.4, count: 31}")
	if len(r.Windows) == 0 || strings.Contains(strings.Join(r.Advice, " "), "find 0->2/2") {
		t.Errorf("the plan is %q", r.Advice)
	}
}

func TestNextScanSurveysAfterAFitThatIsNotTrusted(t *testing.T) {
	// The doubt is the search's, and the fit's output does not show it.
	recipe := strings.Replace(assignedArc, "EC: {min: 0.1, max: 0.4}", "EC: {value: 0.4, fixed: true}", 1)
	r := nextScanOf(t, recipe, "refit={use: fit-circuit, from: points}",
		"next={use: next-scan, from: refit, cells: 2002, step: 4 MHz, bias_range: [-1, 1], frequency_range: [3, 7]}")
	if len(r.Windows) != 2 || r.Windows[0].Count != 1001 || r.Windows[0].Bias == r.Windows[1].Bias ||
		r.ExpectedErrors["EJ"] != nil {
		t.Errorf("got %+v", r)
	}
}

func TestNextScanFromADesign(t *testing.T) {
	r := nextScanOf(t, designedScan, "next.at={top: {flux: 0}}", "next.goal=[EC, top.f01]")
	checkWindows(t, r, 3000, -0.3)
	if f01 := r.ExpectedErrors["top.f01"]; len(r.ExpectedErrors) != 2 || f01 == nil || *f01 > 0.002 ||
		holdingSecondLine(r) == 0 {
		t.Errorf("the plan is %q", r.Advice)
	}
}

func TestNextScanNamesTheRangeThatAGoalNeeds(t *testing.T) {
	r := nextScanOf(t, designedScan, "next.frequency_range=[6.5, 9]", "next.lines=[0->1, 0->2/2]", "next.goal=[EC]")
	if ec := r.ExpectedErrors["EC"]; ec == nil || math.Abs(*ec-0.024) > 1e-9 ||
		!warnsOf(r.Warnings, "can fix EC. With frequency_range: [5.") {
		t.Errorf("got %+v", r)
	}
}

func TestNextScanRefusesBadSettings(t *testing.T) {
	for set, want := range map[string]string{
		"cells=10":               "the cheapest window takes",
		"cells=0":                "cells must be at least 1",
		"step=3":                 "Give its unit",
		"bias_range=[1, 0]":      "the lower first",
		"frequency_range=[3]":    "two frequencies",
		"bias_step=-1":           "bias_step must be above zero",
		"goal=[f01]":             "name its working point",
		"goal=[period]":          "period is fixed",
		"goal=[EC, EC]":          "listed twice",
		"at={top: {line: 0->1}}": "line and frequency go together",
	} {
		recipe, err := pipeline.Parse("test.yaml", []byte(designedScan), Kinds(), []string{"next." + set})
		if err == nil {
			outcome, failure := recipe.Run(t.Context(), pipeline.Options{Log: zerolog.Nop()})
			if failure != nil {
				t.Fatal(failure)
			}
			if said := fmt.Sprint(outcome.Items[0].Problems()); !strings.Contains(said, want) {
				t.Errorf("%s: got %s, want %q", set, said, want)
			}
		} else if !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", set, err, want)
		}
	}
}

// resonatorArc shows only the resonator, as a first scan of a chip does.
const resonatorArc = `version: 1
stages:
  map:
    use: simulate
    model: transmon-resonator
    params: {EJ: 18, EC: 0.24, d: 0.3, fr: 7.2, g: 0.07}
    lines: [q0n0->q0n1]
    bias: {from: -0.5, to: 0.5, count: 31}
    frequency: {from: 7.195, to: 7.21, count: 61}
    fwhm: 1 MHz
    noise: 0.05
  peaks: {use: find-peaks, from: map}
  points:
    use: assign-by-model
    from: peaks
    model: transmon-resonator
    lines: [q0n0->q0n1]
    params: {EJ: auto, EC: auto, d: auto, fr: auto, g: auto}
  fit: {use: fit-circuit, from: points, line_errors: true}
  next: {use: next-scan, from: fit, cells: 8000, step: 2 MHz, bias_range: [-0.5, 0.5], frequency_range: [3, 8]}
`

func TestNextScanLooksForTheQubitAfterAScanOfItsResonator(t *testing.T) {
	r, holding := nextScanOf(t, resonatorArc), 0
	for _, w := range r.Windows {
		const ej, ec, d = 18, 0.24, 0.3
		sin, cos := math.Sincos(math.Pi * w.Bias)
		f01 := math.Sqrt(8*ej*math.Hypot(cos, d*sin)*ec) - ec
		if strings.HasPrefix(w.Why, "find q0n0->q1n0") && w.From < f01 && f01 < w.To {
			holding++
		}
	}
	if holding < 3 || warnsOf(r.Warnings, "Nothing within") || !warnsOf(r.Advice, "look for q0n0->q1n0") {
		t.Errorf("%d windows hold the qubit's line; the plan is %q, with %q", holding, r.Advice, r.Warnings)
	}
}

func TestNextScanPromisesNothingOfAnEarlierScansOwnOffset(t *testing.T) {
	joint := []string{"again={use: find-peaks, from: map}", "points.from=[peaks, again]", "points.per_scan=[bias_zero]"}
	if r := nextScanOf(t, loneArc, joint...); len(r.ExpectedErrors) != 2 {
		t.Errorf("the goals of %q should be EJ and EC", r.Advice)
	}
	var fit FitResult
	var next NextScanResult
	results := resultsOfRecipe(t, loneArc, append(joint, "next.goal=[bias_zero]")...)
	results("fit", &fit)
	results("next", &next)
	before, after := *fit.Scans[0].Params["bias_zero"].Stderr, next.ExpectedErrors["bias_zero"]
	if after == nil || *after < before/2 {
		t.Errorf("bias_zero has an error of %g, and the plan is %q", before, next.Advice)
	}
}

const oneBranch = `version: 1
stages:
  map:
    use: simulate
    model: crossing
    params: {g: 0.02, f_cross: 6, slope_a: 1.5, bias_cross: 0.3}
    lines: [0->1]
    bias: {from: 0.1, to: 0.28, count: 31}
    frequency: {from: 5.6, to: 5.98, count: 230}
    fwhm: 6 MHz
    noise: 0.1
  peaks: {use: find-peaks, from: map}
  points:
    use: assign-by-model
    from: peaks
    model: crossing
    params: {g: auto, f_cross: auto, slope_a: auto, bias_cross: auto}
  fit: {use: fit-circuit, from: points}
  next: {use: next-scan, from: fit, cells: 1000, step: 1 MHz, bias_range: [0, 0.6], frequency_range: [5, 7]}
`

func TestNextScanLooksForTheOtherBranchOfACrossing(t *testing.T) {
	r, holding := nextScanOf(t, oneBranch), 0
	for _, w := range r.Windows {
		half := 1.5 * (w.Bias - 0.3) / 2
		if upper := 6 + half + math.Hypot(half, 0.02); w.Bias <= 0.28 && w.From < upper && upper < w.To {
			holding++
		}
	}
	if holding < 3 {
		t.Errorf("%d windows hold the upper branch beside the lower; the plan is %q", holding, r.Advice)
	}
}

func TestNextScanPromisesNothingWhereNoLineLies(t *testing.T) {
	var fit FitResult
	var next NextScanResult
	results := resultsOfRecipe(t, oneBranch, "next.frequency_range=[8, 9]")
	results("fit", &fit)
	results("next", &next)
	for name, expected := range next.ExpectedErrors {
		now := fit.Params[name]
		if (expected == nil) != now.Undetermined || expected != nil && *expected != *now.Stderr {
			t.Errorf("%s is %+v, and the plan is %q", name, now, next.Advice)
		}
	}
	if !warnsOf(next.Warnings, "Nothing within the ranges can fix g") {
		t.Errorf("the warnings are %q", next.Warnings)
	}
}
