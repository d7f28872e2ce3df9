package stages

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/rs/zerolog"
	"gonum.org/v1/gonum/stat"

	"fluxtrace/pipeline"
)

// An inference is a chain of stages that a test runs one after another.
type inference struct {
	*testing.T
	ctx      context.Context
	chain    pipeline.Chain
	outputs  map[*pipeline.Type]pipeline.Data
	last     *pipeline.Type
	progress func(done, total int)
}

func newInference(t *testing.T) inference {
	return inference{T: t, ctx: t.Context(), outputs: map[*pipeline.Type]pipeline.Data{}, progress: func(int, int) {}}
}

// given returns the chain with one more output.
func (c inference) given(t *pipeline.Type, data pipeline.Data) inference {
	outputs := map[*pipeline.Type]pipeline.Data{t: data}
	for other, earlier := range c.outputs {
		if other != t {
			outputs[other] = earlier
		}
	}
	c.outputs, c.last = outputs, t
	return c
}

// try runs a stage, and hands its data on in the stored form, as the cache would.
func (c inference) try(kind *pipeline.Kind, settings string) (inference, pipeline.Result, error) {
	c.Helper()
	stage := kind.New()
	decodeFitTestYAML(c.T, settings, stage)
	if err := stage.Check(c.chain); err != nil {
		return c, nil, err
	}
	out, err := stage.Run(c.ctx, &pipeline.Inputs{From: c.last, Log: zerolog.Nop(), Progress: c.progress,
		Load: func(t *pipeline.Type) (pipeline.Data, error) { return c.outputs[t], nil }})
	if err != nil {
		return c, nil, err
	}
	var stored bytes.Buffer
	if _, err := json.Marshal(out.Result); errors.Join(err, out.Data.Encode(&stored)) != nil {
		c.Fatalf("the output of %s cannot be stored", kind.Name)
	}
	data, err := kind.Gives.Decode(&stored)
	c.chain = append(pipeline.Chain{{Name: kind.Name, Kind: kind, Stage: stage}}, c.chain...)
	return c.given(kind.Gives, data), out.Result, err
}

func (c inference) then(kind *pipeline.Kind, settings string) (inference, pipeline.Result) {
	c.Helper()
	next, result, err := c.try(kind, settings)
	if err != nil {
		c.Fatal(err)
	}
	return next, result
}

func (c inference) sample(settings string) *SampleResult {
	c.Helper()
	_, result := c.then(sampleKind, settings)
	return result.(*SampleResult)
}

func warnsOf(warnings []string, part string) bool {
	return slices.ContainsFunc(warnings, func(warning string) bool { return strings.Contains(warning, part) })
}

// fittedArc is a fit to the top of one transmon line, which fixes little but the product of EJ and EC.
func fittedArc(t *testing.T, settings string) (inference, *pointsData) {
	points := modelPoints(t, "transmon", "{EJ: 15, EC: 0.2}", "[0->1]", gridOf(-0.05, 0.05, 5), 0)
	fitted, _ := newInference(t).given(pointsType, points).then(fitCircuitKind, "{model: transmon, "+settings+"}")
	return fitted, points
}

// The posterior is a curved valley that a bound cuts and a prior tilts. A sum over a grid gives it, with the
// transmon's line from its asymptotic series, which is within 1 MHz here.
func TestSampleMatchesAPosteriorKnownByQuadrature(t *testing.T) {
	const sigma, cells = 0.05, 400
	fitted, points := fittedArc(t, "sigma: 50 MHz, params: {EJ: {value: 15, prior: 20%}, EC: {value: 0.2, min: 0.18, max: 0.3}}")
	line := func(ej, ec, flux float64) float64 {
		xi := math.Sqrt(2 * ec / (ej * math.Cos(math.Pi*flux)))
		return ec * (4/xi - 1 - xi/4 - 21*xi*xi/128)
	}
	grid, weights := map[string][]float64{}, []float64{}
	for i := range cells * cells {
		ej, ec := 8+12*(float64(i/cells)+0.5)/cells, 0.18+0.12*(float64(i%cells)+0.5)/cells
		squares := math.Pow((ej-15)/3, 2)
		for _, p := range points.List {
			squares += math.Pow((line(ej, ec, p.Bias)-p.Frequency)/sigma, 2)
		}
		grid["EJ"], grid["EC"], grid["f01_max"] = append(grid["EJ"], ej), append(grid["EC"], ec), append(grid["f01_max"], line(ej, ec, 0))
		weights = append(weights, math.Exp(-squares/2))
	}
	r := fitted.sample("{draws: 3000}")
	for name, got := range map[string]Marginal{"EJ": r.Params["EJ"], "EC": r.Params["EC"], "f01_max": r.Derived["f01_max"]} {
		mean, deviation := stat.PopMeanStdDev(grid[name], weights)
		var total, below, above float64
		for i, value := range grid[name] {
			if total += weights[i]; value < got.Low {
				below += weights[i]
			} else if value > got.High {
				above += weights[i]
			}
		}
		t.Logf("%s: %.5g ± %.4g, exactly %.5g ± %.4g; tails %.3f and %.3f", name, got.Value, *got.Stderr, mean, deviation, below/total, above/total)
		if math.Abs(got.Value-mean) > 0.07*deviation || math.Abs(*got.Stderr/deviation-1) > 0.04 ||
			math.Abs(below/total-0.025) > 0.01 || math.Abs(above/total-0.025) > 0.01 || *got.Rhat > 1.02 {
			t.Errorf("%s is not the exact posterior (R-hat %.3f)", name, *got.Rhat)
		}
	}
	if r.Divergences > 0 || *r.Surrogate.Error > 0.1 || !r.Params["d"].Fixed {
		t.Errorf("%d divergences, surrogate error %g, d %+v", r.Divergences, *r.Surrogate.Error, r.Params["d"])
	}
}

func TestSampleSaysWhatIsWrong(t *testing.T) {
	tight, _ := fittedArc(t, "sigma: 1 MHz, params: {EJ: 15, EC: {value: 0.2, fixed: true}}")
	if r := tight.sample("{}"); len(r.Warnings) > 0 {
		t.Errorf("a plain posterior warns: %q", r.Warnings)
	}
	if r := tight.sample("{draws: 60, chains: 2}"); !warnsOf(r.Warnings, "Raise") {
		t.Errorf("too few draws: %q", r.Warnings)
	}
	// Deep in the transmon regime, the offset charge does nothing.
	loose, _ := fittedArc(t, "sigma: 20 MHz, params: {EJ: 15, EC: {value: 0.2, fixed: true}, ng: 0.2}")
	if r := loose.sample("{draws: 300}"); !r.Params["ng"].Undetermined {
		t.Errorf("a parameter without effect: %+v, %q", r.Params["ng"], r.Warnings)
	}
	for want, settings := range map[string]string{"chains must be": "{chains: 0}", "draws must be": "{draws: 3}", "warmup must be": "{warmup: -1}"} {
		if _, _, err := tight.try(sampleKind, settings); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", settings, err)
		}
	}
	fixed, _ := fittedArc(t, "sigma: 1 MHz, params: {EJ: {value: 15, fixed: true}, EC: {value: 0.2, fixed: true}}")
	if _, _, err := fixed.try(sampleKind, "{}"); err == nil || !strings.Contains(err.Error(), "nothing to sample") {
		t.Errorf("with all parameters fixed: got %v", err)
	}
}

func TestSampleDependsOnItsSeedAlone(t *testing.T) {
	fitted, _ := fittedArc(t, "sigma: 5 MHz, params: {EJ: {value: 15, prior: 2%}, EC: 0.2}")
	stored := func(cores int, settings string) string {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(cores))
		var out strings.Builder
		sampled, _ := fitted.then(sampleKind, settings)
		if err := sampled.outputs[posteriorType].Encode(&out); err != nil {
			t.Fatal(err)
		}
		return out.String()
	}
	for _, settings := range []string{"{draws: 50, warmup: 50}", "{draws: 20, warmup: 20, exact: true}"} {
		if stored(1, settings) != stored(5, settings) {
			t.Errorf("%s: the draws depend on the cores", settings)
		}
	}
	if stored(1, "{draws: 50, warmup: 50}") == stored(1, "{draws: 50, warmup: 50, seed: 1}") {
		t.Error("the seed changes nothing")
	}
}

func TestSampleStopsWhenCancelled(t *testing.T) {
	for _, settings := range []string{"{draws: 250000}", "{draws: 250000, exact: true}"} {
		fitted, _ := fittedArc(t, "sigma: 1 MHz, params: {EJ: 15, EC: {value: 0.2, fixed: true}}")
		ctx, cancel := context.WithCancel(t.Context())
		fitted.ctx, fitted.progress = ctx, func(int, int) { cancel() }
		if _, _, err := fitted.try(sampleKind, settings); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", settings, err)
		}
	}
}

// The fit's truncation serves EJ/EC = 75, and the draws run on to 1200. With too few charge states their lines would
// be wrong, and the arc's top with them.
func TestSampleEnlargesTheTruncationForItsOuterDraws(t *testing.T) {
	fitted, points := fittedArc(t, "sigma: 1 MHz, params: {EJ: 15, EC: {value: 0.2, min: 0.05, max: 0.25}}")
	r := fitted.sample("{draws: 500}")
	if top := r.Derived["f01_max"]; math.Abs(top.Value-points.List[2].Frequency) > 5e-4 || *top.Stderr > 1e-3 || r.Params["EC"].Low > 0.06 ||
		!r.Truncation.physics().Exceeds(fitted.outputs[fitType].(*fitData).Truncation) || !r.Params["EJ"].Undetermined {
		t.Errorf("the top is %.6f ± %.6f at %s, with EC from %g; warnings: %q", top.Value, *top.Stderr, r.Truncation, r.Params["EC"].Low, r.Warnings)
	}
}

func TestSamplePeaksWhereTheFitDoesUnderEveryLoss(t *testing.T) {
	points := modelPoints(t, "fluxonium", "{EJ: 4, EC: 1, EL: 0.6}", "[0->1, 0->2]", gridOf(0, 0.5, 21), 1e-3)
	for i := 0; i < len(points.List); i += 7 {
		points.List[i].Frequency += 3e-3 + 2e-4*float64(i)
	}
	for loss := range losses {
		t.Run(loss, func(t *testing.T) {
			fitted, r := newInference(t).given(pointsType, points).then(fitCircuitKind, "{model: fluxonium, params: {EJ: 4, EC: 1, EL: 0.6}, loss: "+loss+"}")
			wantSameErrors(t, r.(*FitResult), fitted.sample("{}"))
		})
	}
}
