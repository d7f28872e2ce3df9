package stages

import (
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"

	"fluxtrace/pipeline/lock"
)

// This file says what a lock file keeps of each result, and how far each number may move. It keeps findings, and
// leaves out the way to them, which a later version may change: truncations, thresholds, pixels, diagnostics, wording.

const (
	// spreadError stands for the standard error of a standard error or of an rms, as a share of it.
	spreadError = 0.2
	// roundingFloor is 10 Hz. Differences below it come from the arithmetic and from where an iteration stopped.
	roundingFloor = 1e-8
	// chanceWidths is how many standard deviations two runs of the sampler may lie apart.
	chanceWidths = 5
	// fewestEffective bounds what a chain that hardly mixes can excuse.
	fewestEffective = 100
)

func inOrder[V any](values map[string]V) iter.Seq2[string, V] {
	return func(yield func(string, V) bool) {
		for _, key := range slices.Sorted(maps.Keys(values)) {
			if !yield(key, values[key]) {
				return
			}
		}
	}
}

// lockCount gives a count of points the error √n, so that one in hundreds may cross a threshold.
func lockCount(l lock.Results, name string, n int) {
	l.Number(name, float64(n), lock.Margin{Stderr: math.Sqrt(float64(n))})
}

func lockSpread(l lock.Results, name string, spread, noise float64) {
	l.Number(name, spread, lock.Margin{Stderr: spreadError * spread, Noise: noise})
}

func lockUnit(l lock.Results, unit string) {
	if unit != "" {
		l.Exact("unit", unit)
	}
}

// Lock implements lock.Result.
func (r *LoadResult) Lock(l lock.Results) {
	l.Exact("signal", r.Signal)
	for name, axis := range inOrder(map[string]LoadedAxis{"bias": r.Bias, "frequency": r.Frequency}) {
		margin := lock.Margin{Noise: 1e-9 * (axis.Max - axis.Min)}
		l.Under(name).Exact("count", axis.Count)
		l.Under(name).Number("min", axis.Min, margin)
		l.Under(name).Number("max", axis.Max, margin)
	}
	l.Exact("missing", r.Missing)
}

// Lock implements lock.Result.
func (r *SimulateResult) Lock(l lock.Results) {
	l.Exact("biases", r.Biases)
	l.Exact("frequencies", r.Frequencies)
	for line, n := range inOrder(r.Visible) {
		lockCount(l.Under("visible"), line, n)
	}
}

// Lock implements lock.Result.
func (r *FilterResult) Lock(l lock.Results) { l.Exact("lines", r.Lines) }

// Lock implements lock.Result.
func (r *ContourResult) Lock(l lock.Results) { lockCount(l, "count", r.Count) }

// Lock implements lock.Result.
func (r *RegionsResult) Lock(l lock.Results) {
	l.Exact("count", r.Count)
	for line, region := range inOrder(r.Lines) {
		l.Under("lines", line).Exact("contours", region.Contours)
	}
}

// Lock implements lock.Result, also for the results that embed it.
func (r *PointsResult) Lock(l lock.Results) {
	lockCount(l, "count", r.Count)
	for line, n := range inOrder(r.Lines) {
		lockCount(l.Under("lines"), line, n)
	}
}

// Lock implements lock.Result.
func (r *LevelsResult) Lock(l lock.Results) {
	r.PointsResult.Lock(l)
	margin := lock.Margin{Noise: roundingFloor}
	for line := range inOrder(r.Lowest) {
		l.Under("lowest").Number(line, r.Lowest[line], margin)
		l.Under("highest").Number(line, r.Highest[line], margin)
	}
	for name, derived := range inOrder(r.Derived) {
		l.Under("derived", name).Number("value", derived.Value, margin)
		lockUnit(l.Under("derived", name), derived.Unit)
	}
}

// Lock implements lock.Result.
func (r *PrecisionResult) Lock(l lock.Results) {
	lockSpread(l, "slope", r.Slope, 0)
	for i, row := range r.Rows {
		within := l.Under("rows", strconv.Itoa(i))
		within.Number("mean", row.Mean, lock.Margin{Stderr: row.Spread / math.Sqrt(float64(max(row.Points, 1))), Noise: roundingFloor})
		lockSpread(within, "spread", row.Spread, roundingFloor)
	}
}

// Lock implements lock.Result. A fixed parameter is among the settings, or follows from an earlier result.
func (r *FitResult) Lock(l lock.Results) {
	lockParams(l, r.Params)
	for name, derived := range inOrder(r.Derived) {
		derived.lock(l.Under("derived", name))
	}
	lockCount(l, "points", r.Points)
	lockCount(l, "inliers", r.Inliers)
	lockSpread(l, "rms", r.RMS, roundingFloor)
	if len(r.Scans) == 1 {
		return
	}
	for i, scan := range r.Scans {
		within := l.Under("scans", strconv.Itoa(i))
		lockParams(within, scan.Params)
		lockCount(within, "inliers", scan.Inliers)
		lockSpread(within, "rms", scan.RMS, roundingFloor)
	}
}

func lockParams(l lock.Results, params map[string]ParamEstimate) {
	for name, p := range inOrder(params) {
		switch within := l.Under("params", name); {
		case p.Fixed:
		case p.OnBound:
			within.Number("value", p.Value, lock.Margin{})
			within.Exact("on_bound", true)
		default:
			p.lock(within)
		}
	}
}

// lock keeps no value that the data do not fix, since rounding can take it anywhere, and none that follows from
// fixed parameters alone.
func (e Estimate) lock(l lock.Results) {
	switch {
	case e.Undetermined || e.Stderr == nil:
		l.Exact("undetermined", true)
	case *e.Stderr > 1e-12*math.Abs(e.Value):
		l.Number("value", e.Value, lock.Margin{Stderr: *e.Stderr})
		lockSpread(l, "stderr", *e.Stderr, 0)
		lockUnit(l, e.Unit)
	}
}

// Lock implements lock.Result.
func (r *RefineResult) Lock(l lock.Results) {
	r.FitResult.Lock(l)
	for line, shape := range inOrder(r.Shapes) {
		lockSpread(l.Under("shapes", line), "fwhm", shape.FWHM, 0)
	}
}

// Lock implements lock.Result.
func (r *ConvergeResult) Lock(l lock.Results) {
	l.Exact("converged", r.Converged)
	lockSpread(l, "error", r.Error, roundingFloor)
	if r.Recommended == nil {
		l.Exact("recommended", "none")
	} else {
		l.Exact("recommended", r.Recommended)
	}
	for key, rows := range inOrder(r.Tables) {
		for i, row := range rows {
			// The rows within tolerance would double the file, and add little to what is recommended.
			if row.Error > r.Tolerance {
				lockSpread(l.Under("tables", key, strconv.Itoa(i)), "error", row.Error, roundingFloor)
			}
		}
	}
}

// Lock implements lock.Result.
func (r *SampleResult) Lock(l lock.Results) {
	for name, m := range inOrder(r.Params) {
		if !m.Fixed {
			m.lock(l.Under("params", name), r.Chains*r.Draws)
		}
	}
	for name, m := range inOrder(r.Derived) {
		m.lock(l.Under("derived", name), r.Chains*r.Draws)
	}
	for i, scan := range r.Scans {
		for name, m := range inOrder(scan.Params) {
			if !m.Fixed {
				m.lock(l.Under("scans", strconv.Itoa(i), "params", name), r.Chains*r.Draws)
			}
		}
	}
}

// lock allows for chance: a difference in the last bit grows along a chain until its draws are different ones.
func (m Marginal) lock(l lock.Results, draws int) {
	if m.Undetermined || m.Stderr == nil || m.ESS == nil {
		m.Estimate.lock(l)
		return
	}
	// For a normal posterior, the mean of n draws has the error σ/√n, their spread 1/√2 of that, and their 2.5% point
	// 2.67 times it. The difference of two runs has √2 times each.
	chanceOf := func(n float64) float64 { return chanceWidths * math.Sqrt2 / math.Sqrt(max(n, fewestEffective)) }
	// The draws alternate about the mean, so the bulk ESS overstates what they tell of the width and the tails.
	sigma, chance := *m.Stderr, chanceOf(min(*m.ESS, float64(draws)/3))
	l.Number("value", m.Value, lock.Margin{Stderr: sigma, Noise: chanceOf(*m.ESS) * sigma})
	lockSpread(l, "stderr", sigma, chance*sigma/math.Sqrt2)
	tail := func(name string, end float64) {
		width := max(sigma, math.Abs(end-m.Median)/1.96)
		l.Number(name, end, lock.Margin{Stderr: sigma, Noise: chance * 2.67 * width})
	}
	tail("low", m.Low)
	tail("high", m.High)
	lockUnit(l, m.Unit)
}

// DisplaysOnly implements lock.Display.
func (*FigureResult) DisplaysOnly() {}
