package peaks

import (
	"context"
	"math"
	"math/cmplx"

	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

// fewestShared is the fewest biases that can tell what they share.
const fewestShared = 6

// subtractShared takes from the traces, which no longer hold the moving lines, what they have in common: standing
// waves, stray modes and the shape of the passband. That is one profile over frequency, with a gain for each bias,
// fitted by turns and with Cauchy's weights against the lines that are yet to be found.
func (f *finder) subtractShared(ctx context.Context) error {
	const rounds = 3
	columns := len(f.m.Frequency)
	if len(f.slices) < fewestShared || 2*f.cells < len(f.slices)*columns {
		return nil // a window that moves with the line has too little in common
	}
	profile, change := make([]complex128, columns), make([]complex128, columns)
	fits := make([]sharedFit, len(f.slices))
	for round := 0; ; round++ {
		err := f.eachSlice(ctx, func(s *scan) { fits[s.slice.index].update(s, profile, change, round == 0) })
		if err != nil || round == rounds {
			return err
		}
		f.reweigh(fits, change)
		for j := range profile {
			profile[j] += change[j]
		}
	}
}

// A sharedFit is one slice's part in the fit.
type sharedFit struct {
	gain     complex128
	variance float64 // of what is left, from its median
	// covered is for each column the variance of what the slice's peaks may have left there or taken away.
	covered []float64
}

// weight is Cauchy's, at the scale that keeps 95% of the information in Gaussian noise.
func (fit *sharedFit) weight(left complex128, column int) float64 {
	const scale = 2.4
	return 1 / (fit.variance + fit.covered[column] + dot(left, left)/(scale*scale))
}

// covered lets the biases where a line is elsewhere decide the profile, even where they are few.
func (s *slice) covered(columns int) []float64 {
	variances := make([]float64, columns)
	for _, t := range s.traces {
		for _, p := range t.peaks {
			for k, last := t.index(p.Centre-reach*p.Width), t.index(p.Centre+reach*p.Width); k <= last; k++ {
				doubt := times(p.At(t.frequency[k]), misshapen)
				variances[t.column[k]] += dot(doubt, doubt)
			}
		}
	}
	return variances
}

// update takes the profile's latest change from the slice, and fits its gain and its own straight background again.
func (fit *sharedFit) update(s *scan, profile, change []complex128, first bool) {
	const stiffness = 4 // a prior of 1 ± 0.5 on the gain
	if first {
		fit.gain, fit.covered = 1, s.slice.covered(len(profile))
	}
	squares, floor := s.work[:0], 0.0
	for _, t := range s.slice.traces {
		for k, j := range t.column {
			t.value[k] -= fit.gain * change[j]
		}
		t.detrend()
		for k := 0; k < len(t.value); k += 1 + len(t.value)/colourSamples {
			squares, floor = append(squares, dot(t.value[k], t.value[k])), 1/t.weight[k]
		}
	}
	s.work = squares
	fit.variance = max(floor*floor, spectrum.Median(squares, squares)/medianSquare(s.m.Complex()))
	pull, information := stiffness*(1-fit.gain), float64(stiffness)
	for _, t := range s.slice.traces {
		for k, j := range t.column {
			weight := fit.weight(t.value[k], j)
			pull += times(cmplx.Conj(profile[j])*t.value[k], weight)
			information += dot(profile[j], profile[j]) * weight
		}
	}
	step := times(pull, 1/information)
	fit.gain += step
	for _, t := range s.slice.traces {
		for k, j := range t.column {
			t.value[k] -= step * profile[j]
		}
	}
}

// reweigh finds the change of the profile that the slices ask for.
func (f *finder) reweigh(fits []sharedFit, change []complex128) {
	information, count := make([]float64, len(change)), make([]int, len(change))
	clear(change)
	for _, i := range noise.Spaced(len(f.slices), 4*sampledSlices) {
		fit := &fits[i]
		for _, t := range f.slices[i].traces {
			for k, j := range t.column {
				weight := fit.weight(t.value[k], j)
				change[j] += times(cmplx.Conj(fit.gain)*t.value[k], weight)
				information[j] += dot(fit.gain, fit.gain) * weight
				count[j]++
			}
		}
	}
	for j := range change {
		if count[j] < fewestShared {
			information[j] = math.Inf(1)
		}
		change[j] = times(change[j], 1/information[j])
	}
}

// detrend takes away the trace's best straight line.
func (t *trace) detrend() {
	middle, share := 0.0, 1/float64(len(t.value))
	for _, frequency := range t.frequency {
		middle += frequency * share
	}
	var mean, tilt complex128
	spread := 0.0
	for k, v := range t.value {
		x := t.frequency[k] - middle
		mean, tilt, spread = mean+times(v, share), tilt+times(v-t.value[0], x), spread+x*x
	}
	tilt = times(tilt, 1/spread)
	for k := range t.value {
		t.value[k] -= mean + times(tilt, t.frequency[k]-middle)
	}
}
