package predict

import (
	"context"
	"math"

	"fluxtrace/internal/infer"
)

// A pointMeter finds the quantities that take solves of their own, and so are given only at working points.
type pointMeter struct {
	curvatures  []*curvature
	dispersions []*dispersion
}

func (m *meter) newPointMeter(ctx context.Context, at spot, tolerance float64) (p pointMeter, err error) {
	if p.curvatures, err = m.newCurvatures(ctx, at); err != nil {
		return p, err
	}
	p.dispersions, err = m.newDispersions(ctx, at, tolerance)
	return p, err
}

func (p pointMeter) read(ctx context.Context, at spot) (row []infer.Estimate, err error) {
	for _, c := range p.curvatures {
		e, err := c.read(ctx, at)
		if err != nil {
			return nil, err
		}
		row = append(row, e)
	}
	for _, d := range p.dispersions {
		e, err := d.read(ctx, at)
		if err != nil {
			return nil, err
		}
		row = append(row, e)
	}
	return row, nil
}

// qualify adds what the method leaves open to a row that ends with those of read.
func (p pointMeter) qualify(row []infer.Estimate) {
	row = row[len(row)-len(p.curvatures)-len(p.dispersions):]
	for k, c := range p.curvatures {
		row[k].Undetermined = row[k].Undetermined || c.rough
		if c.share > settledCurvature && !c.rough {
			row[k].Stderr = math.Hypot(row[k].Stderr, c.share*row[k].Size)
		}
	}
	row = row[len(p.curvatures):]
	for k, d := range p.dispersions {
		row[k] = withResolution(row[k], d.resolution)
	}
}
