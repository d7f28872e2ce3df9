package fit

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// curve makes a Model of a function that returns its value and its gradient.
func curve(xs []float64, f func(x float64, p []float64) (float64, []float64)) Model {
	return func(_ context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
		predicted, jacobian := make([]float64, len(xs)), mat.NewDense(len(xs), max(1, len(wrt)), nil)
		for i, x := range xs {
			var gradient []float64
			predicted[i], gradient = f(x, values)
			for k, index := range wrt {
				jacobian.Set(i, k, gradient[index])
			}
		}
		return predicted, jacobian, nil
	}
}

func straight(x float64, p []float64) (float64, []float64) { return p[0] + p[1]*x, []float64{1, x} }

func free(name string, value float64) Parameter {
	return Parameter{Name: name, Value: value, Min: math.Inf(-1), Max: math.Inf(1)}
}

func positive(name string, value float64) Parameter {
	return Parameter{Name: name, Value: value, Max: math.Inf(1), Log: true}
}

func steps(n int) []float64 {
	xs := make([]float64, n)
	for i := range xs {
		xs[i] = float64(i) / float64(n-1)
	}
	return xs
}

func filled(n int, value float64) []float64 {
	list := make([]float64, n)
	for i := range list {
		list[i] = value
	}
	return list
}

func lineProblem(xs []float64, noise func(i int) float64) *Problem {
	p := &Problem{Parameters: []Parameter{free("a", 0), free("b", 0)}, Model: curve(xs, straight), Runs: [][]int{nil}}
	for i, x := range xs {
		p.Observed = append(p.Observed, 2+3*x+noise(i))
		p.Runs[0] = append(p.Runs[0], i)
	}
	return p
}

func solve(t *testing.T, p *Problem) *Result {
	t.Helper()
	r, err := Solve(t.Context(), p)
	if err != nil {
		t.Fatal(err)
	}
	if !r.Converged {
		t.Fatal("did not converge")
	}
	return r
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.10g, want %.10g within %g", what, got, want, tolerance)
	}
}

// The certified values are those of NIST's Statistical Reference Datasets, Misra1a, from its far start.
func TestCertifiedNonlinearFit(t *testing.T) {
	xs := []float64{77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0}
	ys := []float64{10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78}
	r := solve(t, &Problem{
		Parameters: []Parameter{positive("b1", 500), positive("b2", 1e-4)}, Observed: ys, Loss: Linear,
		Model: curve(xs, func(x float64, p []float64) (float64, []float64) {
			decay := math.Exp(-p[1] * x)
			return p[0] * (1 - decay), []float64{1 - decay, p[0] * x * decay}
		}),
	})
	near(t, "b1", r.Values[0], 2.3894212918e+02, 5e-3)
	near(t, "b2", r.Values[1], 5.5015643181e-04, 2e-8)
	near(t, "stderr of b1", r.Errors.Stderr(0), 2.7070075241, 1e-3)
	near(t, "stderr of b2", r.Errors.Stderr(1), 7.2668688436e-06, 2e-9)
}

func TestErrorsMatchTheSpread(t *testing.T) {
	const n, seeds = 300, 200
	white := func(random *rand.Rand) []float64 {
		noise := make([]float64, n+40)
		for i := range noise {
			noise[i] = 0.1 * random.NormFloat64()
		}
		return noise
	}
	smoothed := func(random *rand.Rand) []float64 {
		raw, noise := white(random), make([]float64, n)
		for i := range noise {
			for k := range 25 {
				noise[i] += raw[i+k] * math.Exp(-math.Pow(float64(k-12)/2, 2)/2)
			}
		}
		return noise
	}
	for name, c := range map[string]struct {
		noise  func(*rand.Rand) []float64
		adjust func(*Problem)
	}{
		"white":               {white, func(*Problem) {}},
		"sigma 10 times off":  {white, func(p *Problem) { p.Sigma = filled(n, 1) }},
		"absolute":            {white, func(p *Problem) { p.Sigma, p.Absolute = filled(n, 0.1), true }},
		"known correlation":   {smoothed, func(p *Problem) { p.Overlap, p.Runs = filled(n, 2*2*math.SqrtPi), nil }},
		"unknown correlation": {smoothed, func(*Problem) {}},
		"a fifth far off": {white, func(p *Problem) {
			for i := 0; i < n; i += 5 {
				p.Observed[i] += 20
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			var slopes, stderrs []float64
			for seed := range uint64(seeds) {
				noise := c.noise(rand.New(rand.NewPCG(seed, 7)))
				p := lineProblem(steps(n), func(i int) float64 { return noise[i] })
				c.adjust(p)
				r := solve(t, p)
				slopes, stderrs = append(slopes, r.Values[1]), append(stderrs, r.Errors.Stderr(1))
			}
			mean, spread := stat.MeanStdDev(slopes, nil)
			near(t, "mean slope", mean, 3, 4*spread/math.Sqrt(seeds))
			near(t, "error over spread", stat.Mean(stderrs, nil)/spread, 1, 0.17)
		})
	}
}

func TestOutliersAreNamed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	p := lineProblem(steps(60), func(int) float64 { return 0.01 * (2*random.Float64() - 1) })
	p.Observed[7] += 1
	p.Observed[59] -= 300
	for i, inlier := range solve(t, p).Inlier {
		if inlier == (i == 7 || i == 59) {
			t.Errorf("point %d: inlier = %v", i, inlier)
		}
	}
}

func TestPriorCombinesWithAbsoluteErrors(t *testing.T) {
	p := lineProblem(make([]float64, 16), func(int) float64 { return 0 })
	p.Sigma, p.Absolute, p.Loss = filled(16, 4), true, Linear
	p.Parameters[0].PriorMean, p.Parameters[0].PriorWidth = 7, 2
	p.Parameters[1].Fixed = true
	r := solve(t, p)
	// The data say 2 ± 1 and the prior 7 ± 2.
	near(t, "mean", r.Values[0], 3, 2e-3)
	near(t, "stderr", r.Errors.Stderr(0), math.Sqrt(0.8), 1e-9)
	near(t, "prior's share", r.Errors.PriorShare(0), 0.2, 1e-9)
	near(t, "stderr of the fixed one", r.Errors.Stderr(1), 0, 0)
}

func TestBoundIsReachedExactlyAndTheRestFollow(t *testing.T) {
	p := lineProblem(steps(41), func(int) float64 { return 0 })
	p.Parameters[1].Max, p.Loss = 2.5, Linear
	r := solve(t, p)
	near(t, "bounded slope", r.Values[1], 2.5, 0)
	near(t, "offset", r.Values[0], 2.25, 1e-3)
}

func TestFreeCombinationIsFound(t *testing.T) {
	xs, random := steps(50), rand.New(rand.NewPCG(3, 4))
	p := &Problem{Parameters: []Parameter{positive("a", 1), positive("b", 1), free("c", 0)},
		Model: curve(xs, func(x float64, p []float64) (float64, []float64) {
			return p[0]*p[1]*p[1]*x + p[2], []float64{p[1] * p[1] * x, 2 * p[0] * p[1] * x, 1}
		})}
	for _, x := range xs {
		p.Observed = append(p.Observed, 6*x+1+0.01*random.NormFloat64())
	}
	r := solve(t, p)
	a, b := r.Values[0], r.Values[1]
	if !math.IsInf(r.Errors.Stderr(0), 1) || !math.IsInf(r.Errors.Stderr(1), 1) {
		t.Errorf("errors of a and b are %g and %g, want infinite", r.Errors.Stderr(0), r.Errors.Stderr(1))
	}
	near(t, "a b²", a*b*b, 6, 0.02)
	near(t, "stderr of a b²", r.Errors.Of([]float64{b * b, 2 * a * b, 0}), 0.01*math.Sqrt(12.0/50), 0.0015)
	loose := r.Errors.LooseDirections(3, 0.1)
	if len(loose) != 1 {
		t.Fatalf("loose directions: %v", loose)
	}
	near(t, "power of a", loose[0].Powers[0], 1, 1e-6)
	near(t, "power of b", loose[0].Powers[1], -0.5, 1e-6)
}

func TestLeavesAFlatStart(t *testing.T) {
	xs := steps(20)
	p := &Problem{Parameters: []Parameter{{Name: "d", Max: 1}}, Resolution: 1e-9,
		Model: curve(xs, func(x float64, p []float64) (float64, []float64) { return p[0] * p[0] * x, []float64{2 * p[0] * x} })}
	for _, x := range xs {
		p.Observed = append(p.Observed, 0.09*x)
	}
	near(t, "d", solve(t, p).Values[0], 0.3, 1e-7)
}

func TestNoSparePointsGiveNoErrors(t *testing.T) {
	r := solve(t, lineProblem(steps(2), func(int) float64 { return 0 }))
	if stderr := r.Errors.Stderr(1); !math.IsInf(stderr, 1) {
		t.Errorf("two points and two unknowns give an error of %g", stderr)
	}
}

func TestStepsBackFromWhereTheModelFails(t *testing.T) {
	xs := steps(10)
	inner := curve(xs, func(x float64, p []float64) (float64, []float64) {
		return x * math.Pow(p[0], 5), []float64{5 * x * math.Pow(p[0], 4)}
	})
	failures := 0
	p := &Problem{Parameters: []Parameter{free("a", 0.5)}, Observed: xs, Resolution: 1e-9,
		Model: func(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
			if values[0] > 1.05 {
				failures++
				return nil, nil, errors.New("no convergence")
			}
			return inner(ctx, values, wrt)
		}}
	near(t, "a", solve(t, p).Values[0], 1, 1e-7)
	if failures == 0 {
		t.Error("the fit never tried where the model fails")
	}
}

func TestStopsWhenCancelledOrOutOfSteps(t *testing.T) {
	p := lineProblem(steps(10), func(i int) float64 { return 1e4 + math.Sin(float64(i)) })
	p.MaxEvaluations = 5
	if r, err := Solve(t.Context(), p); err != nil || r.Converged {
		t.Errorf("five steps of 1 towards 10000: converged, or %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	p.Step = cancel
	if _, err := Solve(ctx, p); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled fit gave %v", err)
	}
}
