package infer

import (
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
)

// lineRuns returns the positions of each line's points in each scan, which are sorted by scan, line and bias.
func lineRuns(points []spectrum.Point) [][]int {
	var runs [][]int
	for i, p := range points {
		if i == 0 || p.Line != points[i-1].Line || p.Scan != points[i-1].Scan {
			runs = append(runs, nil)
		}
		runs[len(runs)-1] = append(runs[len(runs)-1], i)
	}
	return runs
}

// overlaps returns for each point the sum of its correlations with those of its line. White noise that was
// smoothed by a Gaussian of width s is correlated as exp(-d²/4s²) at a distance d.
func overlaps(points []spectrum.Point, runs [][]int, scans []spectrum.Points) []float64 {
	if !slices.ContainsFunc(scans, func(scan spectrum.Points) bool { return scan.Blur.Bias > 0 }) {
		return nil
	}
	const reach = 6 // widths, past which the correlation is under 0.02%
	sums := make([]float64, len(points))
	for _, run := range runs {
		blur := scans[points[run[0]].Scan].Blur
		for n, i := range run {
			sums[i]++
			for _, k := range run[n+1:] {
				along, across := (points[k].Bias-points[i].Bias)/blur.Bias, 0.0
				if !(along <= reach) {
					break
				}
				if blur.Frequency > 0 {
					across = (points[k].Frequency - points[i].Frequency) / blur.Frequency
				}
				correlation := math.Exp(-(along*along + across*across) / 4)
				sums[i] += correlation
				sums[k] += correlation
			}
		}
	}
	return sums
}

// steepness returns the size of each line's slope at each point, from the points on either side.
func steepness(points []spectrum.Point, runs [][]int) []float64 {
	slopes := make([]float64, len(points))
	for _, run := range runs {
		for n, i := range run {
			before, after := points[run[max(n-2, 0)]], points[run[min(n+2, len(run)-1)]]
			if after.Bias > before.Bias {
				slopes[i] = math.Abs(after.Frequency-before.Frequency) / (after.Bias - before.Bias)
			}
		}
	}
	return slopes
}

// localScatter estimates the points' noise with no model, from how far each lies from the cubic through its four
// neighbours. It is zero where no line has five biases.
func localScatter(points []spectrum.Point) float64 {
	var misses []float64
	for _, run := range lineRuns(points) {
		run = oneForEachBias(points, run)
		for n := 2; n+2 < len(run); n++ {
			centre := points[run[n]]
			around := []spectrum.Point{points[run[n-2]], points[run[n-1]], points[run[n+1]], points[run[n+2]]}
			miss, variance := centre.Frequency, 1.0
			for a, p := range around {
				weight := 1.0
				for b, other := range around {
					if a != b {
						weight *= (centre.Bias - other.Bias) / (p.Bias - other.Bias)
					}
				}
				miss -= weight * p.Frequency
				variance += weight * weight
			}
			misses = append(misses, math.Abs(miss)/math.Sqrt(variance))
		}
	}
	if scatter := spectrum.MADToSigma * spectrum.Median(misses, misses); scatter > 0 {
		return scatter
	}
	return 0
}

// oneForEachBias thins a run from a sweep that was repeated. Repeats are sorted by frequency, so they take turns.
func oneForEachBias(points []spectrum.Point, run []int) []int {
	var kept []int
	for len(run) > 0 {
		repeats := 1
		for repeats < len(run) && points[run[repeats]].Bias == points[run[0]].Bias {
			repeats++
		}
		kept, run = append(kept, run[len(kept)%repeats]), run[repeats:]
	}
	return kept
}

// lineSwing is how far the points lie from their own line's mean frequency, as a root mean square.
func lineSwing(points []spectrum.Point) float64 {
	squares := 0.0
	for _, run := range lineRuns(points) {
		mean := meanFrequency(points, run)
		for _, i := range run {
			squares += math.Pow(points[i].Frequency-mean, 2)
		}
	}
	return math.Sqrt(squares / float64(len(points)))
}

// lineSpacing is the typical distance from one line's mean frequency to the next, or zero for a lone line.
func lineSpacing(points []spectrum.Point) float64 {
	var means, gaps []float64
	for _, run := range lineRuns(points) {
		means = append(means, meanFrequency(points, run))
	}
	slices.Sort(means)
	for k := 1; k < len(means); k++ {
		gaps = append(gaps, means[k]-means[k-1])
	}
	return spectrum.Quantile(gaps, 0.5)
}

func meanFrequency(points []spectrum.Point, run []int) (mean float64) {
	for _, i := range run {
		mean += points[i].Frequency / float64(len(run))
	}
	return mean
}

// medianOf returns the median of a fact over the points that know it, or zero if none does.
func medianOf(points []spectrum.Point, fact func(spectrum.Point) float64) float64 {
	var known []float64
	for _, p := range points {
		if value := fact(p); value > 0 {
			known = append(known, value)
		}
	}
	if known == nil {
		return 0
	}
	return spectrum.Median(known, known)
}
