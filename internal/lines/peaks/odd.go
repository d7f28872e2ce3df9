package peaks

import (
	"math"

	"fluxtrace/internal/lines/lorentzian"
	"fluxtrace/internal/spectrum"
)

// An oddness is what an odd part would add to a fit.
type oddness struct {
	gain      float64 // the misfit that it takes away, in variances of the residuals
	resonance bool    // it is like a resonance's
	shift     float64 // that it gave the centre, if it was taken
}

// isResonance tells a resonance's odd part from that of a line which is only lopsided, whose centre such a fit would
// put beyond its summit. In a complex signal the odd part is as large as the even one, and at a right angle to it. In
// a real signal it must account for most of the misfit.
func (w window) isResonance(fit *lorentzian.Fit, gain float64) bool {
	if !w.scan.m.Complex() {
		return gain > w.freedom()*(1-w.leastVariance(fit)*w.freedom()/fit.Misfit)
	}
	back := w.white.inverse()
	return math.Abs(imag(back.of(fit.Lines[0].Odd)/back.of(fit.Lines[0].Height))) > 0.5
}

// mostlyOdd reports whether the typical peak has an odd part. If only the clearest cases were given one, the others
// would be placed off their centres.
func (f *finder) mostlyOdd() bool {
	var gains []float64
	for _, list := range f.bySlice() {
		for _, p := range list {
			switch {
			case p.snr < f.sure || p.hidden:
			case p.odd.resonance:
				gains = append(gains, p.odd.gain)
			default:
				gains = append(gains, 0)
			}
		}
	}
	// Chance gives each part a mean gain of 1, and a median below that.
	const typical = 2.5
	return spectrum.Median(gains, gains) > typical*float64(f.parts())
}

// allowForLopsidedness widens the errors of even peaks by the share of their widths that the sharpest of them are
// typically lopsided by. A drive whose strength ripples with frequency shifts a line so, whatever its SNR.
func (f *finder) allowForLopsidedness(bySlice [][]*peak) {
	const (
		sharp, fewest = 20, 12 // a peak's width over its error; how many such it takes
		// hidden is how much more of an odd part goes into the centre than shows beside it, in squares.
		hidden = 1.5
		// most is what a ripple does. More is the line's own shape, which shifts all its points alike.
		most = 0.03
	)
	var squares []float64
	for _, list := range bySlice {
		for _, p := range list {
			if share := p.sigma / p.Width; p.odd.gain != 0 && p.Odd == 0 && sharp*share < 1 {
				squares = append(squares, share*share*(p.odd.gain/medianSquare(f.m.Complex())-float64(f.parts())))
			}
		}
	}
	share := 0.0
	if len(squares) >= fewest {
		share = min(math.Sqrt(hidden*max(0, spectrum.Median(squares, squares))), most)
	}
	for _, list := range bySlice {
		for _, p := range list {
			if p.sigma = math.Hypot(p.sigma, share*p.Width); !f.m.Complex() && !f.odd {
				// Among even lines, a Fano shape may as well be an even line with a shoulder.
				p.sigma = math.Hypot(p.sigma, p.odd.shift/2)
			}
		}
	}
}
