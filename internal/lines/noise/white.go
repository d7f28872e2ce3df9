// Package noise measures the white noise of a map, for each bias and each band of frequencies.
package noise

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

// roundoff is the noise that single precision adds to a field of size 1, with a margin.
const roundoff = 2e-6

// A roughness is what the second differences along one row say of its noise.
type roughness struct {
	halves   [2]float64 // two independent estimates
	largest  float64
	count    int
	rounding float64 // what values that come in whole steps may hide; infinite for a constant row
}

// eachBend calls do with the size of each second difference of the measured cells, scaled to the spread of white
// noise, and with the first difference. Lines that are some pixels wide hardly show in them. None reaches across
// an infinity.
func eachBend(row []float32, do func(bend, step float64)) {
	var a, b float64
	seen := 0
	for _, v := range row {
		if v != v {
			continue
		}
		c := float64(v)
		if c > math.MaxFloat32 {
			seen = 0
			continue
		}
		if seen++; seen > 2 {
			do(math.Abs(a-2*b+c)*(1/2.449489742783178), math.Abs(c-b))
		}
		a, b = b, c
	}
}

func roughnessOf(row []float32, halves *[2][]float64) roughness {
	const (
		piece  = 8 // neighbours that go to the same half
		wanted = 512
	)
	r := roughness{}
	quantum, squares := math.Inf(1), 0.0
	halves[0], halves[1] = halves[0][:0], halves[1][:0]
	count, size := 0, piece
	take := func(bend, step float64) {
		half := count / size % 2
		halves[half], count = append(halves[half], bend), count+1
		if bend > r.largest {
			r.largest = bend
		}
		squares += bend * bend
		if step > 0 && step < quantum {
			quantum = step
		}
	}
	if len(row) > 2*wanted {
		for from := 0; from+piece+2 <= len(row); from += len(row) * piece / wanted {
			eachBend(row[from:from+piece+2], take)
		}
	}
	if count < wanted/2 {
		bends := 0
		eachBend(row, func(_, _ float64) { bends++ })
		size = max(1, min(piece, (bends+2)/4))
		halves[0], halves[1], count, squares = halves[0][:0], halves[1][:0], 0, 0
		eachBend(row, take)
	}
	r.count = count
	if r.rounding = quantum / 2; squares > 0 {
		r.rounding = min(r.rounding, 2.5*math.Sqrt(squares/float64(count)))
	} else if !math.IsInf(quantum, 1) {
		r.rounding = 0
	}
	r.halves = [2]float64{ClippedRMS(halves[0]), ClippedRMS(halves[1])}
	if len(halves[1]) == 0 {
		r.halves[1] = r.halves[0]
	}
	return r
}

// White is a map's noise. At one cell it is Level[row] * Band[column].
type White struct {
	Level, Band []float64
	Doubt       float64 // the error of a level's logarithm
	Tails       float64 // 0 for Gaussian noise, and about 0.2 for exponential
}

// Measure takes a real map row after row, scaled to a size of about 1 and with NaN where nothing was measured.
// A positive infinity in place of a NaN parts two windows, whose backgrounds need not meet.
func Measure(ctx context.Context, values []float32, columns int) (White, error) {
	rows := make([]roughness, len(values)/columns)
	halves := make([][2][]float64, parallel.Workers(len(rows)))
	err := parallel.For(ctx, len(rows), func(worker, i int) error {
		rows[i] = roughnessOf(values[i*columns:][:columns], &halves[worker])
		return nil
	})
	if err != nil {
		return White{}, err
	}
	floor := noiseFloor(rows)
	var w White
	w.Level, w.Doubt = pooledLevels(rows, floor)
	w.Band, w.Tails = bandLevels(values, w.Level, floor)
	return w, nil
}

// noiseFloor is the least noise that a map is taken to have. Rounded values have some even where most are equal,
// and in a map without any, the far tails of the lines must not pass for noise that varies.
func noiseFloor(rows []roughness) float64 {
	var largest, quanta []float64
	for _, r := range rows {
		if !math.IsInf(r.rounding, 1) {
			largest, quanta = append(largest, r.largest), append(quanta, r.rounding)
		}
	}
	return max(roundoff, 0.01*spectrum.Quantile(largest, 0.5), spectrum.Quantile(quanta, 0.3))
}

// pooledLevels gives each row its noise. A short row's own estimate is rough, and one that came out low would
// make lines of noise, so each is drawn towards the common level as far as chance explains the differences.
func pooledLevels(rows []roughness, floor float64) (levels []float64, doubt float64) {
	logs := make([]float64, len(rows))
	var known, disagreements, counts []float64
	for i, r := range rows {
		a, b := max(r.halves[0], floor), max(r.halves[1], floor)
		logs[i] = math.Log((a*a+b*b)/2) / 2
		if r.largest > 0 {
			known, disagreements = append(known, logs[i]), append(disagreements, math.Log(a/b)/2)
			counts = append(counts, float64(r.count))
		}
	}
	if len(known) == 0 {
		return slices.Repeat([]float64{floor}, len(rows)), 0
	}
	common, scatter := CentreAndSpread(known)
	_, chance := CentreAndSpread(disagreements)
	// The halves of a few rows may agree by luck, but no estimate is better than its count allows.
	chance = max(chance, 1/math.Sqrt(spectrum.Median(counts, counts)))
	trust := 0.0
	if scatter > chance {
		trust = 1 - chance*chance/(scatter*scatter)
	}
	for i, own := range logs {
		if rows[i].largest == 0 {
			own = common
		}
		logs[i] = math.Exp(min(max(common+trust*(own-common), own-1.5*chance), own+3*chance))
	}
	return logs, chance * math.Sqrt(trust+(1-trust)/float64(len(known)))
}

// bandLevels gives each column its noise relative to the rows' levels: a sweep may be averaged more in one part.
// It also returns how much heavier than a Gaussian's the noise's tails are.
func bandLevels(values []float32, level []float64, floor float64) (band []float64, tails float64) {
	nf := len(values) / len(level)
	count := max(1, min(64, nf/max(10, min(24, nf/8))))
	levels := make([]float64, count)
	var sizes, all []float64
	for b := range levels {
		sizes = sizes[:0]
		from, to := b*nf/count, (b+1)*nf/count
		for _, i := range Spaced(len(level), max(16, 1500/(to-from))) {
			eachBend(values[i*nf:][from:to], func(bend, _ float64) {
				sizes = append(sizes, max(bend, floor/spectrum.MADToSigma)/level[i])
			})
		}
		levels[b] = max(Spread(slices.Clone(sizes)), 0.1)
		for k := 0; k < len(sizes); k += 1 + count/8 {
			all = append(all, sizes[k]/levels[b])
		}
		if n := float64(len(sizes)); n == 0 || math.Abs(math.Log(levels[b])) < max(0.1, 5/math.Sqrt(n)) {
			levels[b] = 1
		}
	}
	// A quantile further out would count the lines.
	const share = 0.97
	tails = max(0, spectrum.Quantile(all, share)/distuv.UnitNormal.Quantile((1+share)/2)-1.02)
	band = make([]float64, nf)
	for j := range band {
		// A change may lie anywhere in a band, so a cell takes the highest level within half a band of it.
		half := nf / count / 2
		band[j] = max(levels[max(0, j-half)*count/nf], levels[min(nf-1, j+half)*count/nf])
	}
	return band, tails
}
