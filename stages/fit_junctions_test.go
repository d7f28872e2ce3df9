package stages

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

const junctionFit = `
version: 1
stages:
  exact:
    use: levels
    model: four-junction
    params: {EJ: %g, EC: %g, alpha: %g, beta: 1.5, Lr: 4.6, Cr: %g}
    truncation: &size {charge: [7, 5, 6], qubit_levels: 22, fock: 12}
    lines: [0->1, 0->2, 1->3]
    bias: {from: 0.5, to: 0.51, count: 11}
  fit:
    use: fit-circuit
    from: exact
    model: four-junction
    truncation: *size
    params: {EJ: %g, EC: %g, alpha: %g, Cr: %g, beta: {value: 1.5, fixed: true}, Lr: {value: 4.6, fixed: true}}
`

var junctionTruth = map[string]float64{"EJ": 240, "EC": 3.3, "alpha": 0.7, "Cr": 190}

func fitJunctions(t *testing.T, factors [4]float64) *FitResult {
	t.Helper()
	truth, result := junctionTruth, &FitResult{}
	resultsOfRecipe(t, fmt.Sprintf(junctionFit, truth["EJ"], truth["EC"], truth["alpha"], truth["Cr"],
		factors[0]*truth["EJ"], factors[1]*truth["EC"], factors[2]*truth["alpha"], factors[3]*truth["Cr"]))("fit", result)
	return result
}

func TestFourJunctionFitReturnsFromTenPercentAway(t *testing.T) {
	for _, factors := range [][4]float64{{1.1, 0.9, 1.1, 0.9}, {0.9, 1.1, 0.9, 1.1}, {1.1, 1.1, 0.9, 0.9}} {
		result := fitJunctions(t, factors)
		for name, want := range junctionTruth {
			if got := result.Params[name]; math.Abs(got.Value/want-1) > 1e-3 || got.Undetermined {
				t.Errorf("from %v: %s is %+v, want %g", factors, name, got, want)
			}
		}
	}
}

func TestCircuitFromARabiCurveWithoutPriorsWarns(t *testing.T) {
	const recipe = `
version: 1
stages:
  exact:
    use: levels
    model: rabi
    params: &paper {g: 3.45, delta: 0.83, fr: 5.17, eps_per_bias: 2016, bias_half: 0.5, period: {value: 1, fixed: true}}
    lines: [0->1, 0->2, 1->3]
    bias: {from: 0.49, to: 0.51, count: 21}
  rabi: {use: fit-rabi, from: exact, params: *paper}
  fit:
    use: fit-circuit
    from: rabi
    model: four-junction
    flux: {from: 0.5, to: 0.51, count: 11}
    window: [5.0, 5.4]
    truncation: {charge: [6, 5, 5], qubit_levels: 23, fock: 12}
    params: {EJ: 278, EC: 2.88, alpha: 0.66, beta: 1.62, Lr: 5.0, Cr: 175}
`
	var result FitResult
	resultsOfRecipe(t, recipe)("fit", &result)
	if len(result.LooseCombinations) == 0 || !result.Params["Lr"].Undetermined || !result.Params["Cr"].Undetermined ||
		!strings.Contains(strings.Join(result.Warnings, " "), "do not fix") {
		t.Errorf("Lr is %+v, and the warnings are %q", result.Params["Lr"], result.Warnings)
	}
}
