package posterior

import (
	"context"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/infer/nuts"
	"fluxtrace/physics/fit"
)

var inf = math.Inf(1)

// problemOf observes a curve of two parameters without noise, at their values. Its slopes are finite differences.
func problemOf(curve func(a, b, at float64) float64, places []float64, sigma float64, a, b fit.Parameter) *Problem {
	p := &Problem{Parameters: []fit.Parameter{a, b}}
	for _, at := range places {
		p.Observed, p.Sigma = append(p.Observed, curve(a.Value, b.Value, at)), append(p.Sigma, sigma)
	}
	p.NewModel = func(bool) (fit.Model, error) {
		return func(_ context.Context, v []float64, _ []int) ([]float64, *mat.Dense, error) {
			const h = 1e-6
			predicted, slopes := make([]float64, len(places)), mat.NewDense(len(places), 2, nil)
			for i, at := range places {
				predicted[i] = curve(v[0], v[1], at)
				slopes.SetRow(i, []float64{(curve(v[0]+h, v[1], at) - curve(v[0]-h, v[1], at)) / (2 * h), (curve(v[0], v[1]+h, at) - curve(v[0], v[1]-h, at)) / (2 * h)})
			}
			return predicted, slopes, nil
		}, nil
	}
	return p
}

func mustSample(t *testing.T, p *Problem, exact bool) *Result {
	t.Helper()
	r, err := Sample(t.Context(), p, Settings{Settings: nuts.Settings{Chains: 4, Warmup: 400, Draws: 2500, Seed: 1}, Exact: exact})
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func decay(a, b, at float64) float64 { return a * math.Exp(-b*at) }

// The posterior of a decay seen through much noise is lopsided and curved. A sum over a grid gives it exactly.
func TestMomentsMatchQuadrature(t *testing.T) {
	const sigma, cells = 0.12, 600
	places := []float64{0.5, 1, 1.5, 2, 3}
	p := problemOf(decay, places, sigma,
		fit.Parameter{Value: 1, Log: true, Max: inf, PriorMean: 1, PriorWidth: 0.4}, fit.Parameter{Value: 0.8, Min: 0.6, Max: 2})
	var grid [2][]float64
	var weights []float64
	for i := range cells * cells {
		a, b := 3*(float64(i/cells)+0.5)/cells, 0.6+1.4*(float64(i%cells)+0.5)/cells
		squares := math.Pow((a-1)/0.4, 2)
		for k, at := range places {
			squares += math.Pow((decay(a, b, at)-p.Observed[k])/sigma, 2)
		}
		grid[0], grid[1], weights = append(grid[0], a), append(grid[1], b), append(weights, math.Exp(-squares/2))
	}
	for _, exact := range []bool{false, true} {
		r := mustSample(t, p, exact)
		if r.Error > closeEnough || slices.Contains(r.Unbounded, true) || !exact && (r.Degree < 3 || r.Checks < finalChecks) {
			t.Errorf("exact %v: degree %d, error %g, unbounded %v", exact, r.Degree, r.Error, r.Unbounded)
		}
		for k := range grid {
			var draws []float64
			for _, chain := range r.Chains {
				for _, values := range chain.Draws {
					draws = append(draws, values[k])
				}
			}
			mean, deviation := stat.MeanStdDev(draws, nil)
			wantMean, wantDeviation := stat.PopMeanStdDev(grid[k], weights)
			if math.Abs(mean-wantMean) > 0.06*wantDeviation || math.Abs(deviation/wantDeviation-1) > 0.04 {
				t.Errorf("exact %v, parameter %d: %.4f ± %.4f, want %.4f ± %.4f", exact, k, mean, deviation, wantMean, wantDeviation)
			}
		}
	}
}

func TestAParameterThatNothingBoundsIsFound(t *testing.T) {
	for _, loose := range []fit.Parameter{{Value: 1, Log: true, Max: inf}, {Value: 0, Min: -inf, Max: inf}} {
		p := problemOf(func(a, _, at float64) float64 { return a * at }, []float64{1, 2}, 0.1, fit.Parameter{Value: 1, Min: -inf, Max: inf}, loose)
		if r := mustSample(t, p, false); !slices.Equal(r.Unbounded, []bool{false, true}) {
			t.Errorf("%+v: unbounded %v", loose, r.Unbounded)
		}
	}
}

func TestAModelThatNoPolynomialFollowsIsReported(t *testing.T) {
	rippled := func(a, b, at float64) float64 { return a + b*at + 0.2*math.Sin(300*a*at) }
	free := fit.Parameter{Value: 0, Min: -1, Max: 1}
	if r := mustSample(t, problemOf(rippled, []float64{1, 1.37, 2.9}, 0.2, free, free), false); !(r.Error > 0.3) {
		t.Errorf("the error is %g", r.Error)
	}
}

// One precise observation leaves a uniform along a curve. In the second case a bound on b cuts that curve,
// where the sampler cannot bounce.
func TestAThinCurvedValleyIsFollowedToItsEnds(t *testing.T) {
	curve := func(a, b, _ float64) float64 { return b - a*a/2 + math.Sin(a)/10 }
	floor := func(a float64) float64 { return 1 + a*a/2 - math.Sin(a)/10 }
	for _, end := range []float64{2, 1.5} {
		b := fit.Parameter{Value: 1, Min: -100, Max: floor(end) + 100*(end-1.5)}
		r := mustSample(t, problemOf(curve, []float64{0}, 1e-5, fit.Parameter{Value: 0, Min: -1, Max: 2}, b), false)
		var places, misses []float64
		for _, chain := range r.Chains {
			if slices.Contains(chain.Divergent, true) {
				t.Errorf("to %g: a path diverged", end)
			}
			for _, values := range chain.Draws {
				places, misses = append(places, values[0]), append(misses, (values[1]-floor(values[0]))/1e-5)
			}
		}
		mean, deviation := stat.MeanStdDev(places, nil)
		if miss := stat.StdDev(misses, nil); math.Abs(mean-(end-1)/2) > 0.05 || math.Abs(deviation*math.Sqrt(12)/(end+1)-1) > 0.03 ||
			math.Abs(miss-1) > 0.05 || r.Error > closeEnough {
			t.Errorf("to %g: a is %.3f ± %.3f, the valley is %.2f errors wide, and the surrogate's error %g", end, mean, deviation, miss, r.Error)
		}
	}
}
