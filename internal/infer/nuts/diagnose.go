package nuts

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/spectrum"
)

// Diagnose returns the rank-normalised split R-hat and the bulk effective sample size of one quantity, as Vehtari,
// Gelman, Simpson, Carpenter and Bürkner define them (Bayesian Analysis 16, 2021). The chains have one length, of at
// least 8. Both are NaN if the quantity never changes.
func Diagnose(chains [][]float64) (rhat, ess float64) {
	half := len(chains[0]) / 2
	var all []float64
	for _, chain := range chains {
		all = append(append(all, chain[:half]...), chain[len(chain)-half:]...)
	}
	if slices.Min(all) == slices.Max(all) {
		return math.NaN(), math.NaN()
	}
	// Chains that differ only in their spread differ in the mean of their distances from the median.
	median, folded := spectrum.Median(all, nil), make([]float64, len(all))
	for i, value := range all {
		folded[i] = math.Abs(value - median)
	}
	bulk := slices.Collect(slices.Chunk(normalScores(all), half))
	within, pooled := variances(bulk)
	foldedWithin, foldedPooled := variances(slices.Collect(slices.Chunk(normalScores(folded), half)))
	return math.Sqrt(max(pooled/within, foldedPooled/foldedWithin)), effectiveSize(bulk, within, pooled)
}

// normalScores replaces each value by the normal quantile of its rank. Ties share their mean rank.
func normalScores(values []float64) []float64 {
	order, scores := make([]int, len(values)), make([]float64, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(values[a], values[b]) })
	for from := 0; from < len(order); {
		to := from + 1
		for to < len(order) && values[order[to]] == values[order[from]] {
			to++
		}
		score := distuv.UnitNormal.Quantile((float64(from+1+to)/2 - 3.0/8) / (float64(len(values)) + 0.25))
		for _, i := range order[from:to] {
			scores[i] = score
		}
		from = to
	}
	return scores
}

// variances returns the mean variance within the chains, and the estimate that also counts that between them.
func variances(chains [][]float64) (within, pooled float64) {
	means := make([]float64, len(chains))
	for c, chain := range chains {
		var variance float64
		means[c], variance = stat.MeanVariance(chain, nil)
		within += variance / float64(len(chains))
	}
	n := float64(len(chains[0]))
	return within, within*(n-1)/n + stat.Variance(means, nil)
}

// effectiveSize sums the autocorrelations in pairs for as long as those are positive, and makes them fall, as Geyer does.
func effectiveSize(chains [][]float64, within, pooled float64) float64 {
	n, total := len(chains[0]), float64(len(chains)*len(chains[0]))
	covariance := autocovariance(chains)
	correlation := func(lag int) float64 {
		if lag == 0 {
			return 1
		}
		return 1 - (within-covariance[lag])/pooled
	}
	time, last, lag := -1.0, math.Inf(1), 0
	for ; lag < n-4 && correlation(lag)+correlation(lag+1) > 0; lag += 2 {
		last = min(last, correlation(lag)+correlation(lag+1))
		time += 2 * last
	}
	// Half of the next pair steadies the estimate for chains whose draws alternate.
	time += max(0, correlation(lag))
	return total / max(time, 1/math.Log10(total))
}

// autocovariance is the mean over the chains, for each lag.
func autocovariance(chains [][]float64) []float64 {
	n, size := len(chains[0]), 1
	for size < 2*n {
		size *= 2
	}
	transform, padded, power := fourier.NewFFT(size), make([]float64, size), make([]complex128, size/2+1)
	for _, chain := range chains {
		copy(padded, chain)
		floats.AddConst(-stat.Mean(chain, nil), padded[:n])
		for k, c := range transform.Coefficients(nil, padded) {
			power[k] += complex(real(c)*real(c)+imag(c)*imag(c), 0)
		}
	}
	covariance := transform.Sequence(nil, power)[:n]
	floats.Scale(1/float64(size)/float64(n)/float64(len(chains)), covariance)
	return covariance
}
