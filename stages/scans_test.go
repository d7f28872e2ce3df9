package stages

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

// savedPoints returns the stage that loads a table of the points, with any further settings.
func savedPoints(t *testing.T, points []spectrum.Point, settings ...string) string {
	t.Helper()
	var table bytes.Buffer
	if err := formats.WritePoints(&table, points); err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "points.csv")
	if err := os.WriteFile(path, table.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	return "{" + strings.Join(append([]string{"use: load-points", "frequency_unit: GHz", "path: " + strconv.Quote(path)}, settings...), ", ") + "}"
}

// recipeOf takes one line for each stage.
func recipeOf(stages ...string) string {
	return "version: 1\nstages:\n  " + strings.Join(stages, "\n  ") + "\n"
}

func fitOfRecipe(t *testing.T, stages ...string) *FitResult {
	t.Helper()
	r := &FitResult{}
	resultsOfRecipe(t, recipeOf(stages...))("fit", r)
	return r
}

// wantWithinErrors holds an estimate against the truth, and its error against the largest that would be of use.
func wantWithinErrors(t *testing.T, name string, got Estimate, truth, widest float64) {
	t.Helper()
	if got.Stderr == nil || got.Undetermined {
		t.Errorf("%s = %g is undetermined", name, got.Value)
	} else if math.Abs(got.Value-truth) > 4**got.Stderr || *got.Stderr > widest {
		t.Errorf("%s = %.7g ± %.2g, want %g with an error under %g", name, got.Value, *got.Stderr, truth, widest)
	}
}

func doubtCodes(doubts []pipeline.Doubt) (codes []string) {
	for _, d := range doubts {
		codes = append(codes, d.Code)
	}
	return codes
}

func TestAMapCutInTwoGivesTheValuesAndErrorsOfTheWhole(t *testing.T) {
	const search = "use: assign-by-model, model: transmon, photons: 2, " +
		"params: {EJ: {min: 8, max: 50}, EC: {min: 0.1, max: 0.4}, bias_zero: {min: -1, max: 1}, period: {min: 0.5, max: 8}}"
	read := resultsOfRecipe(t, recipeOf(
		"map: {use: simulate, model: transmon, params: {EJ: 18, EC: 0.24, bias_zero: 0.1, period: 2}, lines: [0->1, 0->2/2], "+
			"bias: {from: -0.3, to: 0.6, count: 91}, frequency: {from: 4.3, to: 5.8, count: 401}, fwhm: 15 MHz, noise: 0.1}",
		"left: {use: clean, from: map, background: none, crop: {bias: [-1, 0.205]}}",
		"right: {use: clean, from: map, background: none, crop: {bias: [0.205, 1]}}",
		"peaks: {use: find-peaks, from: map}",
		"left_peaks: {use: find-peaks, from: left}",
		"right_peaks: {use: find-peaks, from: right}",
		"whole_points: {from: peaks, "+search+"}",
		"cut_points: {from: [left_peaks, right_peaks], "+search+"}",
		"whole_fit: {use: fit-circuit, from: whole_points}",
		"cut_fit: {use: fit-circuit, from: cut_points}",
		"whole_refined: {use: refine, from: whole_fit}",
		"cut_refined: {use: refine, from: cut_fit}"))
	for _, stage := range []string{"fit", "refined"} {
		var whole, cut FitResult
		read("whole_"+stage, &whole)
		read("cut_"+stage, &cut)
		if len(cut.Scans) != 2 || cut.Scans[0].Points != 102 || cut.Scans[1].Points != 80 || !cut.Trusted {
			t.Errorf("%s: the scans are %+v, with warnings %q", stage, cut.Scans, cut.Warnings)
		}
		for _, name := range []string{"EJ", "EC", "bias_zero", "period"} {
			a, b := whole.Params[name], cut.Params[name]
			apart, ratio := (b.Value-a.Value) / *a.Stderr, *b.Stderr / *a.Stderr
			if t.Logf("%s: %s moves by %.2f errors, and its error by the factor %.2f", stage, name, apart, ratio); math.Abs(apart) > 0.4 || math.Abs(ratio-1) > 0.15 {
				t.Fail()
			}
		}
	}
}

// Neither table states its errors, so the fit must find each scan's own.
func TestJointErrorsMatchTheSpreadOverSeeds(t *testing.T) {
	wide := modelPoints(t, "transmon", "{EJ: 18, EC: 0.24, bias_zero: 0.1, period: 2}", "[0->1, 0->2/2]", gridOf(-0.6, 0.8, 31), 0).List
	zoom := modelPoints(t, "transmon", "{EJ: 18, EC: 0.24, bias_zero: 0.13, period: 2}", "[0->1]", gridOf(0.0, 0.3, 41), 0).List
	values, variances := map[string][]float64{}, map[string][]float64{}
	for seed := range uint64(50) {
		random := rand.New(rand.NewPCG(seed, 0))
		noisy := func(exact []spectrum.Point, noise float64) string {
			points := slices.Clone(exact)
			for i := range points {
				points[i].Frequency += noise * random.NormFloat64()
			}
			return savedPoints(t, points)
		}
		r := fitOfRecipe(t, "wide: "+noisy(wide, 2e-3), "zoom: "+noisy(zoom, 2e-4),
			"fit: {use: fit-circuit, from: [wide, zoom], model: transmon, per_scan: [bias_zero], params: {EJ: 17, EC: 0.25, bias_zero: 0.11, period: 2.1}}")
		if !r.Trusted {
			t.Errorf("seed %d: %q", seed, r.Warnings)
		}
		for name, e := range map[string]Estimate{"EJ": r.Params["EJ"].Estimate, "EC": r.Params["EC"].Estimate, "period": r.Params["period"].Estimate,
			"f01_max": r.Derived["f01_max"], "the wide anchor": r.Scans[0].Params["bias_zero"].Estimate, "the zoom's anchor": r.Scans[1].Params["bias_zero"].Estimate} {
			values[name], variances[name] = append(values[name], e.Value), append(variances[name], *e.Stderr**e.Stderr)
		}
	}
	for name := range inOrder(values) {
		ratio := math.Sqrt(stat.Mean(variances[name], nil)) / stat.StdDev(values[name], nil)
		if t.Logf("%s: error over spread %.2f", name, ratio); ratio > 1.3 || ratio < 1/1.3 {
			t.Fail()
		}
	}
}

func TestScansThatWereFittedApartAreJoinedFromTheirOwnAnchors(t *testing.T) {
	var stages []string
	anchors := []float64{0.1, 0.75}
	for scan, anchor := range anchors {
		params := fmt.Sprintf("{EJ: 4, EC: 1, EL: 0.6, bias_half: %g, period: 2}", anchor)
		points := modelPoints(t, "fluxonium", params, "[0->1, 0->2]", gridOf(anchor-0.6, anchor+0.1, 15), 1e-3)
		stages = append(stages, fmt.Sprintf("table%d: %s", scan, savedPoints(t, points.List)),
			fmt.Sprintf("alone%d: {use: fit-circuit, from: table%[1]d, model: fluxonium, params: %s}", scan, params))
	}
	r := fitOfRecipe(t, append(stages, "fit: {use: fit-circuit, from: [alone0, alone1], per_scan: [bias_half]}")...)
	wantWithinErrors(t, "EJ", r.Params["EJ"].Estimate, 4, 0.01)
	for scan, anchor := range anchors {
		wantWithinErrors(t, fmt.Sprint("anchor ", scan), r.Scans[scan].Params["bias_half"].Estimate, anchor, 1e-3)
	}
}

func TestAnEmptyScanRaisesADoubtAndGivesNoValues(t *testing.T) {
	const device = "use: simulate, model: transmon, params: {EJ: 18, EC: 0.24, bias_zero: 0.1, period: 2}, lines: [0->1, 0->2/2], " +
		"bias: {from: -0.3, to: 0.5, count: 31}, fwhm: 15 MHz, noise: 0.1"
	for empty, from := range []string{"[none, some]", "[some, none]"} {
		read := resultsOfRecipe(t, recipeOf(
			"lines: {"+device+", frequency: {from: 4.8, to: 5.8, count: 301}}",
			"noise: {"+device+", frequency: {from: 8, to: 9, count: 101}}",
			"some: {use: find-peaks, from: lines}",
			"none: {use: find-peaks, from: noise}",
			"points: {use: assign-by-model, from: "+from+", model: transmon, photons: 2, per_scan: [bias_zero], "+
				"params: {EJ: {min: 8, max: 50}, EC: {min: 0.1, max: 0.4}, bias_zero: {min: -1, max: 1}, period: {min: 0.5, max: 8}}}",
			"fit: {use: fit-circuit, from: points}",
			"refined: {use: refine, from: fit}",
			"posterior: {use: sample, from: refined, chains: 2, draws: 300, warmup: 200}"))
		for _, stage := range []string{"fit", "refined", "posterior"} {
			var r FitResult
			read(stage, &r)
			wantWithinErrors(t, stage+" EC", r.Params["EC"].Estimate, 0.24, 1e-3)
			wantWithinErrors(t, stage+" anchor", r.Scans[1-empty].Params["bias_zero"].Estimate, 0.1, 1e-3)
			// What is derived is the first scan's.
			if !r.Scans[empty].Params["bias_zero"].Undetermined || r.Derived["bias_half"].Undetermined != (empty == 0) {
				t.Errorf("%s of %s: the anchors are %+v, and bias_half is %+v", stage, from, r.Scans, r.Derived["bias_half"])
			}
			wantWarning(t, &r, fmt.Sprintf("Scan %d of 2 has no point", empty+1))
			if codes := doubtCodes(r.Doubts); strings.Count(fmt.Sprint(codes), "empty-scan") != 1 || stage != "posterior" && !r.Trusted {
				t.Errorf("%s of %s: the doubts are %q", stage, from, r.Warnings)
			}
		}
	}
}

func TestAPosteriorKeepsWhatTheFitLeavesUndetermined(t *testing.T) {
	top := modelPoints(t, "transmon", "{EJ: 18, EC: 0.24, d: 0.3}", "[0->1]", gridOf(-0.05, 0.05, 25), 2e-4)
	chain, fitted := newInference(t).given(pointsType, top).then(fitCircuitKind,
		"{model: transmon, params: {EJ: 18, EC: {value: 0.24, fixed: true}, d: 0.3, bias_zero: 0, period: 1}}")
	posterior := chain.sample("{chains: 2, draws: 100, warmup: 100}")
	for name, want := range map[string]bool{"d": true, "period": true, "EJ": false} {
		if inFit, drawn := fitted.(*FitResult).Params[name].Undetermined, posterior.Params[name].Undetermined; inFit != want || drawn != want {
			t.Errorf("%s is undetermined in the fit: %v, and in the posterior: %v", name, inFit, drawn)
		}
	}
}

func TestAResonatorFitGivesTheTopsThatAMeasurementShows(t *testing.T) {
	const params, lines = "{EJ: 18, EC: 0.24, fr: 7, g: 0.06}", "[q0n0->q1n0, q0n0->q0n1]"
	r := mustFit(t, modelPoints(t, "transmon-resonator", params, lines, gridOf(-0.3, 0.3, 15), 2e-5),
		"{model: transmon-resonator, params: {EJ: 18.2, EC: {value: 0.24, fixed: true}, fr: 7.001, g: 0.05}}")
	tops := modelPoints(t, "transmon-resonator", params, lines, gridOf(0.0, 0, 1), 0).List
	wantWithinErrors(t, "f01_max_dressed", r.Derived["f01_max_dressed"], tops[0].Frequency, 2e-5)
	wantWithinErrors(t, "fr_max_dressed", r.Derived["fr_max_dressed"], tops[1].Frequency, 2e-5)
	bare := modelPoints(t, "transmon", "{EJ: 18, EC: 0.24}", "[0->1]", gridOf(0.0, 0, 1), 0).List[0].Frequency
	wantWithinErrors(t, "f01_max", r.Derived["f01_max"], bare, 2e-4)
}

func TestANegativePeriodIsFoundAsAPositiveOneIs(t *testing.T) {
	var r AssignResult
	resultsOfRecipe(t, strings.Replace(assignedArc, "{min: 0.5, max: 8}", "{min: -8, max: -0.5}", 1))("points", &r)
	if math.Abs(r.Values["period"]+2) > 0.04 || math.Abs(r.Values["EC"]-0.24) > 0.005 || r.Assigned < 100 || len(r.Warnings) > 0 {
		t.Errorf("%d points lie on %v, with warnings %q", r.Assigned, r.Values, r.Warnings)
	}
}

func TestAnAvoidedCrossingIsFoundAndFitted(t *testing.T) {
	var points []spectrum.Point
	random := rand.New(rand.NewPCG(1, 2))
	for _, bias := range gridOf(0.1, 0.5, 41).Values() {
		steep, level := 6.2-0.9*(bias-0.32), 6.2
		for _, side := range []float64{-1, 1} {
			branch := (steep+level)/2 + side*math.Hypot((steep-level)/2, 0.025)
			points = append(points, spectrum.Point{Bias: bias, Frequency: branch + 3e-4*random.NormFloat64(), Sigma: 3e-4})
		}
	}
	// The search may come on the two modes under either name. The second list is the one that init writes.
	for seed, more := range []string{"", ", curve_a: auto, curve_b: auto", ""} {
		r := fitOfRecipe(t, "table: "+savedPoints(t, points),
			fmt.Sprintf("points: {use: assign-by-model, from: table, model: crossing, seed: %d, "+
				"params: {g: auto, f_cross: auto, slope_a: auto, slope_b: auto, bias_cross: auto%s}}", seed, more),
			"fit: {use: fit-circuit, from: points}")
		for name, truth := range map[string]float64{"g": 0.025, "f_cross": 6.2, "slope_a": -0.9, "slope_b": 0, "bias_cross": 0.32} {
			wantWithinErrors(t, fmt.Sprint(name, " from seed ", seed), r.Params[name].Estimate, truth, 2e-3)
		}
		if len(r.Warnings) > 0 || r.Inliers < 80 {
			t.Errorf("seed %d: %d inliers, with warnings %q", seed, r.Inliers, r.Warnings)
		}
	}
}
