package peaks

import (
	"context"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

const (
	// bandSamples is how many values set the noise of a band of frequencies, to about 3%.
	bandSamples = 1500
	// sampledSlices bounds the slices that set what all slices share.
	sampledSlices = 128
	// colourGrowth is the most that noise may rise from one filter to the next, twice as wide. Drift of the 1/f kind
	// rises by √2, and what rises much faster is signal.
	colourGrowth = 1.6
)

// noise describes a map's noise. At one cell it is the product of a level for the bias and one for the frequency.
type noise struct {
	cells       int
	complex     bool
	byBias      []float64
	byFrequency []float64
	// least is a floor for each bias. A map without noise still has tails of lines that no fit takes away in full.
	least []float64
	// skew is that of one cell. The magnitude of a weak signal has a long upper tail, and its logarithm a lower one.
	skew float64
	// colour[k] is the spread of filter k's response over what white noise would give it.
	colour []float64
}

func measureNoise(ctx context.Context, m *spectrum.Map) (*noise, error) {
	n := &noise{complex: m.Complex(), byBias: make([]float64, len(m.Bias)), byFrequency: make([]float64, len(m.Frequency))}
	n.least = make([]float64, len(m.Bias))
	counts := make([]int, len(m.Bias))
	for j := range n.byFrequency {
		n.byFrequency[j] = 1
	}
	measureSlices := func() error {
		return parallel.For(ctx, len(m.Bias), func(_, i int) error {
			traces := tracesOf(m, i)
			rough, _ := n.roughness(traces)
			n.byBias[i], counts[i] = clippedSpread(rough), len(rough)
			for _, t := range traces {
				for _, v := range t.value {
					n.least[i] = max(n.least[i], 2e-4*norm(v-t.value[0]), 1e-12*norm(v), 1e-150)
				}
			}
			return nil
		})
	}
	if err := measureSlices(); err != nil {
		return nil, err
	}
	for _, count := range counts {
		n.cells += count
	}
	n.measureBands(m)
	if err := measureSlices(); err != nil {
		return nil, err
	}
	n.poolSlices(counts)
	return n, nil
}

// roughness lists a slice's roughness over the level for its frequency, and the columns that it comes from. For a
// complex signal it is taken in the direction of the most noise, which is often that of the phase.
func (n *noise) roughness(traces []trace) (values []float64, columns []int) {
	var all []complex128
	for _, t := range traces {
		for j := 1; j < len(t.value)-1; j++ {
			all, columns = append(all, times(t.roughness(j), 1/n.byFrequency[t.column[j]])), append(columns, t.column[j])
		}
	}
	direction := complex(1, 0)
	if n.complex {
		var doubled complex128
		for _, z := range all {
			if size := dot(z, z); size > 0 {
				doubled += times(z*z, 1/size)
			}
		}
		// A direction that chance could have chosen would only bias the level upwards.
		if dot(doubled, doubled) > 4*float64(len(all)) {
			direction = cmplx.Rect(1, cmplx.Phase(doubled)/2)
		}
	}
	values = make([]float64, len(all))
	for j, z := range all {
		values[j] = dot(z, direction)
	}
	return values, columns
}

// clippedSpread is the standard deviation about zero of the values that are not outliers.
func clippedSpread(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sizes := make([]float64, len(values))
	for i, v := range values {
		sizes[i] = math.Abs(v)
	}
	limit := 4 * spectrum.MADToSigma * spectrum.Median(sizes, sizes)
	if limit == 0 {
		// Counts, or a coarse converter, leave most neighbours equal.
		limit = math.Inf(1)
	}
	sum, count := 0.0, 0.0
	for _, v := range sizes {
		if v <= limit {
			sum, count = sum+v*v, count+1
		}
	}
	return math.Sqrt(sum / count)
}

// sampled lists evenly spread slices.
func sampled(m *spectrum.Map) []int {
	list := make([]int, min(len(m.Bias), sampledSlices))
	for k := range list {
		list[k] = k * len(m.Bias) / len(list)
	}
	return list
}

// measureBands sets the level for each frequency, and the skew.
func (n *noise) measureBands(m *spectrum.Map) {
	byColumn := make([][]float64, len(m.Frequency))
	total := 0
	for _, i := range sampled(m) {
		if n.byBias[i] <= n.least[i] {
			continue
		}
		values, columns := n.roughness(tracesOf(m, i))
		for k, j := range columns {
			byColumn[j] = append(byColumn[j], values[k]/n.byBias[i])
		}
		total += len(values)
	}
	var band []float64
	start, left := 0, total
	squares, cubes, kept := 0.0, 0.0, 0.0
	for j, values := range byColumn {
		band, left = append(band, values...), left-len(values)
		// A band must be much wider than a line, or a level line would pass for noise.
		if j < len(byColumn)-1 && (len(band) < bandSamples || left < bandSamples || j-start < 24 || len(byColumn)-j < 24) {
			continue
		}
		if spread := clippedSpread(band); spread > 0 {
			for k := start; k <= j; k++ {
				n.byFrequency[k] = max(0.2, spread)
			}
			for _, v := range band {
				if v /= spread; math.Abs(v) < 4.5 {
					squares, cubes, kept = squares+v*v, cubes+v*v*v, kept+1
				}
			}
		}
		band, start = band[:0], j+1
	}
	if !n.complex && squares > 0 {
		// Taking away the neighbours' mean leaves this share of the skew.
		const left = 0.408
		if skew := cubes / kept / math.Pow(squares/kept, 1.5); math.Abs(skew) > 2*math.Sqrt(6/kept) {
			n.skew = max(-2, min(skew/left, 2))
		}
	}
}

// poolSlices draws each slice's level towards the common one as far as their scatter allows, and raises it by what
// doubt remains. A short slice's own estimate is often low enough to turn its noise into peaks.
func (n *noise) poolSlices(counts []int) {
	// Neighbouring values of roughness are correlated, so the variance of a log spread is about 1/count.
	var logs, variances []float64
	for i, level := range n.byBias {
		if level > 0 {
			logs, variances = append(logs, math.Log(level)), append(variances, 1.1/float64(counts[i]))
		}
	}
	if len(logs) == 0 {
		return
	}
	common, between := stat.Mean(logs, nil), 1.0
	if len(logs) >= 4 {
		between = max(0, stat.Variance(logs, nil)-stat.Mean(variances, nil))
	}
	for i, level := range n.byBias {
		if level == 0 {
			continue
		}
		own := 1.1 / float64(counts[i])
		trust := between / (between + own)
		doubt := trust*own + (1-trust)*own/float64(len(logs))
		pooled := common + trust*(math.Log(level)-common) + own/2 + min(12*doubt, 1.5*math.Sqrt(doubt))
		n.byBias[i] = math.Exp(max(pooled, math.Log(level)-2*math.Sqrt(own)))
	}
}

// apply gives the samples of a trace from slice i their weights.
func (n *noise) apply(t *trace, i int) {
	t.weight = make([]float64, len(t.column))
	for k, j := range t.column {
		t.weight[k] = 1 / max(n.byBias[i]*n.byFrequency[j], n.least[i])
	}
}

// measureColour finds how much more each filter responds to the map than to white noise: drift, ripple and
// smoothing all make it so. Each trace's strongest line is taken out first, since it may fill most of the trace.
func (n *noise) measureColour(ctx context.Context, m *spectrum.Map, filters *filterBank, sure float64) error {
	chosen := sampled(m)
	sizes := make([][][]float64, len(chosen))
	err := parallel.For(ctx, len(chosen), func(_, k int) error {
		for _, t := range tracesOf(m, chosen[k]) {
			n.apply(&t, chosen[k])
			s := scan{trace: t, noise: n, floor: sure, sure: sure, limit: 1}
			s.run(filters)
			for scale, r := range filters.respond(&s.trace) {
				if scale == len(sizes[k]) {
					sizes[k] = append(sizes[k], nil)
				}
				for _, z := range r.z {
					sizes[k][scale] = append(sizes[k][scale], norm(z))
				}
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	var colour []float64
	for scale, limit := 0, 4.0; ; scale++ {
		var all []float64
		for _, slice := range sizes {
			if scale < len(slice) {
				all = append(all, slice[scale]...)
			}
		}
		if len(all) == 0 {
			break
		}
		ratio := max(1, spectrum.Median(all, all)/whiteMedian(n.complex))
		ratio *= math.Pow(min(ratio, 2), 0.15) // what was taken out may have been the largest of the noise
		colour = append(colour, min(ratio, limit))
		limit = colourGrowth * slices.Max(colour)
	}
	n.colour = colour
	return nil
}

// colourAt is the colour for a line that is so many samples wide.
func (n *noise) colourAt(samples float64) float64 {
	if len(n.colour) == 0 {
		return 1
	}
	scale := max(0, min(math.Log2(samples), float64(len(n.colour)-1)))
	below := int(scale)
	above := min(below+1, len(n.colour)-1)
	return n.colour[below] + (scale-float64(below))*(n.colour[above]-n.colour[below])
}

// snr turns a height over its white-noise error into the number of standard deviations of a Gaussian that is as
// hard to reach, for a line that is so many samples wide.
func (n *noise) snr(z complex128, samples float64) float64 {
	size := norm(z) / n.colourAt(samples)
	if n.complex {
		// Two quadratures give noise a second try.
		return math.Sqrt(max(0, size*size-math.Log1p(math.Pi/2*size*size)))
	}
	// This is the Wilson-Hilferty transformation, on the side of the long tail. Far beyond any threshold it has
	// done its work, and goes on as a straight line.
	skew := n.skew * math.Copysign(1, real(z)) / math.Sqrt(max(1, 1.1*samples))
	if skew < 1e-3 {
		return size
	}
	bent := min(size, 20)
	return size / bent * 6 / skew * (math.Cbrt(1+skew*bent/2) - 1)
}
