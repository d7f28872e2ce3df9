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
// Its two lists cover only the points that it touches, which start at from and are mostly one line of one scan.
type common struct {
	from            int
	measure, remove []float64
}

// Share allows for one more error, of which each point has the given amount. Sigma holds the errors of the whitened
// points, which stay as they are; an infinite one leaves its point out.
func (w *Transform) Share(amounts, sigma []float64) {
	white := w.coupled(amounts, 1)
	from, to := 0, len(white)
	for from < to && white[from] == 0 {
		from++
	}
	for from < to && white[to-1] == 0 {
		to--
	}
	for _, c := range w.commons {
		if end := c.from + len(c.remove); c.from < to && from < end {
			c.apply(white, []float64{0})
			from, to = min(from, c.from), max(to, end)
		}
	}
	c := common{from: from, measure: make([]float64, to-from), remove: slices.Clone(white[from:to])}
	for k, amount := range c.remove {
		c.measure[k] = amount / (sigma[from+k] * sigma[from+k])
	}
	// Along this one pattern the variance is 1 + power times what sigma says, so it shrinks by the root of that.
	if power := floats.Dot(c.measure, c.remove); power > 0 {
		floats.Scale((1-1/math.Sqrt(1+power))/power, c.remove)
		w.commons = append(w.commons, c)
	}
}

// Apply whitens rows, each of which belongs to a point and has so many columns.
func (w Transform) Apply(rows []float64, columns int) []float64 {
	white, shared := w.coupled(rows, columns), make([]float64, columns)
	for _, c := range w.commons {
		c.apply(white, shared)
	}
	return white
}

func (w Transform) coupled(rows []float64, columns int) []float64 {
	white := slices.Clone(rows)
	for _, c := range w.Couplings {
		floats.AddScaled(white[c.Point*columns:][:columns], c.Share, rows[c.Other*columns:][:columns])
	}
	return white
}

// apply is given room for one row.
func (c common) apply(rows, shared []float64) {
	columns := len(shared)
	clear(shared)
	for k, weight := range c.measure {
		floats.AddScaled(shared, weight, rows[(c.from+k)*columns:][:columns])
	}
	for k, share := range c.remove {
		floats.AddScaled(rows[(c.from+k)*columns:][:columns], -share, shared)
	}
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
