package stages

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/rs/zerolog"

	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

// boxPoints are two lines of a Cooper-pair box with a loop, at the flux and offset charge that drive gives for each bias.
// They are computed one by one, with no controls.
func boxPoints(t *testing.T, seed uint64, drive func(bias float64) (flux, ng float64)) (points []spectrum.Point) {
	random := rand.New(rand.NewPCG(seed, 0))
	for _, bias := range gridOf(-1.0, 1, 25).Values() {
		flux, ng := drive(bias)
		for _, p := range modelPoints(t, "transmon", fmt.Sprintf("{EJ: 6, EC: 1.5, ng: %g}", ng), "[0->1, 0->2]", gridOf(flux, flux, 1), 0).List {
			points = append(points, spectrum.Point{Line: p.Line, Bias: bias, Frequency: p.Frequency + 1e-3*random.NormFloat64(), Sigma: 1e-3})
		}
	}
	return points
}

func TestAGateSweepIsFoundAndFitted(t *testing.T) {
	points := boxPoints(t, 1, func(gate float64) (flux, ng float64) { return 0, 0.12 + 0.7*gate })
	for i := range points {
		points[i].Line = ""
	}
	r := fitOfRecipe(t, "table: "+savedPoints(t, points, "controls: {gate: bias}"),
		"points: {use: assign-by-model, from: table, model: transmon, "+
			"params: {EJ: {min: 2, max: 12}, EC: {min: 0.5, max: 3}, ng: {min: -0.5, max: 0.5}, ng_per_gate: {min: 0.2, max: 2}}}",
		"fit: {use: fit-circuit, from: points}")
	for name, truth := range map[string]float64{"EJ": 6, "EC": 1.5, "ng": 0.12, "ng_per_gate": 0.7} {
		wantWithinErrors(t, name, r.Params[name].Estimate, truth, 2e-3)
	}
	if !r.Trusted || r.Crosstalk != nil {
		t.Errorf("the crosstalk is %v, with warnings %q", r.Crosstalk, r.Warnings)
	}
}

func TestCrosstalkAndItsInverseComeWithErrors(t *testing.T) {
	// The rows are ng and flux, and the columns coil and gate.
	matrix := [2][2]float64{{0.04, 0.7}, {0.3, -0.02}}
	drive := func(coil, gate float64) (flux, ng float64) {
		return 0.05 + matrix[1][0]*coil + matrix[1][1]*gate, 0.12 + matrix[0][0]*coil + matrix[0][1]*gate
	}
	r := fitOfRecipe(t,
		"a: "+savedPoints(t, boxPoints(t, 1, func(b float64) (float64, float64) { return drive(b, 0.2) }), "bias_unit: mA", "controls: {coil: bias, gate: 0.2}"),
		"b: "+savedPoints(t, boxPoints(t, 2, func(b float64) (float64, float64) { return drive(0.5+0.1*b, b) }), "bias_unit: V",
			"controls: {coil: {offset: 0.5, slope: 0.1}, gate: bias}"),
		"fit: {use: fit-circuit, from: [a, b], model: transmon, "+
			"params: {EJ: 6.2, EC: 1.45, flux: 0.04, ng: 0.1, flux_per_coil: 0.28, flux_per_gate: 0, ng_per_coil: 0, ng_per_gate: 0.68}}")
	c := r.Crosstalk
	if c == nil || fmt.Sprint(c.Driven, c.Controls) != "[ng flux] [coil gate]" || c.Inverse == nil || !r.Trusted {
		t.Fatalf("the crosstalk is %+v, with warnings %q", c, r.Warnings)
	}
	determinant := matrix[0][0]*matrix[1][1] - matrix[0][1]*matrix[1][0]
	adjugate := [2][2]float64{{matrix[1][1], -matrix[0][1]}, {-matrix[1][0], matrix[0][0]}}
	for i, unit := range []string{"mA", "V"} {
		for k := range 2 {
			wantWithinErrors(t, fmt.Sprint("matrix ", i, k), c.Matrix[k][i], matrix[k][i], 1e-3)
			wantWithinErrors(t, fmt.Sprint("inverse ", i, k), c.Inverse[i][k], adjugate[i][k]/determinant, 5e-3)
			if c.Matrix[k][i].Unit != "1/"+unit || c.Inverse[i][k].Unit != unit {
				t.Errorf("the units of %s are %q and %q", c.Controls[i], c.Matrix[k][i].Unit, c.Inverse[i][k].Unit)
			}
		}
	}
	// With little crosstalk, a large entry of the inverse is as well known as the entry that it is nearly one over.
	share := func(e Estimate) float64 { return *e.Stderr / math.Abs(e.Value) }
	if ratio := share(c.Inverse[0][1]) / share(c.Matrix[1][0]); math.Abs(ratio-1) > 0.2 {
		t.Errorf("the inverse's relative error is %.2f times the matrix'", ratio)
	}
}

func TestScansThatDoNotGoTogetherAreNamed(t *testing.T) {
	points := modelPoints(t, "transmon", "{EJ: 18, EC: 0.24}", "[0->1, 1->2]", gridOf(-0.3, 0.3, 11), 1e-3).List
	for _, c := range []struct{ first, second, params, want string }{
		{"bias_unit: V", "bias_unit: mA", "period: 1", `scan "b" has its bias in mA, but "a" has it in V`},
		{"controls: {z1: bias, z2: 0}", "controls: {z1: bias}", "flux_per_z1: 1", `the scan "b" does not say what the control z2 did`},
		{"bias_unit: V", "controls: {z1: bias}", "flux_per_z1: 1", `the scan "a" does not say what the control z1 did`},
		{"controls: {z1: bias, z2: 0}", "controls: {z1: bias, z2: 0}", "flux_per_z1: 1, flux_per_z2: 0", `z2 never changes: the scans "a" and "b" have it at 0`},
		{"controls: {z1: bias, z2: 0.3}", "controls: {z1: bias, z2: 0.3}", "flux: 0, flux_per_z1: 1, flux_per_z2: 0", "flux_per_z2 cannot be fitted"},
		{"controls: {z1: bias}", "controls: {z1: bias}", "flux_per_z3: 1", `needs a control named z3, but the scans "a" and "b" have only z1`},
		{"controls: {z1: bias, z2: 0}", "controls: {z1: 0, z2: bias}", "period: 1", `the scans "a" and "b" sweep different controls`},
		{"controls: {z1: bias}", "controls: {z1: {offset: 0.2, slope: 1}}", "bias_zero: 0", `"a" and "b", so no one anchor serves both`},
		{"controls: {z1: bias}", "controls: {z1: bias}", "flux_per_z1: 1, period: 1", "two ways to tie the circuit"},
		{"controls: {z1: bias}", "controls: {z1: 0.3}", "flux_per_z1: 1", "no control is swept"},
	} {
		for _, use := range []string{"fit-circuit", "assign-by-model"} {
			text := recipeOf("a: "+savedPoints(t, points, c.first), "b: "+savedPoints(t, points, c.second),
				"both: {use: "+use+", from: [a, b], model: transmon, params: {EJ: 18, EC: 0.24, "+c.params+"}}")
			if got := refusalOf(t, text); !strings.Contains(got, c.want) {
				t.Errorf("%s of %s and %s: got %q, want %q", use, c.first, c.second, got, c.want)
			}
		}
	}
}

// refusalOf returns what is wrong with a recipe or its run.
func refusalOf(t *testing.T, text string) string {
	recipe, err := pipeline.Parse("test.yaml", []byte(text), Kinds(), nil)
	if err != nil {
		return err.Error()
	}
	outcome, err := recipe.Run(t.Context(), pipeline.Options{Log: zerolog.Nop()})
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(outcome.Items[0].Problems())
}

func TestASlopeConvertsTheBiasOfOneScan(t *testing.T) {
	volts := modelPoints(t, "transmon", "{EJ: 18, EC: 0.24, bias_zero: 0.1, period: 2}", "[0->1, 1->2]", gridOf(-0.5, 0.1, 15), 1e-3).List
	millivolts := modelPoints(t, "transmon", "{EJ: 18, EC: 0.24, bias_zero: 100, period: 2000}", "[0->1]", gridOf(100.0, 700, 15), 1e-3).List
	r := fitOfRecipe(t, "a: "+savedPoints(t, volts, "bias_unit: V"), "b: "+savedPoints(t, millivolts, "bias_unit: mV", "controls: {bias: {slope: 0.001}}"),
		"fit: {use: fit-circuit, from: [b, a], model: transmon, params: {EJ: 17, EC: 0.25, flux: 0, flux_per_bias: 0.45}}")
	wantWithinErrors(t, "flux", r.Params["flux"].Estimate, -0.05, 1e-3)
	if wantWithinErrors(t, "flux_per_bias", r.Params["flux_per_bias"].Estimate, 0.5, 1e-3); r.Params["flux_per_bias"].Unit != "1/V" {
		t.Errorf("flux_per_bias is in %q", r.Params["flux_per_bias"].Unit)
	}
}
