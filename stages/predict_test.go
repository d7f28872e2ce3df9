package stages

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/testenv"
)

func (c inference) predict(settings string) *PredictResult {
	c.Helper()
	_, result := c.then(predictKind, settings)
	return result.(*PredictResult)
}

func within(t *testing.T, what string, got Estimate, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got.Value-want) <= tolerance) || got.Undetermined {
		t.Errorf("%s is %.10g (undetermined: %v), want %.10g within %g", what, got.Value, got.Undetermined, want, tolerance)
	}
}

func TestPredictAgreesWithScqubits(t *testing.T) {
	text, err := os.ReadFile(testenv.Repo(t, "testdata/reference/predict.json"))
	if err != nil {
		t.Fatal(err)
	}
	var reference map[string]struct {
		Params json.RawMessage
		Points []map[string]float64
	}
	if err := json.Unmarshal(text, &reference); err != nil || len(reference) != 2 {
		t.Fatal(len(reference), err)
	}
	for model, circuit := range reference {
		for _, point := range circuit.Points {
			found := newInference(t).predict(fmt.Sprintf("{model: %s, params: %s, sweep: false, at: {p: {flux: %g}}}", model, circuit.Params, point["flux"])).At["p"]
			for name, want := range point {
				got, has := found[name]
				if !has || *got.Stderr != 0 {
					t.Fatalf("%s: %s is %+v", model, name, got)
				}
				within(t, fmt.Sprint(model, " at ", point["flux"], ": ", name), got, want, 1e-6*max(1, math.Abs(want)))
			}
		}
	}
}

// The commutator of H with the phase ties its elements to the charge's: 8 EC n01 = f01 φ01.
func TestMatrixElementsObeyTheVoltageRelation(t *testing.T) {
	for _, design := range []string{"model: transmon, params: {EJ: 19, EC: 0.25}", "model: fluxonium, params: {EJ: 3, EC: 0.25, EL: 0.5}"} {
		at := newInference(t).predict("{" + design + ", sweep: false, at: {p: {flux: 0.2}}}").At["p"]
		within(t, design, at["phi01"], 8*0.25*at["n01"].Value/at["f01"].Value, 1e-5)
	}
	// With a negligible third junction the other two are transmons, of which an equal pair shares the first level. The
	// small coupling splits them into a sum and a difference, each with 1/√2 of one's elements.
	pair := newInference(t).predict("{model: three-junction, params: {EJ: 19, EC: 0.25, alpha: 1e-3}, sweep: false, at: {p: {flux: 0.25}}}").At["p"]
	lone := newInference(t).predict("{model: transmon, params: {EJ: 19, EC: 0.25}, sweep: false, at: {p: {flux: 0}}}").At["p"]
	for _, name := range []string{"n01", "phi01"} {
		within(t, "three-junction "+name, pair[name], lone[name].Value/math.Sqrt2, 2e-3)
	}
}

func TestPredictFindsAvoidedCrossingsOnly(t *testing.T) {
	// Straight levels are closest where they would cross, however narrow the gap is beside the sweep's step.
	for _, g := range []float64{0.05, 1e-5} {
		found := newInference(t).predict(fmt.Sprintf("{model: crossing, bias: {from: -1, to: 1, count: 11}, "+
			"params: {g: %g, f_cross: 6, slope_a: 2, slope_b: -0.5, bias_cross: 0.123}}", g)).Crossings
		if len(found) != 1 || found[0].Levels != [2]int{1, 2} {
			t.Fatalf("g %g: %+v", g, found)
		}
		within(t, "bias", found[0].Bias, 0.123, 1e-7)
		within(t, "frequency", found[0].Frequency, 6, 1e-6)
		within(t, "gap", found[0].Gap, 2*g, 1e-9)
	}
	const design = "{model: transmon-resonator, lines: [0->1], bias: {from: -0.3, to: 0.3, count: 41}, params: {EJ: 19, EC: 0.24, g: 0.01, fr: %g}}"
	if found := newInference(t).predict(fmt.Sprintf(design, 5.9)).Crossings; len(found) != 0 {
		t.Errorf("a qubit that only comes near the resonator has the crossings %+v", found)
	}
	found := newInference(t).predict(fmt.Sprintf(design, 5.3)).Crossings
	if len(found) != 2 {
		t.Fatalf("a qubit that passes the resonator twice has the crossings %+v", found)
	}
	there := newInference(t).predict(fmt.Sprintf("{model: transmon, params: {EJ: 19, EC: 0.24}, sweep: false, at: {p: {bias: %g}}}", found[0].Bias.Value)).At["p"]
	within(t, "the bare qubit", there["f01"], 5.3, 1e-3)
	within(t, "gap", found[0].Gap, 2*0.01*there["n01"].Value, 1e-5)
}

func TestWorkingPointsOfSeveralControls(t *testing.T) {
	at := newInference(t).predict(`{model: transmon, sweep: false, controls: {z1: bias, z2: 0.5, gate: 0},
		params: {EJ: 5, EC: 0.5, flux: 0.1, flux_per_z1: 0.4, flux_per_z2: 0.08, ng_per_z1: 0.1, ng_per_gate: 2},
		at: {along: {flux: 0.3}, held: {z1: 0.25, z2: 1.25}, both: {flux: 0.3, ng: 0.5, z2: 0.5}, next: {flux: 0.3, near: 3},
			sought: {line: 0->1, frequency: 3, ng: 0.5, z2: 0.5, near: 0.3}}}`).At
	for name, want := range map[string]float64{
		"along.bias": 0.4, "along.ng": 0.04, "held.flux": 0.3, "held.bias": 0.25, "both.z1": 0.4, "both.gate": 0.23,
		"next.flux": 1.3, "next.bias": 2.9, "sought.f01": 3, "sought.ng": 0.5,
	} {
		point, quantity, _ := strings.Cut(name, ".")
		within(t, name, at[point][quantity], want, 1e-7)
	}
	sought := at["sought"]
	within(t, "the sought flux", sought["flux"], 0.14+0.4*sought["z1"].Value, 1e-9)
	within(t, "the sought charge", sought["ng"], 0.1*sought["z1"].Value+2*sought["gate"].Value, 1e-9)
}

func TestPredictMeetsAFrequencyJustUnderALinesTop(t *testing.T) {
	const design = "{model: transmon, sweep: false, params: {EJ: 19, EC: 0.24, bias_zero: 0.0031}, at: {p: %s}}"
	top := newInference(t).predict(fmt.Sprintf(design, "{flux: 0}")).At["p"]["f01"].Value
	at := newInference(t).predict(fmt.Sprintf(design, fmt.Sprintf("{line: 0->1, frequency: %.12g, near: 0.1}", top-1e-5))).At["p"]
	within(t, "f01", at["f01"], top-1e-5, 1e-8)
	if flux := at["flux"].Value; flux <= 0 || flux > 0.002 {
		t.Errorf("the flux is %g", flux)
	}
}

func noisy(exact *pointsData, sigma float64, seed uint64) *pointsData {
	data, random := &pointsData{Points: exact.Points}, rand.New(rand.NewPCG(seed, 14))
	data.List = slices.Clone(exact.List)
	for i := range data.List {
		data.List[i].Frequency += sigma * random.NormFloat64()
		data.List[i].Sigma = sigma
	}
	return data
}

const (
	predictedTruth  = "{EJ: 3, EC: 0.84, EL: 1, fr: 7.1, g: 0.08, bias_zero: 0.2, period: 2}"
	predictedPoints = "at: {sweet: {flux: 0.5}, slope: {bias: 0.94}, target: {line: 0->1, frequency: 2.2, near: 1}}"
)

func TestPredictedErrorsMatchTheSpreadOverSeeds(t *testing.T) {
	const seeds, sigma, limit = 50, 2e-4, 1.3
	const settings = "lines: [0->2], bias: {from: 0.5, to: 0.7, count: 3}, " + predictedPoints
	exact := modelPoints(t, "fluxonium-resonator", predictedTruth, "[0->1, 0->2, 0->3]", gridOf(0.1, 1.3, 25), 0)
	flat := func(r *PredictResult) map[string]Estimate {
		if len(r.Crossings) != 1 {
			t.Fatalf("the crossings are %+v", r.Crossings)
		}
		all := map[string]Estimate{"crossing.bias": r.Crossings[0].Bias, "crossing.frequency": r.Crossings[0].Frequency, "crossing.gap": r.Crossings[0].Gap}
		for point, quantities := range r.At {
			for name, e := range quantities {
				all[point+"."+name] = e
			}
		}
		return all
	}
	truth := flat(newInference(t).predict("{model: fluxonium-resonator, params: " + predictedTruth + ", " + settings + "}"))
	values, errors := map[string][]float64{}, map[string][]float64{}
	for seed := range uint64(seeds) {
		fitted, _ := newInference(t).given(pointsType, noisy(exact, sigma, seed)).then(fitCircuitKind, "{model: fluxonium-resonator, params: "+predictedTruth+"}")
		for name, e := range flat(fitted.predict("{" + settings + "}")) {
			if e.Undetermined {
				t.Fatalf("seed %d: %s is undetermined", seed, name)
			}
			values[name], errors[name] = append(values[name], e.Value), append(errors[name], *e.Stderr)
		}
	}
	least, most, compared := math.Inf(1), 0.0, 0
	for name := range inOrder(values) {
		mean, spread := stat.MeanStdDev(values[name], nil)
		stated := stat.Mean(errors[name], nil)
		if spread < 1e-8 && stated < 1e-8 { // the working point pins it
			continue
		}
		ratio := stated / spread
		least, most, compared = min(least, ratio), max(most, ratio), compared+1
		if !(ratio < limit && ratio > 1/limit) || math.Abs(mean-truth[name].Value) > 4*spread/math.Sqrt(seeds) {
			t.Errorf("%s: stated error %.3g, spread %.3g, mean off by %.3g", name, stated, spread, mean-truth[name].Value)
		}
	}
	if t.Logf("%d errors are %.2f to %.2f times their spread", compared, least, most); compared < 30 {
		t.Errorf("only %d quantities have errors", compared)
	}
}

func TestPredictionsFromDrawsAreThoseOfANormalFit(t *testing.T) {
	const params = "{EJ: 3, EC: 0.84, EL: 1, bias_zero: 0.2, period: 2}"
	points := modelPoints(t, "fluxonium", params, "[0->1, 0->2]", gridOf(0.1, 1.3, 25), 1e-3)
	fitted, _ := newInference(t).given(pointsType, points).then(fitCircuitKind, "{model: fluxonium, params: "+params+"}")
	sampled, _ := fitted.then(sampleKind, "{chains: 2, draws: 500, warmup: 300}")
	const settings = "{sweep: false, " + predictedPoints + "}"
	linear, drawn := fitted.predict(settings), sampled.predict(settings)
	if drawn.Draws != 1000 || drawn.At["sweet"]["f01"].Value == linear.At["sweet"]["f01"].Value {
		t.Fatalf("%d draws give %+v", drawn.Draws, drawn.At["sweet"])
	}
	for point, quantities := range linear.At {
		for name, want := range quantities {
			got := drawn.At[point][name]
			within(t, point+"."+name, got, want.Value, 0.3**want.Stderr+1e-8)
			if math.Abs(*got.Stderr-*want.Stderr) > 0.2**want.Stderr+1e-8 {
				t.Errorf("%s.%s: the draws' error is %g, and the fit's %g", point, name, *got.Stderr, *want.Stderr)
			}
		}
	}
}

// The top of a lone arc fixes the frequencies on it, and neither the ladder above nor the far end of the sweep.
func TestPredictMarksOnlyWhatTheDataLeaveFree(t *testing.T) {
	const truth, at = "{EJ: 15, EC: 0.2, d: 0.3}", "sweep: false, at: {top: {flux: 0}, side: {bias: 0.08}, park: {line: 0->1, frequency: 4.64, near: 0.1}, bottom: {flux: 0.5}}}"
	exact := modelPoints(t, "transmon", truth, "[0->1]", gridOf(-0.1, 0.1, 21), 0)
	want := newInference(t).predict("{model: transmon, params: " + truth + ", " + at).At
	for seed := range uint64(8) {
		fitted, fit := newInference(t).given(pointsType, noisy(exact, 1e-3, seed)).then(fitCircuitKind,
			"{model: transmon, params: {EJ: 14, EC: 0.22, d: 0.2, bias_zero: 0.001}}")
		got := fitted.predict("{" + at).At
		if !fit.(*FitResult).Params["EC"].Undetermined || !got["top"]["anharmonicity"].Undetermined {
			t.Errorf("seed %d: EC is %+v, and the anharmonicity %+v", seed, fit.(*FitResult).Params["EC"], got["top"]["anharmonicity"])
		}
		within(t, "f01 at the top", got["top"]["f01"], want["top"]["f01"].Value, 2e-3)
		within(t, "the bias to park at", got["park"]["bias"], want["park"]["bias"].Value, 1e-3)
		within(t, "f01 there", got["park"]["f01"], 4.64, 2e-7)
		within(t, "the flux at the bottom", got["bottom"]["flux"], 0.5, 1e-12)
		within(t, "f01 on the side", got["side"]["f01"], want["side"]["f01"].Value, 2e-3)
		for point, quantities := range got {
			for name, e := range quantities {
				if !e.Undetermined && math.Abs(e.Value-want[point][name].Value) > 4**e.Stderr+2e-7 {
					t.Errorf("seed %d: %s.%s is %g ± %g, but truly %g", seed, point, name, e.Value, *e.Stderr, want[point][name].Value)
				}
			}
		}
	}
}

func TestRivalsPutInDoubtWhatTheyDisagreeOn(t *testing.T) {
	points := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2}", "[0->1, 0->2]", gridOf(-0.2, 0.2, 11), 1e-4)
	fitted, _ := newInference(t).given(pointsType, points).then(fitCircuitKind, "{model: transmon, params: {EJ: 15, EC: 0.2, bias_zero: 0, period: 1}}")
	const settings = "{sweep: false, at: {top: {flux: 0}}}"
	alone := fitted.predict(settings).At["top"]
	// This one has a top 0.3% higher at twice the anharmonicity, and counts its flux from the next period.
	fitted.outputs[fitType].(*fitData).Rivals = []map[string]float64{{"EJ": 8.22, "EC": 0.4, "bias_zero": 1}}
	rivalled := fitted.predict(settings).At["top"]
	if alone["anharmonicity"].Undetermined || !rivalled["anharmonicity"].Undetermined || rivalled["bias"].Undetermined || rivalled["flux"].Undetermined {
		t.Errorf("alone: %+v\nwith a rival: %+v", alone, rivalled)
	}
	if f01 := rivalled["f01"]; f01.Undetermined || *f01.Stderr < 10**alone["f01"].Stderr {
		t.Errorf("the error of f01 goes from %g to %g, and does not reach the rival", *alone["f01"].Stderr, *f01.Stderr)
	}
}
