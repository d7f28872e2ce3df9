package infer

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var lightFluxonium = map[string]float64{"EJ": 4.2, "EC": 1.1, "EL": 0.7, "bias_zero": -0.4, "period": 2.1}

// A trouble is what a simulated measurement has beside white noise.
type trouble struct {
	flux  func(bias float64) float64
	shift func(line int, frequency float64) float64
}

// troubled fits three lines of a fluxonium at 61 biases, from the true values.
func troubled(t *testing.T, seed uint64, with trouble, options FitOptions) *Solution {
	const noise = 0.001
	given := map[string]Given{}
	for name, value := range lightFluxonium {
		given[name] = Given{Value: &value}
	}
	setup := NewSetup(physics.Circuit{Model: must(physics.Lookup("fluxonium"))}, given)
	setup.Truncation = physics.Truncation{Basis: 40}
	solver, random := must(setup.Circuit.NewSolver(setup.Truncation)), rand.New(rand.NewPCG(seed, 7))
	var biases, felt []float64
	for i := range 61 {
		biases, felt = append(biases, float64(i)/30-1), append(felt, float64(i)/30-1)
		if with.flux != nil {
			felt[i] += with.flux(biases[i])
		}
	}
	var points []spectrum.Point
	for l, name := range []string{"0->1", "0->2", "0->3"} {
		for i, frequency := range must(solver.Frequencies(t.Context(), setup.Values, physics.Probes([]physics.Line{must(physics.ParseLine(name))}, felt))) {
			if with.shift != nil {
				frequency += with.shift(l, frequency)
			}
			points = append(points, spectrum.Point{Line: name, Bias: biases[i], Frequency: frequency + noise*random.NormFloat64(), Sigma: noise})
		}
	}
	options.Loss, options.Vouched = fit.Cauchy, true
	return must(Fit(t.Context(), *NewExperiment(setup, []spectrum.Points{{List: points}}), options))
}

// pulls returns the energies' misses over their errors.
func pulls(s *Solution) (list []float64) {
	for _, e := range s.Estimates() {
		if e.Name == "EJ" || e.Name == "EC" || e.Name == "EL" {
			list = append(list, (e.Value-lightFluxonium[e.Name])/e.Stderr)
		}
	}
	return list
}

func rms(list []float64) (sum float64) {
	for _, x := range list {
		sum += x * x
	}
	return math.Sqrt(sum / float64(len(list)))
}

func raised(s *Solution, code string) bool {
	return slices.ContainsFunc(s.Doubts, func(d doubt.Doubt) bool { return d.Code == code })
}

var allowances = FitOptions{Wander: true, LineErrors: true}

func TestAllowancesLeaveACleanFitAlone(t *testing.T) {
	var ratios []float64
	for seed := range uint64(10) {
		plain, s := troubled(t, seed, trouble{}, FitOptions{}), troubled(t, seed, trouble{}, allowances)
		if s.Doubts != nil || s.WanderTerms() != nil {
			t.Errorf("seed %d: doubts %v, wander %v", seed, s.Doubts, s.WanderTerms())
		}
		ratios = append(ratios, s.Errors.Stderr(0)/plain.Errors.Stderr(0))
	}
	if ratio := spectrum.Quantile(ratios, 0.5); ratio < 0.8 || ratio > 1.25 {
		t.Errorf("the errors grow by %.2f", ratios)
	}
}

func TestASmallJumpIsFoundAndMeasured(t *testing.T) {
	jump := trouble{flux: func(bias float64) float64 { return 0.002 * max(0, math.Copysign(1, bias-0.21)) }}
	s := troubled(t, 1, jump, allowances)
	found := s.WanderIn(0).Jumps
	if len(found) != 1 || math.Abs(found[0].Bias-0.21) > 0.04 || math.Abs(found[0].Size.Value-0.002) > 3*found[0].Size.Stderr || !raised(s, codeJump) || rms(pulls(s)) > 2.5 {
		t.Errorf("the jumps are %+v, and the pulls %.1f", found, pulls(s))
	}
	if s = troubled(t, 1, jump, FitOptions{}); s.WanderTerms() != nil || !raised(s, codeStructure) {
		t.Errorf("without wander: terms %v, doubts %v", s.WanderTerms(), s.Doubts)
	}
}

func TestABendFarBeyondAnyDriftIsGrave(t *testing.T) {
	for size, grave := range map[float64]bool{0.002: false, 0.09: true} {
		s := troubled(t, 1, trouble{flux: func(bias float64) float64 { return size * math.Sin(4*bias) }}, allowances)
		k := slices.IndexFunc(s.Doubts, func(d doubt.Doubt) bool { return d.Code == codeDrift })
		if k < 0 || s.Doubts[k].Grave != grave {
			t.Errorf("a bend of %g gives %v", size, s.Doubts)
		}
	}
}

// The standing wave is so slow that the parameters take up most of it, which no test of residuals can see.
func TestTroublesAreNamedAndErrorsHoldWithinTwofold(t *testing.T) {
	for code, draw := range map[string]func(*rand.Rand) trouble{
		codeDrift: func(random *rand.Rand) trouble {
			walk := 0.0
			return trouble{flux: func(float64) float64 { walk += 0.001 * random.NormFloat64(); return walk }}
		},
		codeStructure: func(random *rand.Rand) trouble {
			phases := []float64{7 * random.Float64(), 7 * random.Float64(), 7 * random.Float64()}
			return trouble{shift: func(line int, frequency float64) float64 { return 0.004 * math.Sin(frequency+phases[line]) }}
		},
	} {
		var all []float64
		said := 0
		for seed := range uint64(12) {
			s := troubled(t, seed, draw(rand.New(rand.NewPCG(seed, 3))), allowances)
			if all = append(all, pulls(s)...); raised(s, code) {
				said++
			}
		}
		if rms(all) > 2 || rms(all) < 0.5 || said < 10 {
			t.Errorf("%s: the pulls are %.2f rms, and %d of 12 fits say so", code, rms(all), said)
		}
	}
}

// A lone line that moves by less than its width must not be taken for its own shared error.
func TestAShallowArcKeepsItsTop(t *testing.T) {
	given := map[string]Given{"EJ": {Value: new(20.0)}, "EC": {Value: new(0.2), Fixed: true}, "bias_zero": {Value: new(0.1)}, "period": {Value: new(200.0)}}
	setup := NewSetup(physics.Circuit{Model: must(physics.Lookup("transmon"))}, given)
	random := rand.New(rand.NewPCG(5, 6))
	var points []spectrum.Point
	for i := range 101 {
		bias := float64(i)/50 - 1
		points = append(points, spectrum.Point{Line: "0->1", Bias: bias, Frequency: 5.45 - 3e-4*(bias-0.1)*(bias-0.1) + 3e-6*random.NormFloat64(), Sigma: 3e-6, Width: 1e-3})
	}
	s := must(Fit(t.Context(), *NewExperiment(setup, []spectrum.Points{{List: points}}), FitOptions{Loss: fit.Cauchy, Vouched: true, Wander: true, LineErrors: true}))
	top := s.Estimates()[s.Circuit.Index("bias_zero")]
	if top.Undetermined || math.Abs(top.Value-0.1) > 0.01 || top.Stderr > 0.03 || raised(s, codeStructure) {
		t.Errorf("the top is %+v, and the doubts are %v", top, s.Doubts)
	}
}

func TestECAllowsForAModeThatNoLineShows(t *testing.T) {
	// A resonator with g = 0.2 GHz at 7.5 GHz lowers EC by g²/4fr.
	const lowered = 0.2 * 0.2 / 4 / 7.5
	for _, options := range []FitOptions{allowances, {}} {
		for _, e := range troubled(t, 1, trouble{}, options).Estimates() {
			if wide := e.Stderr > lowered; wide != (e.Name == "EC" && options.LineErrors) {
				t.Errorf("with line errors %v, %s has an error of %g", options.LineErrors, e.Name, e.Stderr)
			}
		}
	}
}

// A search picks the stray that suits it, so one peak on a second line must not fix what the first leaves open.
func TestOnePointAloneDecidesNoParameter(t *testing.T) {
	given := map[string]Given{"EJ": {Value: new(20.0)}, "EC": {Value: new(0.2)}, "bias_zero": {Value: new(0.1)}, "period": {Value: new(20.0)}}
	setup := NewSetup(physics.Circuit{Model: must(physics.Lookup("transmon"))}, given)
	solver, random := must(setup.Circuit.NewSolver(physics.Truncation{Charge: []int{20}})), rand.New(rand.NewPCG(5, 6))
	var points []spectrum.Point
	add := func(line string, bias float64) {
		frequency := must(solver.Frequencies(t.Context(), setup.Values, physics.Probes([]physics.Line{must(physics.ParseLine(line))}, []float64{bias})))[0]
		points = append(points, spectrum.Point{Line: line, Bias: bias, Frequency: frequency + 0.001*random.NormFloat64(), Sigma: 0.001})
	}
	for i := range 61 {
		add("0->1", float64(i)/30-1)
	}
	for others, known := range []bool{false, true, true} {
		for range 1 + others {
			add("0->2/2", 2*random.Float64()-1)
		}
		s := must(Fit(t.Context(), *NewExperiment(setup, []spectrum.Points{{List: points}}), FitOptions{LineErrors: true, Loss: fit.Cauchy, Vouched: true}))
		if ec := s.Estimates()[1]; ec.Name != "EC" || ec.Undetermined == known {
			t.Errorf("with %d points on the second line: %+v", len(points)-61, ec)
		}
	}
}

func TestNothingLimitsTheRangeOfAValueThatDoesNotShow(t *testing.T) {
	s := troubled(t, 1, trouble{}, FitOptions{})
	s.Unseen = []string{"EJ"}
	if low, high := s.Estimates()[s.Circuit.Index("EJ")].Range(); low != 0 || !math.IsInf(high, 1) {
		t.Errorf("it lies between %g and %g", low, high)
	}
}
