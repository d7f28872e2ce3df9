package search

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/infer/verdict"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
)

// A scene is simulated peaks at 41 biases from -1 to 1.
type scene struct {
	model  string
	gate   bool // the bias is one
	truth  map[string]float64
	shown  []string // the lines that give peaks
	window survey.Band
	strays int                   // at each bias
	wander func(float64) float64 // what the circuit feels beside the bias
}

const sceneSigma = 0.002

var fluxoniumScene = scene{model: "fluxonium", shown: []string{"0->1", "0->2", "1->2"}, window: survey.Band{Low: 0.3, High: 9}, strays: 1,
	truth: map[string]float64{"EJ": 4.2, "EC": 1.1, "EL": 0.7, "bias_zero": -0.4, "period": 2.1}}

var arcScene = scene{model: "transmon", shown: []string{"0->1", "0->2/2"}, window: survey.Band{Low: 3, High: 7},
	truth: map[string]float64{"EJ": 20, "EC": 0.22, "bias_zero": 0.3, "period": 4}}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (c scene) circuit() physics.Circuit {
	circuit := physics.Circuit{Model: must(physics.Lookup(c.model))}
	if !c.gate {
		return circuit
	}
	tie := circuit.Ties()
	tie.Gate = true
	return circuit.Retied(tie)
}

// points have the line that they were made from, which is "" for a stray.
func (c scene) points(t *testing.T) (points []spectrum.Point) {
	given := map[string]infer.Given{}
	for name, value := range c.truth {
		given[name] = infer.Given{Value: &value}
	}
	setup := infer.NewSetup(c.circuit(), given)
	var biases, felt []float64
	for i := range 41 {
		biases, felt = append(biases, float64(i)/20-1), append(felt, float64(i)/20-1)
		if c.wander != nil {
			felt[i] += c.wander(biases[i])
		}
	}
	random := rand.New(rand.NewPCG(1, 2))
	add := func(i int, frequency, snr, width float64, line string) {
		if frequency > c.window.Low && frequency < c.window.High {
			points = append(points, spectrum.Point{Line: line, Bias: biases[i], Frequency: frequency, Sigma: sceneSigma, Width: width, SNR: snr})
		}
	}
	for k, name := range c.shown {
		line := must(physics.ParseLine(name))
		probes := physics.Probes([]physics.Line{line}, felt)
		solver := must(setup.Circuit.NewSolver(must(setup.Circuit.ChooseTruncation(t.Context(), setup.Values, probes, physics.Truncation{}, 1e-5))))
		for i, frequency := range must(solver.Frequencies(t.Context(), setup.Values, probes)) {
			add(i, frequency+sceneSigma*random.NormFloat64(), 30/float64(1+k), 0.02/float64(line.Photons), name)
		}
	}
	for k := range c.strays * len(biases) {
		add(k%len(biases), c.window.Low+random.Float64()*(c.window.High-c.window.Low), 6, 0.02, "")
	}
	return points
}

// problem leaves every range to the search, but for those given.
func (c scene) problem(points []spectrum.Point, ranges map[string]infer.Given) *Problem {
	given := map[string]infer.Given{}
	for name := range c.truth {
		if given[name] = ranges[name]; given[name] == (infer.Given{}) {
			given[name] = infer.Given{Auto: true}
		}
	}
	circuit := c.circuit()
	return &Problem{Experiment: infer.NewExperiment(infer.NewSetup(circuit, given), []spectrum.Points{{List: points}}),
		Lines: Lines(circuit, []int{0, 1}, []int{1, 2}), Wander: true}
}

func (c scene) check(t *testing.T, r *verdict.Result, names ...string) {
	t.Helper()
	for _, name := range names {
		if got := r.Best.Values[name]; math.Abs(got/c.truth[name]-1) > 0.01 {
			t.Errorf("%s: %s is %g, not %g", c.model, name, got, c.truth[name])
		}
	}
}

func codes(r *verdict.Result, grave bool) (list []string) {
	for _, d := range r.Doubts {
		if d.Grave || !grave {
			list = append(list, d.Code)
		}
	}
	return list
}

func TestFindsTheCircuitAndEachPeaksLine(t *testing.T) {
	for _, c := range []scene{fluxoniumScene, arcScene} {
		made := c.points(t)
		p := c.problem(made, nil)
		for p.Seed = range 2 {
			r := must(Run(t.Context(), p))
			c.check(t, r, "EJ", "EC", "bias_zero", "period")
			wrong := 0
			for k, point := range r.Points {
				if point.Line != made[k].Line {
					wrong++
				}
			}
			if wrong > 3 || r.Doubts != nil {
				t.Errorf("%s, seed %d: %d wrong labels, doubts %v", c.model, p.Seed, wrong, r.Doubts)
			}
		}
	}
}

func TestADeviceBeyondTheUsualRangesIsFound(t *testing.T) {
	c := fluxoniumScene
	c.shown, c.window = []string{"0->1", "0->2", "0->3"}, survey.Band{Low: 0.1, High: 25}
	c.truth = map[string]float64{"EJ": 9, "EC": 6.5, "EL": 0.3, "bias_zero": -0.4, "period": 2.1}
	c.check(t, must(Run(t.Context(), c.problem(c.points(t), nil))), "EJ", "EC", "EL", "period")
}

func TestANegativePeriodIsSoughtAsAPositiveOneIs(t *testing.T) {
	p := arcScene.problem(arcScene.points(t), map[string]infer.Given{"period": {Min: new(-20.0), Max: new(-1.0)}})
	r := must(Run(t.Context(), p))
	if arcScene.check(t, r, "EJ", "EC", "bias_zero"); math.Abs(r.Best.Values["period"]+4) > 0.04 || r.Arrivals < 2 {
		t.Errorf("the period is %g, from %d starts", r.Best.Values["period"], r.Arrivals)
	}
}

func TestChanceIsNoCircuit(t *testing.T) {
	scattered := arcScene
	scattered.shown, scattered.strays = nil, 3
	p := scattered.problem(scattered.points(t), nil)
	if r, err := Run(t.Context(), p); !errors.As(err, new(*verdict.ChanceError)) {
		t.Errorf("scattered peaks gave %+v, %v", r, err)
	}
	// A transmon with a long enough period is level too.
	random := rand.New(rand.NewPCG(3, 4))
	var stripe []spectrum.Point
	for i := range 41 {
		stripe = append(stripe, spectrum.Point{Bias: float64(i), Frequency: 5.5 + 0.02*random.NormFloat64(), Sigma: 0.02})
	}
	_, err := Run(t.Context(), arcScene.problem(stripe, nil))
	if chance, ok := errors.AsType[*verdict.ChanceError](err); !ok || !strings.Contains(chance.Error(), "no line moves") {
		t.Errorf("a stripe gave %v", err)
	}
}

func TestStraysMakeNoSecondLine(t *testing.T) {
	c := arcScene
	c.shown, c.strays, c.window = []string{"0->1"}, 3, survey.Band{Low: 4, High: 5.8}
	counts := map[string]int{}
	for _, point := range must(Run(t.Context(), c.problem(c.points(t), nil))).Points {
		counts[point.Line]++
	}
	if len(counts) != 2 || counts["0->1"] < 38 {
		t.Errorf("the peaks on each line are %v", counts)
	}
}

func TestTwoCircuitsInOneMapAreDoubted(t *testing.T) {
	other := arcScene
	other.truth = map[string]float64{"EJ": 14, "EC": 0.3, "bias_zero": -0.3, "period": 4}
	r := must(Run(t.Context(), arcScene.problem(append(arcScene.points(t), other.points(t)...), nil)))
	if ej := r.Best.Values["EJ"]; math.Abs(ej-14) > 0.2 && math.Abs(ej-20) > 0.2 {
		t.Errorf("EJ is %g, not 14 or 20", ej)
	}
	if !slices.Contains(codes(r, true), infer.CodeUnexplained) {
		t.Errorf("the doubts are %v", r.Doubts)
	}
	scans := r.Split()
	if len(r.LeftoverDoubts(scans)) != 1 {
		t.Error("the doubt is gone with no edit")
	}
	scans[0].List = slices.DeleteFunc(scans[0].List, func(p spectrum.Point) bool { return p.Line == "" })
	if left := r.LeftoverDoubts(scans); left != nil {
		t.Errorf("with the other circuit's peaks dropped, the doubts are %v", left)
	}
}

func TestAFluxJumpIsFollowed(t *testing.T) {
	c := fluxoniumScene
	c.wander = func(bias float64) float64 { return 0.06 * max(0, math.Copysign(1, bias-0.12)) }
	p := c.problem(c.points(t), nil)
	r := must(Run(t.Context(), p))
	c.check(t, r, "EJ", "EC", "EL", "bias_zero", "period")
	terms := r.WanderTerms()
	if len(terms) != 1 || math.Abs(terms[0].From-0.12) > 0.05 || math.Abs(terms[0].Value-0.06) > 0.002 || codes(r, true) != nil {
		t.Errorf("the wander is %+v, and the doubts are %v", terms, r.Doubts)
	}
	if p.Wander = false; must(Run(t.Context(), p)).WanderTerms() != nil {
		t.Error("the flux wanders though it may not")
	}
}

func TestAModeThatTheModelLacksIsFound(t *testing.T) {
	c := fluxoniumScene
	c.model, c.shown, c.strays = "fluxonium-resonator", []string{"0->1", "0->2", "0->3"}, 0
	c.truth = map[string]float64{"EJ": 4.2, "EC": 1.1, "EL": 0.7, "fr": 5.6, "g": 0.2, "bias_zero": -0.4, "period": 2.1}
	made := c.points(t)
	if r := must(Run(t.Context(), fluxoniumScene.problem(made, nil))); r.Mode == nil || math.Abs(r.Mode.Frequency-5.6) > 0.02 {
		t.Errorf("the plain model gives %v, and the mode %+v", r.Best, r.Mode)
	}
	c.check(t, must(Run(t.Context(), c.problem(made, nil))), "EJ", "EC", "EL", "fr", "g")
}

func TestMirrorsAreAtZeroAndHalfFlux(t *testing.T) {
	scan := survey.Scans(fluxoniumScene.problem(fluxoniumScene.points(t), nil).Experiment, nil, nil)[0]
	mirrors := findMirrors(scan, scan.Slices)
	if len(mirrors) < 2 {
		t.Fatalf("mirrors: %v", mirrors)
	}
	best := slices.SortedFunc(slices.Values(mirrors[:2]), func(a, b mirror) int { return cmp.Compare(a.bias, b.bias) })
	if math.Abs(best[0].bias+0.4) > 0.02 || math.Abs(best[1].bias-0.65) > 0.02 {
		t.Errorf("the best mirrors are %v, not -0.4 and 0.65", best)
	}
}

func TestTheCoreCountChangesNothing(t *testing.T) {
	p := arcScene.problem(arcScene.points(t), nil)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := must(Run(t.Context(), p))
	runtime.GOMAXPROCS(4)
	if together := must(Run(t.Context(), p)); !reflect.DeepEqual(alone.Best, together.Best) || !slices.Equal(alone.Points, together.Points) {
		t.Errorf("one core gives %v, and four give %v", alone.Best, together.Best)
	}
}

func TestASearchCanBeCancelled(t *testing.T) {
	p := fluxoniumScene.problem(fluxoniumScene.points(t), nil)
	ctx, cancel := context.WithCancel(t.Context())
	p.Progress = func(int, int) { cancel() }
	if _, err := Run(ctx, p); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
