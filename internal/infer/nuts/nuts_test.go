package nuts

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

var inf = math.Inf(1)

// targetOf guesses a round target of width 1, however wrong that is.
func targetOf(density Density, centre, low, high []float64) Target {
	spread := mat.NewDense(len(centre), len(centre), nil)
	for k := range centre {
		spread.Set(k, k, 1)
	}
	return Target{NewDensity: func() Density { return density }, Centre: centre, Low: low, High: high, Spread: spread}
}

// A known is a quantity whose distribution is known exactly.
type known struct {
	of  func(x []float64) float64
	cdf func(float64) float64
}

func coordinate(k int) func([]float64) float64 { return func(x []float64) float64 { return x[k] } }

func TestDrawsFollowKnownDistributions(t *testing.T) {
	normal := distuv.UnitNormal.CDF
	thin := func(x []float64) float64 { return (x[1] - 30*x[0]) / 0.05 }
	bent := func(x []float64) float64 { return (x[1] - x[0]*x[0]/2) / 0.5 }
	for _, c := range []struct {
		name   string
		target Target
		known  []known
	}{
		{"thin Gaussian", targetOf(func(x, g []float64) float64 {
			g[0], g[1] = -x[0]+600*thin(x), -20*thin(x)
			return -(x[0]*x[0] + thin(x)*thin(x)) / 2
		}, []float64{0, 0}, []float64{-inf, -inf}, []float64{inf, inf}), []known{{coordinate(0), normal}, {thin, normal}}},
		{"banana", targetOf(func(x, g []float64) float64 {
			g[0], g[1] = -x[0]+2*x[0]*bent(x), -2*bent(x)
			return -(x[0]*x[0] + bent(x)*bent(x)) / 2
		}, []float64{0, 0}, []float64{-inf, -inf}, []float64{inf, inf}), []known{{coordinate(0), normal}, {bent, normal}}},
		{"Gaussian cut across its correlation", targetOf(func(x, g []float64) float64 {
			g[0], g[1] = -x[0]+4*(x[1]-x[0]), -4*(x[1]-x[0])
			return -x[0]*x[0]/2 - 2*(x[1]-x[0])*(x[1]-x[0])
		}, []float64{1, 1}, []float64{1, -inf}, []float64{inf, inf}), []known{
			{coordinate(0), func(x float64) float64 { return (normal(x) - normal(1)) / normal(-1) }},
			{func(x []float64) float64 { return 2 * (x[1] - x[0]) }, normal},
		}},
		{"flat box and steep wall", targetOf(func(x, g []float64) float64 {
			g[0], g[1] = 0, -50
			return -50 * x[1]
		}, []float64{0, 0}, []float64{-2, 0}, []float64{5, inf}), []known{
			{coordinate(0), distuv.Uniform{Min: -2, Max: 5}.CDF}, {coordinate(1), distuv.Exponential{Rate: 50}.CDF},
		}},
		{"heavy tails", targetOf(func(x, g []float64) float64 {
			g[0] = -6 * x[0] / (5 + x[0]*x[0])
			return -3 * math.Log(5+x[0]*x[0])
		}, []float64{0}, []float64{-inf}, []float64{inf}), []known{{coordinate(0), distuv.StudentsT{Sigma: 1, Nu: 5}.CDF}}},
	} {
		t.Run(c.name, func(t *testing.T) {
			chains, err := Sample(t.Context(), c.target, Settings{Chains: 4, Warmup: 400, Draws: 5000, Seed: 1})
			if err != nil {
				t.Fatal(err)
			}
			for n, k := range c.known {
				// The share of draws below each quantile must be right within four of its own errors.
				for _, share := range []float64{0.025, 0.16, 0.5, 0.84, 0.975} {
					below, mean := make([][]float64, len(chains)), 0.0
					for i, chain := range chains {
						for _, x := range chain.Draws {
							below[i] = append(below[i], max(0, math.Copysign(1, share-k.cdf(k.of(x)))))
						}
						mean += stat.Mean(below[i], nil) / float64(len(chains))
					}
					if _, ess := Diagnose(below); !(ess > 1000 && math.Abs(mean-share) < 4*math.Sqrt(share*(1-share)/ess)) {
						t.Errorf("quantity %d: %.4f of the draws lie below the quantile %g (ESS %.0f)", n, mean, share, ess)
					}
				}
			}
		})
	}
}

func funnel(x, g []float64) float64 {
	scaled := x[1] * x[1] * math.Exp(-2*x[0])
	g[0], g[1] = -x[0]/9-1+scaled, -x[1]*math.Exp(-2*x[0])
	return -x[0]*x[0]/18 - x[0] - scaled/2
}

func TestAFunnelDivergesTheSameOnAnyCores(t *testing.T) {
	target, settings := targetOf(funnel, []float64{0, 0}, []float64{-inf, -inf}, []float64{inf, inf}), Settings{Chains: 3, Warmup: 100, Draws: 500, Seed: 2}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one, err := Sample(t.Context(), target, settings)
	runtime.GOMAXPROCS(4)
	if many, _ := Sample(t.Context(), target, settings); err != nil || !reflect.DeepEqual(one, many) || reflect.DeepEqual(one[0], one[1]) {
		t.Errorf("chains must depend on their number and not on the cores (error: %v)", err)
	}
	divergences := 0
	for _, chain := range one {
		for _, divergent := range chain.Divergent {
			if divergent {
				divergences++
			}
		}
	}
	if divergences == 0 {
		t.Error("no divergence was reported")
	}
}

func TestFailures(t *testing.T) {
	nowhere := targetOf(func(_, _ []float64) float64 { return math.NaN() }, []float64{0}, []float64{-inf}, []float64{inf})
	if _, err := Sample(t.Context(), nowhere, Settings{Chains: 1, Draws: 10}); err == nil {
		t.Error("a density that is nowhere finite was sampled")
	}
	ctx, cancel := context.WithCancel(t.Context())
	settings := Settings{Chains: 2, Draws: 1 << 30, Progress: func(int, int) { cancel() }}
	if _, err := Sample(ctx, targetOf(funnel, []float64{0, 0}, []float64{-inf, -inf}, []float64{inf, inf}), settings); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// autoregressive returns four chains of unit variance, changed by a function of the chain and of the share of it gone by.
func autoregressive(memory float64, change func(chain int, share, value float64) float64) [][]float64 {
	const length = 10_001
	random, chains := rand.New(rand.NewPCG(3, 4)), make([][]float64, 4)
	for c := range chains {
		value := random.NormFloat64()
		for n := range length {
			value = memory*value + math.Sqrt(1-memory*memory)*random.NormFloat64()
			chains[c] = append(chains[c], change(c, float64(n)/length, value))
		}
	}
	return chains
}

func TestEffectiveSizeOfAutoregressiveChains(t *testing.T) {
	for _, memory := range []float64{-0.4, 0, 0.5, 0.9} {
		// Ranks do not notice a change of variable, however wild.
		rhat, ess := Diagnose(autoregressive(memory, func(_ int, _, value float64) float64 { return math.Exp(9 * value) }))
		if want := 40_000 * (1 - memory) / (1 + memory); math.Abs(ess/want-1) > 0.1 || math.Abs(rhat-1) > 0.005 {
			t.Errorf("memory %g: ESS %.0f, want %.0f; R-hat %.4f", memory, ess, want, rhat)
		}
	}
}

func TestRhatSeesEveryKindOfDisagreement(t *testing.T) {
	// Two chains of four lie 1 higher, so the variance between the eight halves is 2/7 of that within.
	if rhat, _ := Diagnose(autoregressive(0, func(chain int, _, value float64) float64 { return value + float64(chain%2) })); math.Abs(rhat-math.Sqrt(9.0/7)) > 0.01 {
		t.Errorf("shifted chains: R-hat %.4f", rhat)
	}
	for name, change := range map[string]func(int, float64, float64) float64{
		"drifting": func(_ int, share, value float64) float64 { return value + 2*share },
		"wider":    func(chain int, _, value float64) float64 { return value * float64(1+2*(chain%2)) },
	} {
		if rhat, _ := Diagnose(autoregressive(0, change)); !(rhat > 1.1) {
			t.Errorf("%s chains: R-hat %.4f", name, rhat)
		}
	}
	if rhat, ess := Diagnose(autoregressive(0, func(int, float64, float64) float64 { return 2 })); !math.IsNaN(rhat) || !math.IsNaN(ess) {
		t.Errorf("a constant has R-hat %g and ESS %g", rhat, ess)
	}
}
