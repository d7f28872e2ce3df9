package stages

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"gopkg.in/yaml.v3"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// modelPoints computes points, with Gaussian noise of the given size and sigma.
func modelPoints(t *testing.T, model, params, lines string, biases Grid[float64], noise float64) *pointsData {
	t.Helper()
	var settings struct {
		Params Params `yaml:"params"`
		Lines  []Line `yaml:"lines"`
	}
	decodeFitTestYAML(t, fmt.Sprintf("{params: %s, lines: %s}", params, lines), &settings)
	levels := &Levels{Model: model, Params: settings.Params, Lines: settings.Lines[:1], Bias: biases} // a test may repeat a line
	if err := levels.Check(nil); err != nil {
		t.Fatal(err)
	}
	circuit := levels.declaration.circuit
	var wanted []physics.Line
	for _, line := range settings.Lines {
		wanted = append(wanted, line.Line)
	}
	values, probes := levels.declaration.setup().Values, physics.Probes(wanted, biases.Values())
	truncation, err := circuit.ChooseTruncation(t.Context(), values, probes, physics.Truncation{}, 1e-7)
	if err != nil {
		t.Fatal(err)
	}
	solver, _ := circuit.NewSolver(truncation)
	frequencies, err := solver.Frequencies(t.Context(), values, probes)
	if err != nil {
		t.Fatal(err)
	}
	data, random := &pointsData{}, rand.New(rand.NewPCG(5, 6))
	for i, probe := range probes {
		data.List = append(data.List, spectrum.Point{Line: probe.Line.String(), Bias: probe.Bias, Frequency: frequencies[i] + noise*random.NormFloat64(), Sigma: noise})
	}
	return data
}

func decodeFitTestYAML(t *testing.T, text string, into any) {
	t.Helper()
	var node yaml.Node
	if err := yaml.Unmarshal([]byte(text), &node); err != nil {
		t.Fatal(err)
	}
	if err := pipeline.Decode(node.Content[0], into); err != nil {
		t.Fatal(err)
	}
}

func tryFit(t *testing.T, points *pointsData, settings string) (*FitResult, error) {
	t.Helper()
	stage := fitCircuitKind.New()
	decodeFitTestYAML(t, settings, stage)
	if err := stage.Check(nil); err != nil {
		return nil, err
	}
	out, err := stage.Run(t.Context(), &pipeline.Inputs{From: pointsType, Log: zerolog.Nop(), Progress: func(int, int) {},
		Load: func(*pipeline.Type) (pipeline.Data, error) { return points, nil }})
	if err != nil {
		return nil, err
	}
	if _, err := json.Marshal(out); err != nil {
		t.Fatal(err)
	}
	return out.Result.(*FitResult), nil
}

func mustFit(t *testing.T, points *pointsData, settings string) *FitResult {
	t.Helper()
	result, err := tryFit(t, points, settings)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func wantValues(t *testing.T, r *FitResult, share float64, want map[string]float64) {
	t.Helper()
	for name, value := range want {
		got, ok := r.Derived[name]
		if !ok {
			got = r.Params[name].Estimate
		}
		if !(math.Abs(got.Value-value) <= share*math.Abs(value)) || got.Undetermined {
			t.Errorf("%s = %.8g (undetermined: %v), want %g; warnings: %q", name, got.Value, got.Undetermined, value, r.Warnings)
		}
	}
}

func wantWarning(t *testing.T, r *FitResult, part string) {
	t.Helper()
	if !slices.ContainsFunc(r.Warnings, func(warning string) bool { return strings.Contains(warning, part) }) {
		t.Errorf("no warning says %q: %q", part, r.Warnings)
	}
}

func TestFitRecoversEverySmallModel(t *testing.T) {
	for _, c := range []struct {
		model, truth, start, lines string
		biases                     Grid[float64]
		want                       map[string]float64
	}{
		{"rabi", "{g: 2, delta: 1.5, fr: 6, eps_per_bias: 3e6, bias_half: 1e-5}", "{g: 2.2, delta: 1.3, fr: 6.1, eps_per_bias: 2.7e6, bias_half: 1.01e-5}",
			"[0->1, 0->2, 1->3]", gridOf(7e-6, 14e-6, 21), map[string]float64{"g": 2, "delta": 1.5, "fr": 6, "bias_half": 1e-5}},
		{"fluxonium", "{EJ: 4, EC: 1, EL: 0.6, bias_zero: 30, period: 200}", "{EJ: 4400 MHz, EC: 0.9, EL: 0.66, bias_half: 725, period: 200.5}",
			"[0->1, 0->2/2]", gridOf(0.0, 180, 31), map[string]float64{"EJ": 4, "EC": 1, "EL": 0.6, "bias_zero": 30, "bias_half": 130}},
		{"transmon", "{EJ: 20, EC: 0.22, d: 0.3}", "{EJ: 17, EC: 0.25, d: 0}",
			"[0->1, 1->2]", gridOf(-0.1, 0.45, 21), map[string]float64{"EJ": 20, "EC": 0.22, "d": 0.3, "f01_max": 5.703879012}},
		{"transmon-resonator", "{EJ: 30, EC: 0.2, d: 0.3, fr: 6.1, g: 0.06}", "{EJ: 29, EC: 0.21, d: 0.25, fr: 6.09, g: 0.05}",
			"[0->1, 0->2, 0->3]", gridOf(0.0, 0.5, 21), map[string]float64{"EJ": 30, "EC": 0.2, "fr": 6.1, "g": 0.06}},
		{"fluxonium-resonator", "{EJ: 4, EC: 1, EL: 0.6, fr: 7, g: 0.1}", "{EJ: 3.8, EC: 1.05, EL: 0.62, fr: 7.02, g: 0.08}",
			"[0->1, q0n0->q0n1]", gridOf(0.0, 0.5, 15), map[string]float64{"EJ": 4, "EL": 0.6, "fr": 7, "g": 0.1}},
	} {
		t.Run(c.model, func(t *testing.T) {
			r := mustFit(t, modelPoints(t, c.model, c.truth, c.lines, c.biases, 0), fmt.Sprintf("{model: %s, params: %s}", c.model, c.start))
			wantValues(t, r, 1e-4, c.want)
			if len(r.Warnings) > 0 || r.Inliers < r.Points-2 {
				t.Errorf("%d of %d inliers; warnings: %q", r.Inliers, r.Points, r.Warnings)
			}
		})
	}
}

func TestFitSaysWhatIsWrong(t *testing.T) {
	fluxonium := modelPoints(t, "fluxonium", "{EJ: 4, EC: 1, EL: 0.6}", "[0->1, 0->2]", gridOf(0, 0.5, 41), 1e-3)
	for want, settings := range map[string]string{
		"EJ sits on its upper bound, 3.9":    "params: {EJ: {value: 3.5, max: 3.9}, EC: 1, EL: 0.6}",
		"{basis: 14} is too small":           "params: {EJ: 4, EC: 1, EL: 0.6}, truncation: {basis: 14}",
		"the data and the prior disagree":    "params: {EJ: {value: 3.5, prior: 2%}, EC: 1, EL: 0.6}",
		"but sigma is 100 kHz":               "params: {EJ: 4, EC: 1, EL: 0.6}, sigma: 100 kHz",
		"where their own noise is":           "params: {EJ: 4, EC: {value: 0.95, fixed: true}, EL: 0.6}",
		"more than the data, set the errors": "params: {EJ: {value: 4, prior: 10 kHz}, EC: 1, EL: 0.6}",
	} {
		wantWarning(t, mustFit(t, fluxonium, "{model: fluxonium, "+settings+"}"), want)
	}
}

func TestOneTransmonArcFixesItsTopButNotEC(t *testing.T) {
	arc := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2, bias_zero: 0.6, period: 1.2}", "[0->1]", gridOf(0.55, 0.67, 41), 2e-4)
	r := mustFit(t, arc, "{model: transmon, params: {EJ: 14, EC: 0.22, bias_zero: 0.61, period: 1.1}}")
	wantWarning(t, r, "The data do not fix EJ, EC")
	wantWarning(t, r, "leave a combination free")
	top := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2}", "[0->1]", gridOf(0.0, 0, 1), 0).List[0].Frequency
	wantValues(t, r, 2e-4, map[string]float64{"bias_zero": 0.6, "f01_max": top})
}

func TestHopelessStartsEndRightOrFail(t *testing.T) {
	points := modelPoints(t, "fluxonium", "{EJ: 4, EC: 1, EL: 0.6, bias_zero: 0.2, period: 2}", "[0->1, 0->2]", gridOf(0, 1.5, 31), 1e-3)
	recovered := 0
	for _, start := range []string{
		"{EJ: 0.01, EC: 30, EL: 20, bias_zero: 0, period: 1}",
		"{EJ: 4, EC: 1, EL: 0.6, bias_zero: 1.2, period: 2}",
		"{EJ: 4, EC: 1, EL: 0.6, bias_zero: 0.2, period: 0.13}",
	} {
		r, err := tryFit(t, points, "{model: fluxonium, params: "+start+"}")
		if t.Log(start, err); err == nil {
			recovered++
			wantValues(t, r, 2e-3, map[string]float64{"EJ": 4, "EC": 1, "EL": 0.6, "period": 2})
		}
	}
	if recovered < 2 {
		t.Errorf("only %d starts were recovered from", recovered)
	}
}

func TestPointsThatNoCircuitGivesFailTheFit(t *testing.T) {
	points := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2}", "[0->1]", gridOf(-0.2, 0.2, 81), 1e-3)
	for i, p := range points.List {
		points.List[i].Frequency += 0.3 * math.Sin(40*p.Bias)
	}
	if r, err := tryFit(t, points, "{model: transmon, params: {EJ: 15, EC: 0.2}}"); err == nil || !strings.Contains(err.Error(), "found no values") {
		t.Errorf("got %v and %v", r, err)
	}
}

func TestFitIgnoresTheOrderOfPointsAndTheScaleOfTheirErrors(t *testing.T) {
	const settings = "{model: fluxonium, params: {EJ: 4.2, EC: 1, EL: 0.6}}"
	points := modelPoints(t, "fluxonium", "{EJ: 4, EC: 1, EL: 0.6}", "[0->1, 0->2]", gridOf(0, 0.5, 31), 1e-3)
	first := mustFit(t, points, settings).Params["EJ"]
	slices.Reverse(points.List)
	for i := range points.List {
		points.List[i].Sigma *= 64
	}
	if second := mustFit(t, points, settings).Params["EJ"]; second.Value != first.Value || *second.Stderr != *first.Stderr {
		t.Errorf("EJ went from %g ± %g to %g ± %g", first.Value, *first.Stderr, second.Value, *second.Stderr)
	}
}

func TestFitSettingsAreChecked(t *testing.T) {
	for want, settings := range map[string]string{
		`did you mean "fluxonium"`:     "model: fluxonum",
		`did you mean "EL"`:            "model: fluxonium, params: {EJ: 1, EC: 1, el: 1}",
		"needs EC and EL":              "model: fluxonium, params: {EJ: 1}",
		`did you mean "MHz"`:           "model: transmon, params: {EJ: 1, EC: 200 MHzz}",
		"bias stays in the data":       "model: transmon, params: {EJ: 1, EC: 1, period: 2 mA}",
		"must be above zero":           "model: transmon, params: {EJ: -1, EC: 1}",
		"above the most allowed":       "model: transmon, params: {EJ: {value: 3, max: 2}, EC: 1}",
		"needs a value, or both":       "model: transmon, params: {EJ: {min: 2}, EC: 1}",
		"cannot be fixed and have":     "model: transmon, params: {EJ: {value: 2, fixed: true, prior: 1}, EC: 1}",
		"prior's width is 0":           "model: transmon, params: {EJ: 2, EC: 1, ng: {value: 0, prior: 5%}}",
		"must not be zero":             "model: transmon, params: {EJ: 1, EC: 1, period: 0}",
		"not both":                     "model: transmon, params: {EJ: 1, EC: 1, bias_zero: 0, bias_half: 1}",
		`did you mean "huber"`:         "model: transmon, params: {EJ: 1, EC: 1}, loss: hubber",
		"only where from names a Rabi": "model: transmon, params: {EJ: 1, EC: 1}, window: [1, 2]",
		"do not depend on period":      "model: rabi, params: {g: 1, delta: 1, fr: 1, eps_per_bias: 1, bias_half: 0, period: {min: 1, max: 2}}",
		"cannot start from zero":       "model: fluxonium, params: {EJ: 0, EC: 1, EL: 1}",
	} {
		if _, err := tryFit(t, nil, "{"+settings+"}"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", settings, err, want)
		}
	}
}

func TestASweepOfOnePeriodKeepsTheAnchorThatItStartedFrom(t *testing.T) {
	points := modelPoints(t, "fluxonium", "{EJ: 3, EC: 0.84, EL: 0.5}", "[0->1, 0->2]", gridOf(0.0, 1, 21), 1e-3)
	for start, want := range map[float64]float64{0.01: 0, 0.99: 1, 3.01: 1} {
		result, err := tryFit(t, points, fmt.Sprintf("{model: fluxonium, params: {EJ: 3, EC: 0.84, EL: 0.5, bias_zero: %g}}", start))
		if err != nil || math.Abs(result.Params["bias_zero"].Value-want) > 0.002 {
			t.Errorf("from %g: %v, %+v", start, err, result)
		}
	}
}

func TestAFailedFitSaysThatBiasWasTakenForFlux(t *testing.T) {
	points := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2, period: 1e-5}", "[0->1]", gridOf(0, 4e-6, 21), 1e-3)
	if _, err := tryFit(t, points, "{model: transmon, params: {EJ: 15, EC: 0.2}}"); err == nil || !strings.Contains(err.Error(), "with no period") {
		t.Errorf("got %v", err)
	}
}

func TestARepeatedSweepWithoutSigmaShowsItsNoise(t *testing.T) {
	biases := gridOf(0, 0.3, 31)
	points := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2}", "[0->1, 1->2, 0->1, 1->2]", biases, 1e-3)
	for i := range points.List {
		points.List[i].Sigma = 0
	}
	if r := mustFit(t, points, "{model: transmon, params: {EJ: 14, EC: 0.22}}"); len(r.Warnings) > 0 {
		t.Errorf("warnings: %q", r.Warnings)
	}
}

func TestARabiFitHoldsABarePeriod(t *testing.T) {
	const params = "{g: 2, delta: 1.5, fr: 6, eps_per_bias: 800, bias_half: 0, period: 2.5}"
	r := mustFit(t, modelPoints(t, "rabi", params, "[0->1, 0->2]", gridOf(-0.01, 0.01, 11), 0), "{model: rabi, params: "+params+"}")
	// Ip = e dε/df, with ε as a frequency.
	wantValues(t, r, 1e-5, map[string]float64{"ip": 0.1602176634 * 800 * 2.5})
	if !r.Params["period"].Fixed {
		t.Error("period is not fixed")
	}
}

func TestModelsReachTheirSimpleLimitsAtZero(t *testing.T) {
	for _, c := range []struct {
		model, params string
		want          [2]float64
	}{
		{"rabi", "{g: 0, delta: 3, fr: 7, eps_per_bias: 4, bias_half: 0}", [2]float64{5, 7}},
		{"rabi", "{g: 3, delta: 0, fr: 7, eps_per_bias: 4, bias_half: 0}", [2]float64{4, 7}},
		{"fluxonium", "{EJ: 0, EC: 1, EL: 2}", [2]float64{4, 8}},
	} {
		for i, point := range modelPoints(t, c.model, c.params, "[0->1, 0->2]", gridOf(1.0, 1, 1), 0).List {
			if !(math.Abs(point.Frequency-c.want[i]) < 1e-6) {
				t.Errorf("%s: %s is %g, want %g", c.params, point.Line, point.Frequency, c.want[i])
			}
		}
	}
}

func TestSparsePointsDoNotExcuseAWrongMinimum(t *testing.T) {
	const truth = "{EJ: 3.751, EC: 0.76, EL: 0.998, bias_zero: -0.096, period: 1.03}"
	points := &pointsData{}
	for _, bias := range []float64{-0.6375, -0.096, -0.0029, 0.1935, 0.3168, 0.3262, 0.3612, 0.4138, 0.5428} {
		points.List = append(points.List, modelPoints(t, "fluxonium", truth, "[0->1, 0->2]", gridOf(bias, bias, 1), 0).List...)
	}
	r := mustFit(t, points, "{model: fluxonium, params: {EJ: 2.2, EC: 0.756, EL: 1.786, bias_zero: 0, period: 1.163}}")
	wantValues(t, r, 1e-3, map[string]float64{"EJ": 3.751, "EC": 0.76, "EL": 0.998})
	points = modelPoints(t, "fluxonium", "{EJ: 4, EC: 1, EL: 1}", "[0->1, 0->2]", gridOf(0, 0.9, 6), 0)
	r = mustFit(t, points, "{model: fluxonium, params: {EJ: 4, EC: {value: 0.8, fixed: true}, EL: 1}}")
	wantWarning(t, r, "too sparse")
}

func TestOnePointWithATinySigmaIsNamed(t *testing.T) {
	points := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2}", "[0->1, 1->2]", gridOf(0, 0.3, 21), 1e-3)
	points.List[5].Sigma = 1e-7
	wantWarning(t, mustFit(t, points, "{model: transmon, params: {EJ: 14, EC: 0.2}}"), "The sigma of 1 point")
}

func TestFitKeysListWhatIsDerived(t *testing.T) {
	for model, name := range map[string]string{"rabi": "ip", "transmon-resonator": "f01_max", "four-junction": "Ic_beta"} {
		found, _ := physics.Lookup(model)
		if keys := (&declaration{circuit: physics.Circuit{Model: found}}).resultKeys()["derived"]; !slices.Contains(keys, name) {
			t.Errorf("%s derives %q, without %s", model, keys, name)
		}
	}
}

func TestAFitToRefinedPointsSaysWhatItLeavesOut(t *testing.T) {
	const settings = "{model: transmon, params: {EJ: 15, EC: 0.2}}"
	points := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2}", "[0->1, 1->2]", gridOf(0, 0.3, 11), 1e-3)
	refined := &fitData{&infer.Solution{Experiment: *infer.NewExperiment(infer.Setup{}, points.scans()), Skews: []map[string]float64{{}}}}
	stage := fitCircuitKind.New()
	decodeFitTestYAML(t, settings, stage)
	if err := stage.Check(nil); err != nil {
		t.Fatal(err)
	}
	out, err := stage.Run(t.Context(), &pipeline.Inputs{From: fitType, Log: zerolog.Nop(), Progress: func(int, int) {},
		Load: func(*pipeline.Type) (pipeline.Data, error) { return refined, nil }})
	if err != nil {
		t.Fatal(err)
	}
	wantWarning(t, out.Result.(*FitResult), "each line's shift")
}
