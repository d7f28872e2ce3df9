package predict

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/netlist"
)

type numbers = map[string]float64

func builtIn(t *testing.T, name string) physics.Model {
	model, err := physics.Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

// wired reads branches such as "JJ,0,1,3,1; L,0,1,1,flux=f", and gives the nodes from 1 on a name each.
func wired(t *testing.T, branches string, modes ...string) physics.Model {
	var n netlist.Netlist
	for written := range strings.SplitSeq(branches, ";") {
		branch, err := netlist.ParseBranch(strings.Split(written, ","))
		if err != nil {
			t.Fatal(err)
		}
		n.Branches = append(n.Branches, branch)
	}
	for k, name := range modes {
		n.Modes = append(n.Modes, netlist.Mode{Name: name, Nodes: []int{k + 1}})
	}
	model, err := physics.FromNetlist("test", n)
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func setupOf(t *testing.T, model physics.Model, values numbers) infer.Setup {
	circuit, err := physics.NewCircuit(model, physics.Tie{}, slices.Collect(maps.Keys(values)))
	if err != nil {
		t.Fatal(err)
	}
	given := map[string]infer.Given{}
	for name, value := range values {
		given[name] = infer.Given{Value: &value}
	}
	return infer.NewSetup(circuit, given)
}

func exact(t *testing.T, model physics.Model, values numbers) *Predictor {
	return &Predictor{Experiment: infer.NewExperiment(setupOf(t, model, values), []spectrum.Points{{}})}
}

func at(t *testing.T, p *Predictor, set numbers) map[string]infer.Estimate {
	t.Helper()
	point := Point{Set: set}
	if err := point.Check(p.Circuit, nil); err != nil {
		t.Fatal(err)
	}
	estimates, err := p.At(t.Context(), point, nil)
	if err != nil {
		t.Fatal(err)
	}
	named := map[string]infer.Estimate{}
	for _, e := range estimates {
		named[e.Name] = e
	}
	return named
}

func near(t *testing.T, got infer.Estimate, want, share float64) {
	t.Helper()
	if !(math.Abs(got.Value/want-1) <= share) || got.Undetermined {
		t.Errorf("got %+v, want %.8g", got, want)
	}
}

// fitted is a transmon's arc and its two-photon line, with noise of 0.1 MHz.
func fitted(t *testing.T, seed uint64) *Predictor {
	setup := setupOf(t, builtIn(t, "transmon"), numbers{"EJ": 19, "EC": 0.25, "bias_zero": 0.1, "period": 1.7})
	solver, err := setup.Circuit.NewSolver(physics.Truncation{Charge: []int{15}})
	if err != nil {
		t.Fatal(err)
	}
	probes := physics.Probes([]physics.Line{byEnergy(0, 1), byEnergy(0, 2)}, evenBiases(-0.4, 0.6, 21))
	frequencies, err := solver.Frequencies(t.Context(), setup.Values, probes)
	if err != nil {
		t.Fatal(err)
	}
	var points spectrum.Points
	random := rand.New(rand.NewPCG(seed, 1))
	for i, probe := range probes {
		points.List = append(points.List, spectrum.Point{
			Line: probe.Line.String(), Bias: probe.Bias, Frequency: frequencies[i] + 1e-4*random.NormFloat64(),
			Sigma: 1e-4})
	}
	solution, err := infer.Fit(t.Context(), *infer.NewExperiment(setup, []spectrum.Points{points}), infer.FitOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return &Predictor{Experiment: &solution.Experiment, Solution: solution}
}

// With f01 = √(8 EC EJ cos πf) − EC − EC·ξ/4 and ξ = √(2EC/EJ), the top's curvature is −π²(√(8 EC EJ) + EC·ξ/4)/2.
var curvatureOfTop = -math.Pi * math.Pi * (math.Sqrt(8*0.25*19) + 0.25*math.Sqrt(0.5/19)/4) / 2

func TestCurvatureOfAnArcsTop(t *testing.T) {
	for _, tie := range []numbers{{"period": -3}, {"flux": 0.2, "flux_per_bias": 0.4}} {
		tie["EJ"], tie["EC"] = 19, 0.25
		near(t, at(t, exact(t, builtIn(t, "transmon"), tie), numbers{"flux": 0})["curvature"], curvatureOfTop, 1e-3)
	}
	found := at(t, fitted(t, 1), numbers{"flux": 0})["curvature"]
	if near(t, found, curvatureOfTop, 2e-3); !(found.Stderr > 0 && found.Stderr < 0.02) || found.Unit != "GHz/Φ0²" {
		t.Errorf("after a fit it is %+v", found)
	}
}

// The lower branch is −√(g² + (slope·x/2)²), however narrow that is.
func TestCurvatureOfANarrowCrossing(t *testing.T) {
	for _, g := range []float64{0.1, 1e-3} {
		p := exact(t, builtIn(t, "crossing"), numbers{"g": g, "f_cross": 6, "slope_a": 2, "bias_cross": 0})
		near(t, at(t, p, numbers{"bias": 0})["curvature"], -1/g, 1e-3)
	}
	kink := exact(t, builtIn(t, "rabi"), numbers{"g": 0, "delta": 0, "fr": 6, "eps_per_bias": 2, "bias_half": 0})
	if found := at(t, kink, numbers{"bias": 0})["curvature"]; !found.Undetermined {
		t.Errorf("a kink has the curvature %+v", found)
	}
}

// The transmon's value is from Mathieu's characteristic numbers, as SciPy gives them.
func TestChargeDispersion(t *testing.T) {
	// With EJ = 0 the line runs from 4 EC at a whole charge to zero at a half.
	box := exact(t, builtIn(t, "transmon"), numbers{"EJ": 1e-6, "EC": 1, "ng": 0.2})
	near(t, at(t, box, numbers{"flux": 0})[dispersionName], 4, 1e-5)
	transmon := exact(t, builtIn(t, "transmon"), numbers{"EJ": 12, "EC": 0.25})
	near(t, at(t, transmon, numbers{"flux": 0})[dispersionName], 1.4047e-05, 0.01)
}

// fluxoniumStates solves one at half flux in the states of its oscillator, and returns its charge but for a factor i.
func fluxoniumStates(ej, ec, el float64, kept int) (energies []float64, charge *mat.Dense) {
	const size = 100
	length := math.Sqrt(math.Sqrt(8 * ec / el))
	phase, momentum := mat.NewSymDense(size, nil), mat.NewDense(size, size, nil)
	for i := 1; i < size; i++ {
		step := math.Sqrt(float64(i) / 2)
		phase.SetSym(i, i-1, step*length)
		momentum.Set(i, i-1, step/length)
		momentum.Set(i-1, i, -step/length)
	}
	nodes, turn := diagonalised(phase)
	h := mat.NewSymDense(size, nil)
	for k, node := range nodes {
		h.SetSym(k, k, h.At(k, k)+float64(k)*math.Sqrt(8*ec*el))
		h.SymRankOne(h, ej*math.Cos(node), turn.ColView(k))
	}
	energies, states := diagonalised(h)
	low := states.Slice(0, size, 0, kept)
	charge = new(mat.Dense)
	charge.Product(low.T(), momentum, low)
	return energies[:kept], charge
}

func diagonalised(h *mat.SymDense) ([]float64, *mat.Dense) {
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(h, true)
	eigen.VectorsTo(&vectors)
	return eigen.Values(nil), &vectors
}

func TestASmallZZIsRightToTwoPercent(t *testing.T) {
	const kept, own = 14, 1.0 // each qubit's 1/EC
	for text, between := range map[string]float64{"500": 0.002, "1000": 0.001} {
		determinant := own * (own + 2*between)
		a, chargeA := fluxoniumStates(4.5, (own+between)/determinant, 1, kept)
		b, chargeB := fluxoniumStates(4, (own+between)/determinant, 0.9, kept)
		var h mat.Dense
		h.Kronecker(chargeA, chargeB)
		h.Scale(-8*between/determinant, &h)
		for i := range kept * kept {
			h.Set(i, i, h.At(i, i)+a[i/kept]+b[i%kept])
		}
		levels, _ := diagonalised(mat.NewSymDense(kept*kept, h.RawMatrix().Data))
		want := levels[3] - levels[2] - levels[1] + levels[0]
		pair := wired(t, "JJ,0,1,4.5,1; L,0,1,1,flux=0.5; JJ,0,2,4,1; L,0,2,0.9,flux=0.5; C,1,2,"+text, "a", "b")
		if near(t, at(t, exact(t, pair, nil), numbers{"bias": 0})["zz_a_b"], want, 0.02); math.Abs(want) > 1e-5 {
			t.Errorf("a ZZ of %g is too large to be a test", want)
		}
	}
}

func TestANetlistsAnharmonicityIsTheQubits(t *testing.T) {
	lone := at(t, exact(t, builtIn(t, "transmon"), numbers{"EJ": 15, "EC": 0.25}), numbers{"flux": 0})["anharmonicity"]
	// A resonator above the qubit, and one so far below that it has two levels under the qubit's first.
	for _, inductor := range []string{"60", "6"} {
		branches := "L,0,1," + inductor + "; C,0,1,0.1; JJ,0,2,15,0.25; C,1,2,300"
		for _, names := range [][]string{nil, {"r", "q"}} {
			near(t, at(t, exact(t, wired(t, branches, names...), nil), numbers{"bias": 0})["anharmonicity"],
				lone.Value, 0.005)
		}
	}
}

func TestFluxStandsForANetlistsOnlyFlux(t *testing.T) {
	want := at(t, exact(t, builtIn(t, "fluxonium"), numbers{"EJ": 4, "EC": 1, "EL": 0.5}), numbers{"flux": 0.4})
	found := at(t, exact(t, wired(t, "JJ,0,1,4,1; L,0,1,0.5,flux=f"), numbers{"period": 2}), numbers{"flux": 0.4})
	near(t, found["bias"], 0.8, 1e-9)
	near(t, found["f01"], want["f01"].Value, 1e-6)
	near(t, found["curvature"], want["curvature"].Value, 1e-3)
	two := setupOf(t, wired(t, "JJ,0,1,4,1; JJ,0,1,1,flux=g; L,0,1,0.5,flux=f"), nil).Circuit
	if err := (Point{Set: numbers{"flux": 0.4}}).Check(two, nil); err == nil ||
		!strings.Contains(err.Error(), "g and f") {
		t.Errorf("with two fluxes: %v", err)
	}
}

func TestNothingIsKnownFarFromTheScan(t *testing.T) {
	p := fitted(t, 2)
	if found := at(t, p, numbers{"bias": 3.6})["f01"]; found.Undetermined {
		t.Errorf("two periods away f01 is %+v", found)
	}
	for bias := 1e5; bias < 1e25; bias *= -10 {
		for _, name := range []string{"f01", "flux", "df01_dflux"} {
			if found := at(t, p, numbers{"bias": bias})[name]; !found.Undetermined {
				t.Errorf("at %g: %+v", bias, found)
			}
		}
	}
}

func TestATargetIsMetOrRefused(t *testing.T) {
	p := exact(t, builtIn(t, "transmon"), numbers{"EJ": 19, "EC": 0.25})
	found, err := p.At(t.Context(), Point{Target: &Target{byEnergy(0, 1), 5}, Near: new(-0.2)}, nil)
	if err != nil || found[0].Name != biasName || found[0].Value > 0 {
		t.Fatal(found, err)
	}
	near(t, at(t, p, numbers{"bias": found[0].Value})["f01"], 5, 1e-7)
	if _, err := p.At(t.Context(), Point{Target: &Target{byEnergy(0, 1), 7}}, nil); !errors.Is(err, ErrNotReached) {
		t.Errorf("above the arc: %v", err)
	}
}
