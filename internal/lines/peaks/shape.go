package peaks

import (
	"math"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/spectrum"
)

const (
	// windowSamples bounds a fit's work: a wider window is binned.
	windowSamples = 96
	// narrowest is the least width, in samples.
	narrowest = 0.8
	// insisted is the misfit, in variances of the residuals, that a further term must take away. Each takes much of a
	// weak line with it. Chance gives that much once in a thousand fits.
	insisted = 14
	// misshapen is how far a real line may differ from a Lorentzian, as a share of its value.
	misshapen = 0.2
	// misfitting is the surplus, in standard deviations, from which a fit does not describe its window.
	misfitting = 3
	// described is the most that a fit leaves of a line with its shape, over the noise.
	described = 1.15
)

// A window is the part of a trace that one fit sees, whitened.
type window struct {
	*lorentzian.Window
	scan  *scan
	white whitening
}

// window is valid until the next is made.
func (s *scan) window(shape lorentzian.Shape) window {
	middle := s.index(shape.Centre)
	first := max(0, min(s.index(shape.Centre-reach*shape.Width), middle-shortestTrace))
	last := min(len(s.value)-1, max(s.index(shape.Centre+reach*shape.Width), middle+shortestTrace))
	old, step := s.samples, s.stepAt(middle)
	s.samples = lorentzian.Window{Frequency: old.Frequency[:0], Value: old.Value[:0], Weight: old.Weight[:0],
		Order: 2, Narrowest: narrowest * step, Tolerance: 0.02, Room: old.Room}
	w := window{&s.samples, s, s.slice.whitening(shape.Width / step)}
	bin := (last-first)/windowSamples + 1
	share, gain := 1/float64(bin), math.Sqrt(float64(bin))
	for ; first+bin <= last+1; first += bin {
		frequency, value := 0.0, complex(0, 0)
		for j := first; j < first+bin; j++ {
			frequency, value = frequency+s.frequency[j], value+s.value[j]
		}
		w.Add(frequency*share, w.white.of(times(value, share)), s.weight[first+bin/2]*gain)
	}
	return w
}

// freedom is the misfit that noise alone gives.
func (w window) freedom() float64 {
	return float64(max(1, w.scan.parts()*(len(w.Value)-w.Order-1)-2))
}

// settle fits a peak from a shape, and again on a fitting window if its width turns out quite different. It returns nil
// if the peak leaves the window or turns into background. One that the trace's end cuts off is hidden.
func (s *scan) settle(shape lorentzian.Shape) *peak {
	const tries, different = 3, 1.6
	for try := 1; ; try++ {
		w := s.window(shape)
		fit, odd := w.fit(shape)
		found := fit.Lines[0].Shape
		if !w.holds(found) && !s.cutOff(found) || found.Width > s.widest {
			return nil
		}
		if try < tries && max(found.Width/shape.Width, shape.Width/found.Width) > different {
			shape = found
			continue
		}
		p := w.peak(&fit, 0)
		p.odd, p.hidden = odd, !w.holds(found)
		if p.Odd == 0 && p.snr > s.sure && p.Width > broadSamples*p.step {
			p.profile = w.profile(&fit)
		}
		return p
	}
}

// cutOff reports whether a shape lies at an end of the trace, and is too narrow to be the background's curve.
func (t *trace) cutOff(shape lorentzian.Shape) bool {
	const share = 4
	return t.inside(shape.Centre) < shape.Width && shape.Width < t.span()/share
}

// inside is how far a frequency lies from the nearer end of the trace.
func (t *trace) inside(frequency float64) float64 {
	return min(math.Abs(frequency-t.frequency[0]), math.Abs(frequency-t.frequency[len(t.frequency)-1]))
}

// fit adds a curved background and an odd part, and takes a Gaussian, where the data insist.
func (w window) fit(shape lorentzian.Shape) (fit lorentzian.Fit, odd oddness) {
	const strayed = 2.5 // times the width proposed
	w.Odd = w.scan.odd
	fit = w.Descend(shape)
	curvable := len(w.Value) >= 4*lorentzian.MostOrder && w.Frequency[len(w.Frequency)-1]-w.Frequency[0] > reach*shape.Width
	curve := func(from lorentzian.Shape) {
		if !curvable || w.Order == lorentzian.MostOrder || !w.misfits(&fit) && from != shape {
			return
		}
		w.Order = lorentzian.MostOrder
		if richer, gain := w.enriched(&fit, from); gain > insisted {
			fit = richer
		} else {
			w.Order = 2
		}
	}
	if line := fit.Lines[0].Shape; line.Width > strayed*shape.Width || !w.holds(line) {
		curve(shape) // the plain shape may have gone to stand in for the background
	}
	if w.Odd {
		curve(fit.Lines[0].Shape)
		return fit, odd
	}
	if w.isGaussian(&fit) {
		curve(fit.Lines[0].Shape)
		return fit, odd
	}
	curve(fit.Lines[0].Shape)
	even := fit
	w.Odd = true
	richer, gain := w.enriched(&even, even.Lines[0].Shape)
	odd = oddness{gain: gain, resonance: w.isResonance(&richer, gain)}
	if w.Odd = odd.resonance && gain > insisted; w.Odd {
		fit = richer
		curve(fit.Lines[0].Shape)
		odd.shift = fit.Lines[0].Centre - even.Lines[0].Centre
	}
	return fit, odd
}

// isGaussian replaces the fit and the window's shape, if a Gaussian gains more than an odd part would.
func (w window) isGaussian(fit *lorentzian.Fit) bool {
	const share = 0.08 // the most that it adds to what a Lorentzian explains
	if w.misfits(fit) && share*fit.Gain[0] > insisted*w.leastVariance(fit) {
		w.Gaussian = true
		if other, gain := w.enriched(fit, fit.Lines[0].Shape); gain > insisted {
			w.Gaussian, w.Odd = false, true
			_, oddGain := w.enriched(fit, fit.Lines[0].Shape)
			if w.Odd = false; oddGain < gain {
				w.Gaussian, *fit = true, other
				return true
			}
		}
	}
	w.Gaussian = false
	return false
}

// leastVariance is that of the noise that a fit's terms are judged against. Colour guards against false peaks. Where
// a peak is beyond doubt, the colour may well be a background or a shape that more terms would describe.
func (w window) leastVariance(fit *lorentzian.Fit) float64 {
	if fit.Gain[0] < 4*w.scan.sure*w.scan.sure {
		return 1
	}
	return min(1, math.Pow(w.white.same/w.scan.slice.whitening(1).same, 2))
}

// misfits reports whether a fit leaves more than noise is likely to.
func (w window) misfits(fit *lorentzian.Fit) bool {
	return fit.Misfit > w.leastVariance(fit)*(w.freedom()+math.Sqrt(w.freedom()))
}

// gain is how much lower a misfit is than a fit's, in variances of the residuals.
func (w window) gain(fit *lorentzian.Fit, misfit float64) float64 {
	return (fit.Misfit - misfit) / max(w.leastVariance(fit), misfit/w.freedom())
}

// enriched fits with the terms that were just added, and returns what they gain in variances of the residuals. It does
// not descend where they promise little.
func (w window) enriched(fit *lorentzian.Fit, from lorentzian.Shape) (richer lorentzian.Fit, gain float64) {
	richer = w.Solve(from)
	if gain = w.gain(fit, richer.Reachable()); gain < insisted/2 {
		return richer, gain
	}
	richer = w.Improve(richer)
	return richer, w.gain(fit, richer.Misfit)
}

func (w window) surplus(fit *lorentzian.Fit) float64 {
	return (fit.Misfit - w.freedom()) / math.Sqrt(2*w.freedom())
}

func (w window) holds(shape lorentzian.Shape) bool {
	margin := max(w.Narrowest/2, shape.Width/4)
	return shape.Centre > w.Frequency[0]+margin && shape.Centre < w.Frequency[len(w.Frequency)-1]-margin && shape.Width < w.scan.span()/2
}

// peak describes line k of a fit, in the map's own units.
func (w window) peak(fit *lorentzian.Fit, k int) *peak {
	const expected = 10 // the noise that is expected counts as much as so many more samples
	s, line, back := w.scan, fit.Lines[k], w.white.inverse()
	at := s.index(line.Centre)
	p := &peak{Line: lorentzian.Line{Shape: line.Shape, Height: back.of(line.Height), Odd: back.of(line.Odd), Gaussian: line.Gaussian},
		position: line.Centre, step: s.stepAt(at), surplus: w.surplus(fit), inside: s.inside(line.Centre)}
	p.excess = math.Sqrt((max(0, fit.Misfit) + expected) / (w.freedom() + expected))
	p.misshape = math.Sqrt((max(0, fit.Misfit)/w.leastVariance(fit) + expected) / (w.freedom() + expected))
	if p.sign = real(p.Height); s.m.Complex() {
		p.sign = dot(p.Height, cellOf(s.m, s.slice.index, s.column[at])-p.At(s.frequency[at]))
	}
	z := math.Copysign(math.Sqrt(fit.Gain[k]), real(p.Height))
	if p.surplus > misfitting {
		z /= w.burst(fit)
	}
	samples := p.Width / p.step
	p.snr = s.snr(complex(z, 0), samples)
	// Noise that makes a weak peak look narrow also makes it look exact, unless its line has told its width.
	weakness := 8.0
	if w.Leeway > 0 {
		weakness = 1.5
	}
	weakness = 1 + weakness/max(p.snr*p.snr, shown*shown)
	unresolved := 0.25 * p.step * max(0, min(1, (1.3-samples)/0.5))
	p.sigma = math.Hypot(min(weakness*max(1, p.excess)*fit.CentreError(k), p.Width), unresolved)
	return p
}

// burst is how many times rougher than expected a fit's residuals are, where that is beyond doubt. A wrong shape leaves
// smooth residuals, and a burst of noise does not.
func (w window) burst(fit *lorentzian.Fit) float64 {
	const doubt = 1.6
	steps, before := w.scan.work[:0], w.Value[0]-fit.At(w.Frequency[0])
	for j := 1; j < len(w.Value); j++ {
		residual := w.Value[j] - fit.At(w.Frequency[j])
		step := times(residual-before, w.Weight[j])
		steps, before = append(steps, dot(step, step)), residual
	}
	w.scan.work = steps
	ratio := math.Sqrt(spectrum.Median(steps, steps) / medianSquare(w.scan.m.Complex()) / float64(2*w.scan.parts()))
	if ratio > doubt {
		return ratio
	}
	return 1
}
