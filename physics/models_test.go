package physics

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"

	"fluxtrace/internal/testenv"
)

// A sample is a model at given parameters, with levels that SciPy found.
type sample struct {
	Model      string
	Params     map[string]float64
	Truncation struct {
		Charge      json.RawMessage
		Basis, Fock int
		QubitLevels int `json:"qubit_levels"`
	}
	Bias   []float64
	Levels [][]float64
}

func samples(t testing.TB) []sample {
	t.Helper()
	raw, err := os.ReadFile(testenv.Repo(t, "testdata/reference/levels.json"))
	if err != nil {
		t.Fatal(err)
	}
	var all []sample
	if err := json.Unmarshal(raw, &all); err != nil {
		t.Fatal(err)
	}
	return all
}

func (s sample) truncation() Truncation {
	t := Truncation{Basis: s.Truncation.Basis, Fock: s.Truncation.Fock, QubitLevels: s.Truncation.QubitLevels}
	var one int
	if json.Unmarshal(s.Truncation.Charge, &one) == nil {
		t.Charge = []int{one}
	} else if json.Unmarshal(s.Truncation.Charge, &t.Charge) != nil {
		t.Charge = nil
	}
	return t
}

// setup returns a circuit and its values, with defaults for the parameters not named.
func setup(t testing.TB, name string, params map[string]float64) (Circuit, []float64) {
	t.Helper()
	model, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	circuit := Circuit{Model: model}
	if _, ok := params["bias_half"]; ok {
		circuit.Anchor = AnchorHalf
	}
	var values []float64
	for _, p := range circuit.Params() {
		value, given := params[p.Name]
		if !given {
			value = p.Default
		}
		values = append(values, value)
	}
	return circuit, values
}

func solverFor(t testing.TB, circuit Circuit, truncation Truncation) *Solver {
	t.Helper()
	solver, err := circuit.NewSolver(truncation)
	if err != nil {
		t.Fatal(err)
	}
	return solver
}

func parseLines(t testing.TB, texts ...string) []Line {
	t.Helper()
	lines := make([]Line, len(texts))
	for i, text := range texts {
		var err error
		if lines[i], err = ParseLine(text); err != nil {
			t.Fatal(err)
		}
	}
	return lines
}

func frequencies(t testing.TB, solver *Solver, values []float64, probes []Probe) []float64 {
	t.Helper()
	got, err := solver.Frequencies(context.Background(), values, probes)
	if err != nil {
		t.Fatal(err)
	}
	return got
}

func worstDifference(a, b []float64) float64 {
	worst := 0.0
	for i := range a {
		worst = max(worst, math.Abs(a[i]-b[i]))
	}
	return worst
}

func TestLevelsAgreeWithSciPy(t *testing.T) {
	covered := map[string]bool{}
	for _, s := range samples(t) {
		covered[s.Model] = true
		circuit, values := setup(t, s.Model, s.Params)
		got, err := solverFor(t, circuit, s.truncation()).Levels(t.Context(), values, s.Bias, len(s.Levels[0]))
		if err != nil {
			t.Fatal(err)
		}
		worst := 0.0
		for i := range got {
			worst = max(worst, worstDifference(got[i], s.Levels[i]))
		}
		t.Logf("%s (%s): %.2g kHz", s.Model, s.truncation(), worst*1e6)
		if !(worst < 1e-6) {
			t.Errorf("%s (%s) is off by more than 1 kHz", s.Model, s.truncation())
		}
	}
	for _, model := range Models() {
		if !covered[model.Name()] && model != crossing { // which has a closed form
			t.Errorf("no reference levels for %s", model.Name())
		}
	}
}

// Truncations here are small on purpose: the derivatives must be those of the truncated model, in which the kept
// qubit states move too.
func TestDerivativesAgreeWithFiniteDifferences(t *testing.T) {
	cases := []struct {
		model      string
		params     map[string]float64
		truncation Truncation
	}{
		{"rabi", map[string]float64{"g": 3.45, "delta": 0.83, "fr": 5.17, "eps_per_bias": 9, "a_minus": 4e-3, "a_plus": 3e-3, "bias_half": 0.4, "period": 2}, Truncation{Fock: 9}},
		{"four-junction", map[string]float64{"EJ": 30, "EC": 3, "alpha": 0.7, "beta": 1.5, "b": 1.1, "Lr": 20, "Cr": 50, "slope_minus": 0.2, "slope_plus": 0.1, "bias_half": 0.47, "period": 1.1}, Truncation{Charge: []int{2, 1, 2}, QubitLevels: 5, Fock: 4}},
		{"three-junction", map[string]float64{"EJ": 40, "EC": 3, "alpha": 0.7, "cg": 0.1, "bias_zero": 0.03, "period": 1.1}, Truncation{Charge: []int{4, 5}}},
		{"fluxonium", map[string]float64{"EJ": 3, "EC": 0.84, "EL": 0.1, "bias_zero": 0.03, "period": 1.1}, Truncation{Basis: 25}},
		{"fluxonium-resonator", map[string]float64{"EJ": 3.4, "EC": 1.1, "EL": 0.2, "fr": 5.5, "g": 0.9, "bias_half": 0.45, "period": -1.2}, Truncation{Basis: 30, QubitLevels: 5, Fock: 4}},
		{"transmon", map[string]float64{"EJ": 8, "EC": 0.6, "d": 0.3, "ng": 0.2, "bias_zero": 0.03, "period": 1.1}, Truncation{Charge: []int{6}}},
		{"transmon-resonator", map[string]float64{"EJ": 12, "EC": 0.6, "d": 0.3, "ng": 0.2, "fr": 6.1, "g": 0.4, "bias_half": 0.47, "period": 1.1}, Truncation{Charge: []int{8}, QubitLevels: 3, Fock: 4}},
	}
	for _, c := range cases {
		t.Run(c.model, func(t *testing.T) {
			circuit, values := setup(t, c.model, c.params)
			lines := parseLines(t, "0->1", "1->3", "0->2/2")
			if circuit.Model.HasResonator() {
				lines = append(lines, parseLines(t, "q0n0->q0n1", "q0n1->q1n0")...)
			}
			checkDerivatives(t, circuit, values, c.truncation, Probes(lines, []float64{-0.31, 0.12, 0.43, 0.52, 0.9}), 1e-6)
		})
	}
}

func checkDerivatives(t *testing.T, circuit Circuit, values []float64, truncation Truncation, probes []Probe, tolerance float64) {
	t.Helper()
	wrt := make([]int, len(values))
	for i := range wrt {
		wrt[i] = len(values) - 1 - i
	}
	solver := solverFor(t, circuit, truncation)
	got, jacobian, err := solver.Derivatives(t.Context(), values, probes, wrt)
	if err != nil {
		t.Fatal(err)
	}
	if worst := worstDifference(got, frequencies(t, solver, values, probes)); !(worst < 1e-6) {
		t.Errorf("Derivatives and Frequencies differ by %g", worst)
	}
	for column, index := range wrt {
		step := max(1e-5, tolerance/2) * max(math.Abs(values[index]), 0.1)
		at := func(shift float64) []float64 {
			moved := append([]float64(nil), values...)
			moved[index] += shift
			return frequencies(t, solverFor(t, circuit, truncation), moved, probes)
		}
		above, below := at(step), at(-step)
		worst, scale := 0.0, 1e-2
		for i := range probes {
			want := (above[i] - below[i]) / (2 * step)
			worst, scale = max(worst, math.Abs(jacobian.At(i, column)-want)), max(scale, math.Abs(want))
		}
		if !(worst < tolerance*scale) {
			t.Errorf("%s, by %s: off by %.2g of the largest derivative", truncation, circuit.Params()[index].Name, worst/scale)
		}
	}
}

func TestChosenTruncationMeetsItsTolerance(t *testing.T) {
	for _, s := range samples(t) {
		circuit, values := setup(t, s.Model, s.Params)
		if circuit.Model.Traits().Cost == CostHigh {
			continue // see TestChosenLatticeMeetsItsTolerance
		}
		checkChoice(t, circuit, values, Probes(parseLines(t, "0->1", "0->5"), s.Bias))
	}
}

// Large spaces are not stored. The fluxonium's operator is antisymmetric, and the transmon's symmetric.
func TestUnstoredResonatorAgreesWithStored(t *testing.T) {
	for _, s := range samples(t) {
		if !strings.HasSuffix(s.Model, "-resonator") {
			continue
		}
		circuit, values := setup(t, s.Model, s.Params)
		probes, truncation := Probes(parseLines(t, "0->1", "0->3", "q0n0->q0n1"), s.Bias), s.truncation()
		truncation.Fock = denseDressed / truncation.QubitLevels
		stored := frequencies(t, solverFor(t, circuit, truncation), values, probes)
		truncation.Fock += 3
		if worst := worstDifference(stored, frequencies(t, solverFor(t, circuit, truncation), values, probes)); !(worst < 1e-8) {
			t.Errorf("%s is off by %g", s.Model, worst)
		}
		checkDerivatives(t, circuit, values, truncation, Probes(parseLines(t, "0->1", "q0n0->q0n1"), []float64{0.13, 0.41}), 1e-5)
	}
}

func checkChoice(t *testing.T, circuit Circuit, values []float64, probes []Probe) {
	t.Helper()
	chosen, err := circuit.ChooseTruncation(t.Context(), values, probes, Truncation{}, 1e-5)
	if err != nil {
		t.Fatal(err)
	}
	huge := circuit.enlarge(chosen, circuit.Axes(), func(_ Axis, size int) int { return 2 * size })
	worst := worstDifference(frequencies(t, solverFor(t, circuit, chosen), values, probes), frequencies(t, solverFor(t, circuit, huge), values, probes))
	t.Logf("%s: %s, %.2g kHz", circuit.Model.Name(), chosen, worst*1e6)
	if !(worst < 1e-5) {
		t.Errorf("%s: %s is off by more than 10 kHz", circuit.Model.Name(), chosen)
	}
}
