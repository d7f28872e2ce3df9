package stages

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"fluxtrace/internal/testenv"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

// resultsOfRecipe runs a recipe with no cache or output.
func resultsOfRecipe(t *testing.T, text string, sets ...string) func(stage string, into any) {
	t.Helper()
	recipe, err := pipeline.Parse("test.yaml", []byte(text), append(Kinds(), paperSpectrumKind), sets)
	if err != nil {
		t.Fatal(err)
	}
	outcome, err := recipe.Run(t.Context(), pipeline.Options{Log: zerolog.Nop()})
	if err != nil {
		t.Fatal(err)
	}
	if outcome.Failed() {
		t.Fatal(sets, outcome.Items[0].Problems())
	}
	return func(stage string, into any) {
		if err := json.Unmarshal(outcome.Items[0].Stage(stage).Result, into); err != nil {
			t.Fatal(err)
		}
	}
}

func convergenceOf(t *testing.T, levels, settings string) *ConvergeResult {
	t.Helper()
	result := &ConvergeResult{}
	resultsOfRecipe(t, studyRecipe(levels, settings))("study", result)
	return result
}

func studyRecipe(levels, settings string) string {
	return fmt.Sprintf("version: 1\nstages:\n  exact: {use: levels, %s}\n  study: {use: converge, from: exact, %s}\n", levels, settings)
}

// The errors, in MHz, are from bench/peer/models.py.
func TestConvergenceRecipesReproduceThePapersStudies(t *testing.T) {
	for name, studies := range map[string]map[string]map[string]float64{
		"convergence-rabi": {"photons fock": {"8": 64.1, "9": 9.57, "10": 1.09, "11": 0.10}},
		"convergence-circuit": {
			"charges charge": {"6 6 6": 17.9, "9 6 7": 1.21, "8 7 8": 0.74, "9 7 7": 0.74,
				"6 6 6 at 0.490": 2.858, "6 6 6 at 0.498": 3.777},
			"kept qubit_levels": {"9": 24.8, "19": 17.8, "20": 5.55, "22": 2.84, "23": 0.05},
		},
	} {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(testenv.Repo(t, "recipes/"+name+".yaml"))
			if err != nil {
				t.Fatal(err)
			}
			results := resultsOfRecipe(t, string(text))
			for where, errors := range studies {
				stage, table, _ := strings.Cut(where, " ")
				var result ConvergeResult
				results(stage, &result)
				got := map[string]float64{}
				for _, row := range result.Tables[table] {
					got[row.sizeText()] = row.Error * 1e3
					for i, bias := range result.Biases {
						got[fmt.Sprintf("%s at %.3f", row.sizeText(), bias)] = row.Errors[i] * 1e3
					}
				}
				for size, want := range errors {
					if math.Abs(got[size]-want) > max(0.006, 0.004*want) {
						t.Errorf("%s at %s: error %.4g MHz, want %g", table, size, got[size], want)
					}
				}
			}
		})
	}
}

func TestConvergeDoesNotStopOnAPlateau(t *testing.T) {
	// From 12 to 19 levels the lines agree within 2 MHz, and all are about 18 MHz off.
	r := convergenceOf(t, `model: four-junction, params: {EJ: 278, EC: 2.88, alpha: 0.66, beta: 1.62, Lr: 5.0, Cr: 175},
    truncation: {charge: [6, 6, 6], qubit_levels: 12, fock: 12}, lines: [0->1, 0->2, 1->3], bias: [0.49, 0.5]`,
		"tolerance: 3 MHz, vary: qubit_levels, bias: [0.49, 0.5]")
	if r.Converged || r.Error < 0.012 || r.Recommended == nil || r.Recommended.QubitLevels < 21 {
		t.Errorf("%s, against %s", r.Summary(), r.Reference)
	}
}

func TestRecommendedTruncationMeetsTheToleranceOnEveryModel(t *testing.T) {
	for _, c := range []struct{ model, params, small, huge string }{
		{"rabi", "g: 3.45, delta: 0.83, fr: 5.17, eps_per_bias: 100, bias_half: 0.4", "fock: 4", "fock: 60"},
		{"fluxonium", "EJ: 8, EC: 0.4, EL: 0.04", "basis: 50", "basis: 400"},
		{"transmon", "EJ: 30, EC: 0.2, d: 0.3", "charge: 4", "charge: 60"},
		{"fluxonium-resonator", "EJ: 3.4, EC: 1.1, EL: 0.2, fr: 5.5, g: 0.9", "basis: 20, qubit_levels: 4, fock: 2", "basis: 150, qubit_levels: 40, fock: 8"},
		{"transmon-resonator", "EJ: 20, EC: 0.25, d: 0.2, fr: 7, g: 0.1", "charge: 3, qubit_levels: 3, fock: 2", "charge: 40, qubit_levels: 20, fock: 8"},
		{"three-junction", "EJ: 50, EC: 1, alpha: 0.7", "charge: 3", "charge: 16"},
	} {
		t.Run(c.model, func(t *testing.T) {
			levels := func(truncation string) string {
				return fmt.Sprintf("model: %s, params: {%s}, truncation: %s, lines: [0->1, 0->2], bias: [0.1, 0.3, 0.5]", c.model, c.params, truncation)
			}
			const settings = "tolerance: 0.5 MHz, bias: [0.1, 0.3, 0.5]"
			poor := convergenceOf(t, levels("{"+c.small+"}"), settings)
			if poor.Converged || poor.Recommended == nil || !strings.Contains(strings.Join(poor.Warnings, " "), "past the tolerance") {
				t.Fatal(poor.Summary(), poor.Warnings)
			}
			good := convergenceOf(t, levels(poor.Recommended.String()), settings+", vary: ["+strings.Split(c.huge, ":")[0]+"], reference: {"+c.huge+"}")
			if !good.Converged || good.Error < good.Tolerance/1000 {
				t.Errorf("%s is off by %s", poor.Recommended, wording.Frequency(good.Error))
			}
		})
	}
}

const smallRabi = "model: rabi, params: {g: 3.45, delta: 0.83, fr: 5.17, eps_per_bias: 1, bias_half: 0}, truncation: {fock: 6}, lines: [0->1], bias: [0]"

func TestAReferenceThatIsTooSmallProvesNothing(t *testing.T) {
	for reference, warning := range map[int]string{6: "not larger", 7: "hardly above"} {
		r := convergenceOf(t, smallRabi, fmt.Sprintf("tolerance: 10 kHz, reference: {fock: %d}", reference))
		if r.Converged || !slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, warning) }) {
			t.Error(reference, r.Summary(), r.Warnings)
		}
	}
}

func TestStrongerCouplingNeedsMorePhotons(t *testing.T) {
	steps := convergenceOf(t, smallRabi, "reference: {fock: 30}, vary: {fock: [6], g: [1, 2, 4]}").Across.Steps
	if len(steps) != 3 {
		t.Fatal(steps)
	}
	for i := 1; i < len(steps); i++ {
		if weak, strong := steps[i-1].Tables["fock"][0], steps[i].Tables["fock"][0]; strong.Error < 10*weak.Error || strong.Ratios["0->1"] == 1 {
			t.Error(weak, strong)
		}
	}
}

func TestConvergeRefusesBadSettings(t *testing.T) {
	for settings, want := range map[string]string{
		"vary: fokc":                    `did you mean "fock"`,
		"vary: {fock: [2.5]}":           "whole number",
		"vary: {fock: [0]}":             "at least 1",
		"vary: {fock: [9000]}":          "limits",
		"vary: {fock: [[1, 2]]}":        "has 2 numbers",
		"vary: [g]":                     "a grid",
		"vary: {g: [1], fr: [2]}":       "one parameter",
		"reference: {basis: 30}":        "no truncation",
		"tolerance: 0":                  "at least",
		"qubit_only: true":              "no truncation of its own",
		"lines: [0->1, 0->1], bias: []": "at least one",
	} {
		if _, err := pipeline.Parse("test.yaml", []byte(studyRecipe(smallRabi, settings)), Kinds(), nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", settings, err, want)
		}
	}
}
