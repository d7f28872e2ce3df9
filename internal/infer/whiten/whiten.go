// Package whiten turns points whose errors are correlated into observations whose errors are independent.
package whiten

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

// A Transform combines points into observations whose errors are independent.
type Transform struct {
	Couplings []Coupling
	commons   []common
}

// A common is an error that many points share. The transform measures it, and takes most of it out of each point.
type common struct{ measure, remove []float64 }

// Share allows for one more error, of which each point has the given amount. Sigma holds the errors of the whitened
// points, which stay as they are; an infinite one leaves its point out.
func (w *Transform) Share(amounts, sigma []float64) {
	white := w.Apply(amounts, 1)
	c := common{measure: make([]float64, len(white)), remove: white}
	for k, amount := range white {
		c.measure[k] = amount / (sigma[k] * sigma[k])
	}
	// Along this one pattern the variance is 1 + power times what sigma says, so it shrinks by the root of that.
	if power := floats.Dot(c.measure, white); power > 0 {
		floats.Scale((1-1/math.Sqrt(1+power))/power, c.remove)
		w.commons = append(w.commons, c)
	}
}

// Apply whitens rows, each of which belongs to a point and has so many columns.
func (w Transform) Apply(rows []float64, columns int) []float64 {
	white := slices.Clone(rows)
	for _, c := range w.Couplings {
		floats.AddScaled(white[c.Point*columns:][:columns], c.Share, rows[c.Other*columns:][:columns])
	}
	for _, c := range w.commons {
		shared := make([]float64, columns)
		for k, weight := range c.measure {
			floats.AddScaled(shared, weight, white[k*columns:][:columns])
		}
		for k, share := range c.remove {
			floats.AddScaled(white[k*columns:][:columns], -share, shared)
		}
	}
	return white
}

// Model turns a model of the points into one of the whitened points.
func (w Transform) Model(model fit.Model) fit.Model {
	return func(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
		frequencies, jacobian, err := model(ctx, values, wrt)
		if err != nil {
			return nil, nil, err
		}
		if jacobian != nil {
			jacobian = mat.NewDense(len(frequencies), len(wrt), w.Apply(jacobian.RawMatrix().Data, len(wrt)))
		}
		return w.Apply(frequencies, 1), jacobian, nil
	}
}
