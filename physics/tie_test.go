package physics

import (
	"encoding/json"
	"math"
	"slices"
	"testing"
)

// tied returns a circuit and its values. What is not named has its default.
func tied(t *testing.T, model Model, tie Tie, named map[string]float64) (Circuit, []float64) {
	t.Helper()
	var names []string
	for name := range named {
		names = append(names, name)
	}
	circuit, err := NewCircuit(model, tie, names)
	if err != nil {
		t.Fatal(err)
	}
	var values []float64
	for _, p := range circuit.Params() {
		value, given := named[p.Name]
		if delete(named, p.Name); !given {
			value = p.Default
		}
		values = append(values, value)
	}
	if len(named) > 0 {
		t.Fatalf("the circuit has no %v", named)
	}
	return circuit, values
}

var twoSources = Tie{Controls: []string{"gate", "z"}, Scans: [][]Ramp{{{Offset: 0.4}, {Slope: 1}}, {{Offset: 0.1, Slope: -0.5}, {Offset: 0.3}}},
	Wander: []Wander{{Scan: 0, From: 0.2}, {Scan: 1, Degree: 3, From: -1, To: 1}}}

func TestControlsSetTheFluxAndTheCharge(t *testing.T) {
	circuit, values := tied(t, transmon, twoSources, map[string]float64{"EJ": 3, "EC": 1, "d": 0.2, "flux": 0.05, "flux_per_z": 0.4,
		"flux_per_gate": -0.02, "ng": 0.1, "ng_per_gate": 0.7, "jump_0.2": 0.01, "bend_3[1]": 0.02})
	truncation, line := Truncation{Charge: []int{12}}, parseLines(t, "0->1")[0]
	for _, bias := range []float64{-0.6, 0.1, 0.5} {
		jump := 0.0
		if bias > 0.2 {
			jump = 0.01
		}
		for scan, controls := range [][2]float64{{0.4, bias + jump}, {0.1 - 0.5*(bias+0.02*(5*bias*bias*bias-3*bias)/2), 0.3}} {
			flux, ng := 0.05-0.02*controls[0]+0.4*controls[1], 0.1+0.7*controls[0]
			want := frequencies(t, solverFor(t, Circuit{Model: transmon}, truncation), []float64{3, 1, 0.2, ng, 0, 1}, []Probe{{Bias: flux, Line: line}})
			got := frequencies(t, solverFor(t, circuit, truncation), values, []Probe{{Scan: scan, Bias: bias, Line: line}})
			if math.Abs(got[0]-want[0]) > 1e-10 {
				t.Errorf("scan %d at %g: %.10f, want %.10f", scan, bias, got[0], want[0])
			}
		}
	}
}

func TestEveryTieHasExactDerivatives(t *testing.T) {
	perScan := func(tie Tie, names ...string) Tie { tie.PerScan = names; return tie }
	for _, c := range []struct {
		model Model
		tie   Tie
		named map[string]float64
	}{
		{transmon, perScan(twoSources, "flux"), map[string]float64{"EJ": 3, "EC": 1, "d": 0.2, "flux": 0.05, "flux[1]": 0.08, "flux_per_z": 0.4,
			"flux_per_gate": -0.02, "ng_per_gate": 0.7, "bend_3[1]": 0.02}},
		{fluxoniumResonator, perScan(twoSources, "bias_half", "fr", "period"), map[string]float64{"EJ": 3, "EC": 1, "EL": 0.7, "fr": 6, "fr[1]": 6.1, "g": 0.1,
			"bias_half": 0.3, "bias_half[1]": 0.35, "period": 2, "period[1]": -2.2, "jump_0.2": 0.01}},
		{crossing, twoSources, map[string]float64{"g": 0.1, "f_cross": 5, "slope_a": 0.8, "slope_b": -0.1, "curve_a": 0.2, "curve_b": 0.05, "bias_cross": 0.05}},
	} {
		circuit, values := tied(t, c.model, c.tie, c.named)
		lines, biases := parseLines(t, "0->1", "0->2"), []float64{-0.63, 0.11, 0.47}
		probes := slices.Concat(ProbesIn(0, lines, biases), ProbesIn(1, lines, biases))
		truncation, err := circuit.ChooseTruncation(t.Context(), values, probes, Truncation{}, 1e-7)
		if err != nil {
			t.Fatal(err)
		}
		checkDerivatives(t, circuit, values, truncation, probes, 1e-5)

		const step = 1e-6
		solver := solverFor(t, circuit, truncation)
		here, slopes, err := solver.DerivativesAndSlopes(t.Context(), values, probes[:6], nil)
		if err != nil {
			t.Fatal(err)
		}
		for i, probe := range probes[:6] {
			probe.Bias += step
			if want := (frequencies(t, solver, values, []Probe{probe})[0] - here[i]) / step; math.Abs(slopes.At(i, 0)-want) > 1e-4 {
				t.Errorf("%s: the slope is %g, want %g", c.model.Name(), slopes.At(i, 0), want)
			}
		}
		var again Circuit
		if text, err := json.Marshal(circuit); err != nil || json.Unmarshal(text, &again) != nil || !slices.Equal(again.Params(), circuit.Params()) {
			t.Errorf("%s does not come back from JSON", c.model.Name())
		}
	}
}

func TestACrossingIsTwoBranchesOfAHyperbola(t *testing.T) {
	circuit, values := tied(t, crossing, Tie{}, map[string]float64{"g": 0.11, "f_cross": 5, "slope_a": -0.8, "slope_b": 0.1, "curve_a": 0.2, "bias_cross": 0.3})
	for _, x := range []float64{-1, 0, 0.2} {
		a, b := 5-0.8*x+0.2*x*x, 5+0.1*x
		mean, half := (a+b)/2, math.Hypot((a-b)/2, 0.11)
		got := frequencies(t, solverFor(t, circuit, Truncation{}), values, Probes(parseLines(t, "0->1", "0->2"), []float64{0.3 + x}))
		if worstDifference(got, []float64{mean - half, mean + half}) > 1e-12 {
			t.Errorf("at %g from the crossing: %v", x, got)
		}
	}
}

func TestBareStatesNameDifferentLevels(t *testing.T) {
	circuit, values := tied(t, rabi, Tie{}, map[string]float64{"g": 3.45, "delta": 0.83, "fr": 5.17, "eps_per_bias": 1})
	solver := solverFor(t, circuit, Truncation{Fock: 20})
	for eps := 0.0; eps <= 10; eps += 0.25 {
		spectra, err := solver.Spectra(t.Context(), values, []Place{{Bias: eps}}, 12)
		if err != nil {
			t.Fatal(err)
		}
		for k, label := range spectra[0].Labels {
			if slices.Index(spectra[0].Labels, label) != k {
				t.Errorf("at ε = %g two levels are named %s", eps, label)
			}
		}
		probes := Probes(parseLines(t, "q0n0->q0n1"), []float64{eps})
		overlaps, err := solver.Overlaps(t.Context(), values, probes)
		if line := frequencies(t, solver, values, probes)[0]; err != nil || line < 0.3 || overlaps[0] > 0.5 {
			t.Errorf("at ε = %g the line is at %g GHz, with an overlap of %v: %v", eps, line, overlaps, err)
		}
	}
}

func TestDressedTopsAreTheLinesAtZeroFlux(t *testing.T) {
	circuit, values := tied(t, transmonResonator, Tie{}, map[string]float64{"EJ": 20, "EC": 0.22, "fr": 7, "g": 0.07})
	want := frequencies(t, solverFor(t, circuit, Truncation{Charge: []int{30}, QubitLevels: 14, Fock: 9}), values,
		Probes(parseLines(t, "0->1", "0->2"), []float64{0}))
	derived := circuit.Derived(values, 0)
	if got := []float64{derived[2].Value, derived[3].Value}; worstDifference(got, want) > 1e-7 || derived[1].Value-got[0] < 1e-3 {
		t.Errorf("derived %v, want the dressed tops %v", derived, want)
	}
}
