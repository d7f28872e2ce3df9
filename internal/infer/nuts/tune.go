package nuts

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

const (
	// targetAcceptance is higher than the usual 0.8, since the valleys of circuit fits are curved.
	targetAcceptance = 0.9
	// longestStep matters where the density is flat, and every step is accepted.
	longestStep = 1.5
	firstWindow = 25
)

// A tuner sets the step by dual averaging, and the metric from windows of draws that double in length.
type tuner struct {
	warmup           int
	from, to, latest int // the present window, and where the last must end
	window           [][]float64

	count                       float64
	anchor, shortfall, averaged float64
}

func newTuner(warmup int, step float64) *tuner {
	t := &tuner{warmup: warmup, from: warmup / 10, latest: warmup - warmup/5}
	t.open(firstWindow)
	t.restart(step)
	return t
}

// open begins a window, which takes in the rest if that is too short for the next.
func (t *tuner) open(length int) {
	if t.to, t.window = t.from+length, nil; t.to <= t.latest && t.to+2*length > t.latest {
		t.to = t.latest
	}
}

func (t *tuner) restart(step float64) {
	t.count, t.anchor, t.shortfall, t.averaged = 0, math.Log(2*step), 0, 0
}

// learn takes in transition n of the warm-up.
func (t *tuner) learn(s *sampler, n int, acceptance float64) {
	const shrinkage, delay, forgetting = 0.05, 10, 0.75 // Hoffman and Gelman's γ, t₀ and κ
	t.count++
	t.shortfall += (targetAcceptance - acceptance - t.shortfall) / (t.count + delay)
	logStep := min(t.anchor-math.Sqrt(t.count)/shrinkage*t.shortfall, math.Log(longestStep))
	t.averaged += (logStep - t.averaged) * math.Pow(t.count, -forgetting)
	if s.step = math.Exp(logStep); n == t.warmup-1 {
		s.step = math.Exp(t.averaged)
	}
	if n < t.from || t.to > t.latest {
		return
	}
	if t.window = append(t.window, slices.Clone(s.at.x)); n+1 < t.to {
		return
	}
	s.metric, s.step = Reshaped(s.metric, t.window), math.Exp(t.averaged)
	s.evaluate(s.at)
	t.restart(s.step)
	length := t.to - t.from
	t.from = t.to
	t.open(2 * length)
}

// Reshaped returns the square root of some draws' covariance. It works in the coordinates that an earlier such root
// makes round, where even a very thin posterior is well conditioned, and leans on that root where draws are few.
func Reshaped(root *mat.Dense, draws [][]float64) *mat.Dense {
	n := len(draws[0])
	offsets := mat.NewDense(n, len(draws), nil)
	for d, draw := range draws {
		offsets.SetCol(d, floats.SubTo(make([]float64, n), draw, draws[0]))
	}
	var (
		round      mat.Dense
		covariance mat.SymDense
		factor     mat.Cholesky
		lower      mat.TriDense
		reshaped   mat.Dense
	)
	// The error tells only of a condition number, which the parameters' units alone can make huge.
	_ = round.Solve(root, offsets)
	stat.CovarianceMatrix(&covariance, round.T(), nil)
	lean := float64(n) / float64(n+len(draws))
	for a := range n {
		for b := a + 1; b < n; b++ {
			covariance.SetSym(a, b, (1-lean)*covariance.At(a, b))
		}
		covariance.SetSym(a, a, covariance.At(a, a)+lean/100)
	}
	if !factor.Factorize(&covariance) {
		return root
	}
	factor.LTo(&lower)
	reshaped.Mul(root, &lower)
	return &reshaped
}
