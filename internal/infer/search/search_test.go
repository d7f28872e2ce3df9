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
	"testing"

	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A sought parameter has a true value and a range.
type sought struct{ truth, low, high float64 }

// A scene is simulated peaks at 41 biases from -1 to 1.
type scene struct {
	model  string
	params map[string]sought
	shown  []string // the lines that give peaks
	window Band
	strays int // at each bias
}

const sceneSigma = 0.002

var fluxoniumScene = scene{
	model: "fluxonium", shown: []string{"0->1", "0->2", "1->2"}, window: Band{0.3, 9}, strays: 1,
	params: map[string]sought{"EJ": {4.2, 2, 8}, "EC": {1.1, 0.5, 1.5}, "EL": {0.7, 0.3, 1.5}, "bias_zero": {-0.4, -2, 2}, "period": {2.1, 1, 4}},
}

var arcScene = scene{
	model: "transmon", shown: []string{"0->1", "0->2/2"}, window: Band{3, 7},
	params: map[string]sought{"EJ": {20, 8, 50}, "EC": {0.22, 0.1, 0.4}, "bias_zero": {0.3, -5, 5}, "period": {4, 1, 20}},
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// problem also returns the line that each peak was made from, which is "" for a stray.
func (c scene) problem(t *testing.T, initialLevels, photons []int) (*Problem, [][]string) {
	p := &Problem{Circuit: physics.Circuit{Model: must(physics.Lookup(c.model))}}
	p.Lines = Lines(p.Circuit.Model, initialLevels, photons)
	var truth []float64
	for _, spec := range p.Circuit.Params() {
		s, free := c.params[spec.Name]
		parameter := fit.Parameter{Name: spec.Name, Value: (s.low + s.high) / 2, Min: s.low, Max: s.high, Log: spec.Positive || spec.Name == "period"}
		if !free {
			s.truth, parameter = spec.Default, fit.Parameter{Name: spec.Name, Value: spec.Default, Fixed: true, Min: spec.Min, Max: spec.Max}
		}
		truth, p.Parameters, p.Ranged = append(truth, s.truth), append(p.Parameters, parameter), append(p.Ranged, free)
	}
	var biases []float64
	for i := range 41 {
		biases = append(biases, float64(i)/20-1)
		p.Slices = append(p.Slices, Slice{Bias: biases[i], Measured: []Band{c.window}})
	}
	random, made := rand.New(rand.NewPCG(1, 2)), make([][]string, len(biases))
	add := func(i int, frequency float64, line string) {
		if frequency > c.window.Low && frequency < c.window.High {
			p.Slices[i].Peaks = append(p.Slices[i].Peaks, Peak{Frequency: frequency, Sigma: sceneSigma, Width: 10 * sceneSigma})
			made[i] = append(made[i], line)
		}
	}
	for _, name := range c.shown {
		probes := physics.Probes([]physics.Line{must(physics.ParseLine(name))}, biases)
		solver := must(p.Circuit.NewSolver(must(p.Circuit.ChooseTruncation(t.Context(), truth, probes, physics.Truncation{}, 1e-5))))
		for i, frequency := range must(solver.Frequencies(t.Context(), truth, probes)) {
			add(i, frequency+sceneSigma*random.NormFloat64(), name)
		}
	}
	for k := range c.strays * len(biases) {
		add(k%len(biases), c.window.Low+random.Float64()*(c.window.High-c.window.Low), "")
	}
	return p, made
}

func TestFindsTheCircuitAndEachPeaksLine(t *testing.T) {
	for _, c := range []struct {
		scene
		initialLevels, photons []int
	}{{fluxoniumScene, []int{0, 1}, []int{1}}, {arcScene, []int{0}, []int{1, 2}}} {
		p, made := c.problem(t, c.initialLevels, c.photons)
		for p.Seed = range 2 {
			r := must(Run(t.Context(), p))
			for i, parameter := range p.Parameters {
				if s, free := c.params[parameter.Name]; free && math.Abs(r.Values[i]/s.truth-1) > 0.01 {
					t.Errorf("%s, seed %d: %s is %g, not %g", c.model, p.Seed, parameter.Name, r.Values[i], s.truth)
				}
			}
			wrong := 0
			for i, lines := range r.Line {
				for k, l := range lines {
					if l < 0 && made[i][k] != "" || l >= 0 && made[i][k] != p.Lines[l].String() {
						wrong++
					}
				}
			}
			if wrong > 3 || r.Rivals != nil || r.Misfit > r.Tolerance {
				t.Errorf("%s, seed %d: %d wrong labels, rivals %v, misfit %g of %g", c.model, p.Seed, wrong, r.Rivals, r.Misfit, r.Tolerance)
			}
		}
	}
}

func TestChanceIsNoCircuit(t *testing.T) {
	scattered := arcScene
	scattered.shown, scattered.strays = nil, 4
	p, _ := scattered.problem(t, []int{0, 1}, []int{1, 2})
	if r, err := Run(t.Context(), p); !errors.As(err, new(*ChanceError)) {
		t.Errorf("scattered peaks gave %+v, %v", r, err)
	}
	// A transmon with a long enough period is level too.
	random := rand.New(rand.NewPCG(3, 4))
	for i := range p.Slices {
		p.Slices[i].Peaks = []Peak{{Frequency: 5.5 + 0.02*random.NormFloat64(), Sigma: 0.02}}
	}
	_, err := Run(t.Context(), p)
	if chance, ok := errors.AsType[*ChanceError](err); !ok || !chance.Level {
		t.Errorf("a stripe gave %v", err)
	}
}

func TestStraysMakeNoSecondLine(t *testing.T) {
	c := arcScene
	c.shown, c.strays, c.window = []string{"0->1"}, 3, Band{4, 5.8}
	p, _ := c.problem(t, []int{0}, []int{1, 2})
	counts := map[string]int{}
	for _, l := range slices.Concat(must(Run(t.Context(), p)).Line...) {
		if l >= 0 {
			counts[p.Lines[l].String()]++
		}
	}
	if len(counts) != 1 || counts["0->1"] < 38 {
		t.Errorf("the peaks on each line are %v", counts)
	}
}

func TestTwoCircuitsInOneMapAreRivals(t *testing.T) {
	other := arcScene
	other.params = map[string]sought{"EJ": {truth: 14}, "EC": {truth: 0.3}, "bias_zero": {truth: -0.3}, "period": {truth: 4}}
	p, _ := arcScene.problem(t, []int{0}, []int{1, 2})
	second, _ := other.problem(t, []int{0}, []int{1, 2})
	for i := range p.Slices {
		p.Slices[i].Peaks = append(p.Slices[i].Peaks, second.Slices[i].Peaks...)
	}
	r := must(Run(t.Context(), p))
	if len(r.Rivals) == 0 {
		t.Fatalf("no rival to %v; the runner-up is %v", r.Candidate, r.RunnerUp)
	}
	ej := slices.IndexFunc(p.Parameters, func(p fit.Parameter) bool { return p.Name == "EJ" })
	if a, b := r.Values[ej], r.Rivals[0].Values[ej]; math.Abs(min(a, b)-14) > 0.2 || math.Abs(max(a, b)-20) > 0.2 {
		t.Errorf("EJ is %g or %g, not 14 or 20", a, b)
	}
}

func TestALevelLineThatFixesValuesIsReported(t *testing.T) {
	// This fluxonium is so heavy that only its level plasmon line tells of EC.
	heavy := fluxoniumScene
	heavy.shown, heavy.strays = []string{"0->1", "0->2", "0->3", "0->4"}, 0
	heavy.params = map[string]sought{"EJ": {12, 10, 14}, "EC": {0.8, 0.6, 1}, "EL": {0.1, 0.08, 0.15}, "bias_zero": {0.1, -1, 1}, "period": {2.5, 2, 3}}
	for want, c := range map[bool]scene{true: heavy, false: arcScene} {
		p, _ := c.problem(t, []int{0}, []int{1, 2})
		if got := must(Run(t.Context(), p)).RestsOnStripes; got != want {
			t.Errorf("%s: rests on stripes is %v", c.model, got)
		}
	}
}

func TestMirrorsAreAtZeroAndHalfFlux(t *testing.T) {
	p, _ := fluxoniumScene.problem(t, []int{0}, []int{1})
	mirrors := newData(p).mirrors
	if len(mirrors) < 2 {
		t.Fatalf("mirrors: %v", mirrors)
	}
	best := slices.SortedFunc(slices.Values(mirrors[:2]), func(a, b mirror) int { return cmp.Compare(a.bias, b.bias) })
	if math.Abs(best[0].bias+0.4) > 0.02 || math.Abs(best[1].bias-0.65) > 0.02 {
		t.Errorf("the best mirrors are %v, not -0.4 and 0.65", best)
	}
}

func TestTheCoreCountChangesNothing(t *testing.T) {
	p, _ := arcScene.problem(t, []int{0}, []int{1, 2})
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	alone := must(Run(t.Context(), p))
	runtime.GOMAXPROCS(4)
	if together := must(Run(t.Context(), p)); !reflect.DeepEqual(alone, together) {
		t.Errorf("one core gives %v, and four give %v", alone.Candidate, together.Candidate)
	}
}

func TestASearchCanBeCancelled(t *testing.T) {
	p, _ := fluxoniumScene.problem(t, []int{0}, []int{1})
	ctx, cancel := context.WithCancel(t.Context())
	p.Progress = func(int, int) { cancel() }
	if _, err := Run(ctx, p); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
