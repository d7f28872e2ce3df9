package peaks

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/spectrum"
)

// A plane is one filter's whitened responses over the whole map, with zero where nothing was measured.
type plane struct {
	scale int
	z     [][]complex64
	bias  []float64 // in typical steps
	// overlap is how many neighbouring slices share their noise.
	overlap float64
	tails   float64 // by which the responses were divided
}

func (f *finder) newPlanes() []plane {
	steps, bias := make([]float64, len(f.m.Bias)), make([]float64, len(f.m.Bias))
	for i := range steps {
		steps[i] = f.m.Bias[max(i, min(1, len(steps)-1))] - f.m.Bias[max(0, i-1)]
	}
	step, scales := cmp.Or(spectrum.Median(steps, steps), 1), 0
	for i, s := range f.slices {
		bias[i], scales = (f.m.Bias[i]-f.m.Bias[0])/step, max(scales, len(s.colour))
	}
	planes := make([]plane, scales)
	for scale := range planes {
		planes[scale] = plane{scale: scale, bias: bias}
		cells := len(f.m.Frequency)/binAt(scale) + 1
		planes[scale].z = slices.Collect(slices.Chunk(make([]complex64, cells*len(bias)), cells))
	}
	return planes
}

// fill sets the slice's row of each plane.
func (s *scan) fill(planes []plane) {
	for k := range s.slice.traces {
		t := &s.slice.traces[k]
		for scale, responses := range s.filter.respond(t) {
			row, bin, samples := planes[scale].z[s.slice.index], binAt(scale), samplesAt(scale)
			white, shift := s.slice.whitening(samples), max(0, scale-1)
			for j, z := range responses {
				z = white.of(z) * s.slice.facing
				if s.skew*real(z) > 0 && math.Abs(real(z)) > 1 {
					z = complex(math.Copysign(s.gaussian(real(z), samples), real(z)), 0)
				}
				if power := dot(z, z); power > s.sure*s.sure {
					z = times(z, s.sure/math.Sqrt(power)) // what is stronger and was not taken is no line
				}
				row[t.column[j*bin+bin/2]>>shift] = complex64(z)
			}
			// What a peak leaves in its own place follows its line, and is no other.
			for _, p := range t.peaks {
				if samples*p.step < 2*p.Width {
					clear(row[t.column[t.index(p.Centre-p.Width)]>>shift : t.column[t.index(p.Centre+p.Width)]>>shift])
				}
			}
		}
	}
}

// tame scales down a plane whose noise has heavier tails than a Gaussian's.
func (p *plane) tame(isComplex bool) {
	const share, samples = 0.02, 8000
	var powers []float64
	cells := len(p.z[0])
	stride := 1 + cells*len(p.z)/samples
	for i, row := range p.z {
		for cell := i % stride; cell < cells; cell += stride {
			if z := complex128(row[cell]); z != 0 {
				powers = append(powers, dot(z, z))
			}
		}
	}
	// Faint lines raise the tails a little too.
	const lines = 1.1
	p.tails = max(1, math.Sqrt(spectrum.Quantile(powers, 1-share)/exceeded(share, isComplex))/lines)
	for _, row := range p.z {
		for cell := 0; p.tails > 1 && cell < cells; cell++ {
			row[cell] *= complex(float32(1/p.tails), 0)
		}
	}
}

// exceeded is the squared size that whitened noise exceeds with some chance.
func exceeded(chance float64, isComplex bool) float64 {
	if isComplex {
		return -2 * math.Log(chance)
	}
	return 2 * math.Pow(math.Erfcinv(chance), 2)
}

// measureOverlap sums the correlations between slices, as far as they are clear. A picture that was enlarged has
// them, as does a map that was smoothed or that has a ripple.
func (p *plane) measureOverlap() {
	const farthest, samples, clearly = 12, 8000, 3
	cells := len(p.z[0])
	stride := 1 + cells*len(p.z)/samples
	p.overlap = 1
	for lag := 1; lag <= min(farthest, len(p.z)/2); lag++ {
		var agreement, count float64
		for i := lag; i < len(p.z); i++ {
			for cell := i % stride; cell < cells; cell += stride {
				a, b := p.z[i][cell], p.z[i-lag][cell]
				for _, product := range [2]float32{real(a) * real(b), imag(a) * imag(b)} {
					if product != 0 {
						agreement, count = agreement+math.Copysign(1, float64(product)), count+1
					}
				}
			}
		}
		if agreement <= clearly*math.Sqrt(count) {
			return
		}
		// Signs make this blind to the lines, and give a Gaussian's correlation so.
		correlation := math.Sin(math.Pi / 2 * agreement / count)
		if p.overlap += 2 * correlation; lag == farthest {
			p.overlap += correlation * float64(len(p.z)-2*lag) // what lasts so far, all slices share
		}
	}
}

// erase takes a faint peak's responses out of the planes.
func (s *scan) erase(p *peak, planes []plane) {
	const around = 16 // widths, beyond which it has none to speak of
	// The piece starts on a boundary of the bins of every filter that fits into it.
	block := 1 << int(math.Log2(around*max(1, p.Width/p.step)))
	first, end := s.index(p.Centre-around*p.Width)/block*block, s.index(p.Centre+around*p.Width)+1
	alone := trace{weight: s.weight[first:end], value: s.piece[:0]}
	for _, frequency := range s.frequency[first:end] {
		alone.value = append(alone.value, p.At(frequency))
	}
	s.piece = alone.value
	for scale, responses := range s.filter.respond(&alone) {
		row, bin, white := planes[scale].z[s.slice.index], binAt(scale), s.slice.whitening(samplesAt(scale))
		turn := times(s.slice.facing, 1/planes[scale].tails)
		for j, z := range responses {
			row[s.column[first+j*bin+bin/2]/bin] -= complex64(white.of(z) * turn)
		}
	}
}
