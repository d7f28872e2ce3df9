package lineshape

import "math"

// A Feature is one line shape in one slice. Frequencies are in GHz.
type Feature struct {
	Centre float64
	Width  float64 // full, at half maximum
	// Skew, in radians, mixes the dispersive curve into the Lorentzian. In a real map that gives a Fano line. In a
	// complex map it is mixed in at a right angle, so that ±π/4 is a resonance's circle.
	Skew float64
}

// A profile evaluates a feature of unit height.
type profile struct {
	centre, scale float64 // scale turns a frequency into half widths
	even          float64
	odd           complex128
	// The same weights for the derivative by Skew.
	evenTurned float64
	oddTurned  complex128
}

func (f Feature) profile(isComplex bool) profile {
	sin, cos := math.Sincos(f.Skew)
	axis := complex(1, 0)
	if isComplex {
		axis = 1i
	}
	return profile{centre: f.Centre, scale: 2 / f.Width, even: cos, odd: scaled(axis, sin), evenTurned: -sin, oddTurned: scaled(axis, cos)}
}

func (p *profile) mix(even, odd float64) complex128 {
	return complex(p.even*even, 0) + scaled(p.odd, odd)
}

func (p *profile) at(frequency float64) complex128 {
	x := (frequency - p.centre) * p.scale
	l := 1 / (1 + x*x)
	return p.mix(l, x*l)
}

// A jet is a profile's value with its derivatives.
type jet struct {
	value    complex128
	byCentre complex128
	byWidth  complex128 // by its logarithm
	bySkew   complex128
	bend     complex128 // twice by the centre
}

func (p *profile) jet(frequency float64) jet {
	x := (frequency - p.centre) * p.scale
	l := 1 / (1 + x*x)
	slope := p.mix(-2*x*l*l, (1-x*x)*l*l)
	return jet{
		value: p.mix(l, x*l), byCentre: scaled(slope, -p.scale), byWidth: scaled(slope, -x),
		bySkew: complex(p.evenTurned*l, 0) + scaled(p.oddTurned, x*l),
		bend:   scaled(p.mix(6*x*x-2, 2*x*(x*x-3)), l*l*l*p.scale*p.scale),
	}
}

func scaled(z complex128, by float64) complex128 { return complex(real(z)*by, imag(z)*by) }

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// along is the real inner product of two complex numbers.
func along(a, b complex128) float64 { return real(a)*real(b) + imag(a)*imag(b) }

func clamp(value, limit float64) float64 { return max(-limit, min(limit, value)) }
