package lineshape

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"fluxtrace/physics/fit"
)

// A Coupling adds a share of another point's residual to a point's own, which makes the two independent.
type Coupling struct {
	Point, Other int
	Share        float64
}

// A Mix combines points into observations whose errors are independent.
type Mix struct {
	Couplings []Coupling
	commons   []common
}

// A common is an error that many points share. The mix measures it, and takes most of it out of each point.
type common struct{ measure, remove []float64 }

// Share allows for one more error, of which each point has the given amount. Sigma holds the errors of the mixed
// points, which stay as they are; an infinite one leaves its point out.
func (m *Mix) Share(amounts, sigma []float64) {
	mixed := m.Apply(amounts, 1)
	c := common{measure: make([]float64, len(mixed)), remove: mixed}
	for k, amount := range mixed {
		c.measure[k] = amount / (sigma[k] * sigma[k])
	}
	// Along this one pattern the variance is 1 + power times what sigma says, so it shrinks by the root of that.
	if power := floats.Dot(c.measure, mixed); power > 0 {
		floats.Scale((1-1/math.Sqrt(1+power))/power, c.remove)
		m.commons = append(m.commons, c)
	}
}

// Apply mixes rows, each of which belongs to a point and has so many columns.
func (m Mix) Apply(rows []float64, columns int) []float64 {
	mixed := slices.Clone(rows)
	for _, c := range m.Couplings {
		floats.AddScaled(mixed[c.Point*columns:][:columns], c.Share, rows[c.Other*columns:][:columns])
	}
	for _, c := range m.commons {
		shared := make([]float64, columns)
		for k, weight := range c.measure {
			floats.AddScaled(shared, weight, mixed[k*columns:][:columns])
		}
		for k, share := range c.remove {
			floats.AddScaled(mixed[k*columns:][:columns], -share, shared)
		}
	}
	return mixed
}

// Model turns a model of the points into one of the mixed points.
func (m Mix) Model(model fit.Model) fit.Model {
	return func(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
		frequencies, jacobian, err := model(ctx, values, wrt)
		if err != nil {
			return nil, nil, err
		}
		if jacobian != nil {
			jacobian = mat.NewDense(len(frequencies), len(wrt), m.Apply(jacobian.RawMatrix().Data, len(wrt)))
		}
		return m.Apply(frequencies, 1), jacobian, nil
	}
}
