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
			r.Shapes[line] = Shape{Width: spectrum.Median(widths[line], nil), SNR: spectrum.Median(heights[line], nil),
				Skew: s.skews[line].angle, Misfit: stacks[line].misfit(s.projectors[0].parts())}
		}
	}
	return nil
}

const stackWidths, binsPerWidth = 3, 3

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
	const chance = 1e-4
	var chiSquared, freedom, largest float64
	for _, bin := range s {
		if bin.weight > 0 {
			chiSquared, freedom = chiSquared+squared(bin.sum)/bin.weight, freedom+parts
			largest = max(largest, cmplx.Abs(bin.sum)/bin.weight-1/math.Sqrt(bin.weight))
		}
	}
	if freedom == 0 || (distuv.ChiSquared{K: freedom}).Survival(chiSquared) > chance {
		return 0
	}
	return largest
}
