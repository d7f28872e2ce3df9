package peaks

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/lines/noise"
	"fluxtrace/internal/spectrum"
)

// fewestShared is the fewest biases that can tell what they share.
const fewestShared = 6

// A background is one profile over frequency, with a gain for each bias.
type background struct {
	profile []complex128
	fits    []sharedFit
}

// subtractShared takes from the traces, which no longer hold the moving lines, what they have in common: standing
// waves, stray modes and the shape of the passband. The profile and the gains are fitted by turns, with Cauchy's weights
// against the lines that are yet to be found. With exposed it learns no detail where a line covers nearly all biases.
func (f *finder) subtractShared(ctx context.Context, exposed bool) (background, error) {
	const rounds = 3
	columns := len(f.m.Frequency)
	if len(f.slices) < fewestShared || 2*f.cells < len(f.slices)*columns {
		return background{}, nil // a window that moves with the line has too little in common
	}
	b := background{make([]complex128, columns), make([]sharedFit, len(f.slices))}
	before, change := make([]complex128, columns), make([]complex128, columns)
	for round := 0; ; round++ {
		err := f.eachSlice(ctx, func(s *scan) { b.fits[s.slice.index].update(s, b.profile, change, round == 0) })
		if err != nil || round == rounds {
			return b, err
		}
		copy(before, b.profile)
		variances := f.reweigh(b.fits, b.profile, exposed)
		if round == rounds-1 {
			denoise(b.profile, variances)
		}
		for j := range change {
			change[j] = b.profile[j] - before[j]
		}
	}
}

// WithoutShared returns a map less what its biases share, given roughly where its lines lie at each bias. It returns the
// map itself if that is too little to matter beside the noise.
func WithoutShared(ctx context.Context, m *spectrum.Map, lines [][]lorentzian.Shape) (*spectrum.Map, error) {
	const matters = 0.2 // the profile's root mean square, over a cell's noise
	f, err := newFinder(ctx, m)
	if errors.Is(err, errNoTrace) {
		return m, nil
	}
	if err != nil {
		return nil, err
	}
	if err := f.measureWhite(ctx); err != nil {
		return nil, err
	}
	if err := f.eachSlice(ctx, func(s *scan) { s.takeGiven(lines[s.slice.index]) }); err != nil {
		return nil, err
	}
	b, err := f.subtractShared(ctx, true)
	if err != nil || b.profile == nil {
		return m, err
	}
	squares := 0.0
	for _, s := range f.slices {
		for _, t := range s.traces {
			for k, j := range t.column {
				squares += dot(b.profile[j], b.profile[j]) * t.weight[k] * t.weight[k]
			}
		}
	}
	if squares < matters*matters*float64(f.cells) {
		return m, nil
	}
	return b.takenFrom(m), nil
}

// takeGiven takes lines out of the slice, whose shapes are roughly known. Those that the slice shows well, it fits.
func (s *scan) takeGiven(shapes []lorentzian.Shape) {
	for _, shape := range shapes {
		if !s.turnTo(shape) {
			continue
		}
		w := s.window(shape)
		w.Odd, w.Tolerance = true, 1
		fit := w.Solve(shape)
		if fit.Gain[0] > s.sure*s.sure {
			if better := w.Improve(fit); math.Abs(better.Lines[0].Centre-shape.Centre) < shape.Width {
				fit = better
			}
		}
		s.take(w.peak(&fit, 0))
	}
}

func (b background) takenFrom(m *spectrum.Map) *spectrum.Map {
	out := *m
	out.Signal, out.Imag = slices.Clone(m.Signal), slices.Clone(m.Imag)
	for i, fit := range b.fits {
		for j, value := range b.profile {
			value *= fit.gain
			if out.Slice(i)[j] -= real(value); m.Complex() {
				out.ImagSlice(i)[j] -= imag(value)
			}
		}
	}
	return &out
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

// reweigh changes the profile as the slices ask, and returns the variance that white noise gives it.
func (f *finder) reweigh(fits []sharedFit, profile []complex128, exposed bool) (variances []float64) {
	n := len(profile)
	pull, information := make([]complex128, n), make([]float64, n)
	count, uncovered := make([]int, n), make([]int, n)
	variances = make([]float64, n)
	for _, i := range noise.Spaced(len(f.slices), 4*sampledSlices) {
		fit := &fits[i]
		for _, t := range f.slices[i].traces {
			for k, j := range t.column {
				weight, size := fit.weight(t.value[k], j), dot(fit.gain, fit.gain)
				pull[j] += times(cmplx.Conj(fit.gain)*t.value[k], weight)
				information[j] += size * weight
				variances[j] += size * weight * weight / (t.weight[k] * t.weight[k])
				if count[j]++; fit.covered[j] < fit.variance {
					uncovered[j]++
				}
			}
		}
	}
	for j := range profile {
		if count[j] < fewestShared {
			variances[j] = 0
			continue
		}
		profile[j] += times(pull[j], 1/information[j])
		variances[j] *= float64(f.parts()) / (information[j] * information[j])
		if exposed && uncovered[j] < fewestShared {
			variances[j] = math.Inf(1)
		}
	}
	return variances
}

// denoise drops from a profile the detail that its noise could have made, scale by scale (wavelet shrinkage, à trous).
// That noise would otherwise be added to every slice, and a line too faint for the first search would be taken away.
func denoise(profile []complex128, variances []float64) {
	const clearly = 4 // times the variance of a detail
	n := len(profile)
	smooth, smoother := slices.Clone(profile), make([]complex128, n)
	clear(profile)
	share := 3.0 / 8 // of the variance, in the finest detail
	for apart := 1; 8*apart < n; apart *= 2 {
		for j, v := range smooth {
			smoother[j] = times(smooth[max(0, j-apart)]+smooth[min(n-1, j+apart)], 0.25) + times(v, 0.5)
			detail := v - smoother[j]
			if power, least := dot(detail, detail), clearly*share*variances[j]; power > least {
				profile[j] += times(detail, 1-least*least/(power*power))
			}
		}
		smooth, smoother = smoother, smooth
		if share /= 2; apart == 1 {
			share = 1.0 / 12
		}
	}
	for j, v := range smooth {
		profile[j] += v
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
