package infer

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// simulatedLines returns a setup at some values, and its lines at some biases with 1 MHz of noise.
func simulatedLines(t *testing.T, model string, values map[string]float64, lines []string,
	biases []float64) (Setup, []spectrum.Point) {
	given := map[string]Given{}
	for name, value := range values {
		given[name] = Given{Value: &value}
	}
	setup := NewSetup(physics.Circuit{Model: must(physics.Lookup(model))}, given)
	var probes []physics.Probe
	var points []spectrum.Point
	for _, name := range lines {
		probes = append(probes, physics.Probes([]physics.Line{must(physics.ParseLine(name))}, biases)...)
		for _, bias := range biases {
			points = append(points, spectrum.Point{Line: name, Bias: bias})
		}
	}
	c := setup.Circuit
	truncation := must(c.ChooseTruncation(t.Context(), setup.Values, probes, physics.Truncation{}, LineTolerance))
	random := rand.New(rand.NewPCG(1, 2))
	for i, frequency := range must(must(c.NewSolver(truncation)).Frequencies(t.Context(), setup.Values, probes)) {
		points[i].Frequency = frequency + 0.001*random.NormFloat64()
	}
	return setup, points
}

func TestLinesAtOneWorkingPointAreJudgedByTheirDistances(t *testing.T) {
	lines := []string{"0->1", "0->2", "0->3", "1->2", "1->4", "2->3", "2->5", "0->5", "1->6"}
	grave := func(d doubt.Doubt) bool { return d.Grave }
	for _, biases := range [][]float64{{0.5}, {0.4999, 0.5, 0.5001}} {
		setup, points := simulatedLines(t, "fluxonium", map[string]float64{"EJ": 4, "EC": 1, "EL": 0.8}, lines, biases)
		fitted := func() (*Solution, error) {
			e := NewExperiment(setup, []spectrum.Points{{List: points}})
			return Fit(t.Context(), *e, FitOptions{Loss: fit.Cauchy})
		}
		s, err := fitted()
		if err != nil {
			t.Fatal(err)
		}
		if ej := s.Values[s.Circuit.Index("EJ")]; math.Abs(ej-4) > 0.01 || slices.ContainsFunc(s.Doubts, grave) {
			t.Errorf("at %v: EJ is %g, with %v", biases, ej, s.Doubts)
		}
		for i := range points {
			points[i].Frequency += 0.05 * math.Sin(float64(2*(i/len(biases))))
		}
		if s, err = fitted(); !errors.As(err, &MisfitError{}) && (err != nil || !slices.ContainsFunc(s.Doubts, grave)) {
			t.Errorf("at %v: lines that are 50 MHz off pass, with the error %v", biases, err)
		}
	}
}

func TestAVanishedCouplingComesBack(t *testing.T) {
	values := map[string]float64{"EJ": 15, "EC": 0.25, "d": 0.5, "fr": 7, "g": 0.06}
	setup, points := simulatedLines(t, "transmon-resonator", values, []string{"0->1", "0->2", "0->3"},
		[]float64{0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35})
	g := setup.Circuit.Index("g")
	setup.Values[g] = 1e-190
	e := NewExperiment(setup, []spectrum.Points{{List: points}})
	s := must(Fit(t.Context(), *e, FitOptions{Loss: fit.Cauchy, Vouched: true}))
	if math.Abs(s.Values[g]-0.06) > 4*s.Errors.Stderr(g) || s.Values[g] < 0.01 {
		t.Errorf("g is %g ± %g", s.Values[g], s.Errors.Stderr(g))
	}
}

// A vouched start takes the way along the tangent, and any other does not.
func TestTheTangentLeadsToTheSameMinimum(t *testing.T) {
	setup, points := simulatedLines(t, "fluxonium", map[string]float64{"EJ": 4, "EC": 1, "EL": 0.8},
		[]string{"0->1", "0->2", "0->3"}, []float64{0, 0.1, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.48, 0.5})
	points[4].Frequency += 0.05
	setup.Values[setup.Circuit.Index("EJ")] *= 1.004
	e := NewExperiment(setup, []spectrum.Points{{List: points}})
	plain := must(Fit(t.Context(), *e, FitOptions{Loss: fit.Cauchy}))
	quick := must(Fit(t.Context(), *e, FitOptions{Loss: fit.Cauchy, Vouched: true}))
	for _, i := range fit.Free(plain.Parameters()) {
		stderr := plain.Errors.Stderr(i)
		if math.Abs(quick.Values[i]-plain.Values[i]) > stderr/20 || math.Abs(quick.Errors.Stderr(i)/stderr-1) > 0.05 {
			t.Errorf("%g ± %g, not %g ± %g", quick.Values[i], quick.Errors.Stderr(i), plain.Values[i], stderr)
		}
	}
}
