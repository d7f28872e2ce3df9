package lineshape

import (
	"context"
	"math"
	"math/cmplx"

	"gonum.org/v1/gonum/stat/distuv"

	"fluxtrace/internal/spectrum"
)

func (s *state) describe(ctx context.Context, r *Result) error {
	r.Shapes = make([]Shape, s.Lines)
	var scatters []float64
	widths, heights, inlier := make([][]float64, s.Lines), make([][]float64, s.Lines), map[Place]bool{}
	for k, p := range r.Points {
		scatters = append(scatters, math.Sqrt(s.scatter.variance(s.slope(p.Place))))
		if inlier[p.Place] = r.Fit.Inlier[k]; r.Fit.Inlier[k] {
			widths[p.Line], heights[p.Line] = append(widths[p.Line], p.Width), append(heights[p.Line], p.SNR)
		}
	}
	r.Scatter = spectrum.Median(scatters, scatters)
	stacks := make([]stack, s.Lines)
	for bias := range s.slices {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.look(&s.projectors[0], bias, false, func(v *view) {
			r.Strays += len(v.strays)
			for _, k := range v.window.members {
				if at := (Place{v.lines[k], bias}); inlier[at] {
					stacks[at.Line].add(v.projector, v.features[k], s.cell(at))
				}
			}
		})
	}
	for line := range r.Shapes {
		if widths[line] != nil {
			width, skew := spectrum.Median(widths[line], nil), s.skews[line].angle
			parts, turned := 1.0, 0.0
			if s.Map.Complex() {
				parts, turned = 2, math.Abs(math.Sin(skew))
			}
			misfit := stacks[line].misfit(parts)
			r.Shapes[line] = Shape{Width: width, SNR: spectrum.Median(heights[line], nil), Skew: skew, Misfit: misfit,
				Shift: width * max(shiftPerMisfit*misfit, shiftPerLopsided*stacks[line].lopsided(turned))}
		}
	}
	return nil
}

const stackWidths, binsPerWidth = 3, 3

// These turn a misfit into an error of the position, in widths. Most of a lopsided fault goes into the position, and
// only the rest shows. A shape that is wrong in any other way still leaves in doubt where its centre is.
const shiftPerLopsided, shiftPerMisfit = 2, 0.5

// A stack averages the residuals along a line, by their distance from it and as shares of its height. A wrong
// shape, or a faint companion that no single slice shows, adds up in it.
type stack [2 * stackWidths * binsPerWidth]struct {
	sum    complex128
	weight float64
}

func (s *stack) add(p *projector, f Feature, c *cell) {
	for j, frequency := range p.frequency {
		if bin := ((frequency-f.Centre)/f.Width + stackWidths) * binsPerWidth; bin >= 0 && bin < float64(len(s)) {
			s[int(bin)].sum += scaled(cmplx.Conj(c.weight)*p.residual[j], 1/c.noise)
			s[int(bin)].weight += squared(c.weight) / c.noise
		}
	}
}

// misfit is the largest mean residual beyond its noise, or zero if noise explains them all.
func (s *stack) misfit(parts float64) float64 {
	var means []reading
	for bin := range s {
		means = append(means, s.mean(bin))
	}
	return chiSquaredExcess(means, parts)
}

// lopsided is the same for the part of the residuals that could shift a line: that which differs between its two
// flanks. Where the shape's dispersive part is turned into the imaginary one, by that share, it is the reverse there.
func (s *stack) lopsided(turned float64) float64 {
	var odd, even []reading
	for bin := range len(s) / 2 {
		below, above := s.mean(bin), s.mean(len(s)-1-bin)
		variance := (below.variance + above.variance) / 4
		odd = append(odd, reading{complex(real(above.value-below.value)/2, 0), variance})
		even = append(even, reading{complex(imag(above.value+below.value)/2, 0), variance})
	}
	return max(chiSquaredExcess(odd, 1), turned*chiSquaredExcess(even, 1))
}

func (s *stack) mean(bin int) reading {
	if !(s[bin].weight > 0) {
		return missing
	}
	return reading{scaled(s[bin].sum, 1/s[bin].weight), 1 / s[bin].weight}
}

func chiSquaredExcess(readings []reading, parts float64) float64 {
	const chance = 1e-4
	var chiSquared, freedom, largest float64
	for _, r := range readings {
		if r.known() {
			chiSquared, freedom = chiSquared+squared(r.value)/r.variance, freedom+parts
			largest = max(largest, cmplx.Abs(r.value)-math.Sqrt(r.variance))
		}
	}
	if freedom == 0 || (distuv.ChiSquared{K: freedom}).Survival(chiSquared) > chance {
		return 0
	}
	return largest
}
