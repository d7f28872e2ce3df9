package lineshape

import (
	"context"
	"slices"

	"fluxtrace/internal/lines/delay"
	"fluxtrace/internal/parallel"
	"fluxtrace/internal/spectrum"
)

// Leftover returns the map without the given features, which are listed for each bias. Their heights are fitted.
func Leftover(ctx context.Context, m *spectrum.Map, features [][]Feature) (*spectrum.Map, error) {
	m = delay.Unwind(m)
	left := *m
	left.Signal, left.Imag = slices.Clone(m.Signal), slices.Clone(m.Imag)
	projectors := make([]projector, parallel.Workers(len(m.Bias)))
	return &left, parallel.For(ctx, len(m.Bias), func(worker, bias int) error {
		p := &projectors[worker]
		for _, w := range windowsOf(m.Frequency, features[bias]) {
			if !p.fitHeights(m, bias, features[bias], w) {
				continue
			}
			for n, k := range w.members {
				shape, height := features[bias][k].profile(m.Complex()), p.coefficient(len(p.columns)-len(w.members)+n)
				for j, frequency := range m.Frequency {
					value := height * shape.at(frequency)
					if left.Slice(bias)[j] -= real(value); m.Complex() {
						left.ImagSlice(bias)[j] -= imag(value)
					}
				}
			}
		}
		return nil
	})
}

// Nonlinearity says how well positions stand in for the map. Each trial moves the features, which are listed for
// each bias, by shifts[trial][bias][feature]. The answer for it is the log likelihood of the pixels, less what it
// would be if the shapes changed in proportion to their shifts, as positions with Gaussian errors take them to.
func Nonlinearity(ctx context.Context, m *spectrum.Map, features [][]Feature, shifts [][][]float64) ([]float64, error) {
	m = delay.Unwind(m)
	gaps := make([][]float64, len(m.Bias))
	projectors := make([]projector, parallel.Workers(len(m.Bias)))
	err := parallel.For(ctx, len(m.Bias), func(worker, bias int) error {
		p := &projectors[worker]
		gaps[bias] = make([]float64, len(shifts))
		for _, w := range windowsOf(m.Frequency, features[bias]) {
			if p.fitHeights(m, bias, features[bias], w) {
				for trial := range shifts {
					gaps[bias][trial] += p.nonlinearity(features[bias], w, shifts[trial][bias])
				}
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	total := make([]float64, len(shifts))
	for _, gap := range gaps {
		for trial := range total {
			total[trial] += gap[trial]
		}
	}
	return total, nil
}

// nonlinearity is that of one window, whose heights have been fitted.
func (p *projector) nonlinearity(features []Feature, w window, shifts []float64) float64 {
	exact, linear := slices.Clone(p.residual), slices.Clone(p.residual)
	for n, k := range w.members {
		height, moved := p.coefficient(len(p.columns)-len(w.members)+n), features[k]
		moved.Centre += shifts[k]
		before, after := features[k].profile(p.isComplex), moved.profile(p.isComplex)
		for j, frequency := range p.frequency {
			at := before.jet(frequency)
			exact[j] -= height * (after.at(frequency) - at.value)
			linear[j] -= height * scaled(at.byCentre, shifts[k])
		}
	}
	return (p.squaresLeft(linear) - p.squaresLeft(exact)) / (2 * p.variance())
}

// squaresLeft is the sum of squares of what the basis leaves of a vector, where all columns are the basis.
func (p *projector) squaresLeft(vector []complex128) float64 {
	products := make([]complex128, len(p.columns))
	for k, column := range p.columns {
		if p.swept[k] {
			products[k] = p.dot(column, vector)
		}
	}
	squares := real(p.dot(vector, vector))
	for a := range products {
		for b := range products {
			squares -= along(products[a], p.product(a, b)*products[b])
		}
	}
	return squares
}

// fitHeights solves a window for its background and its features' heights, which are the last columns. It reports
// whether that could be done.
func (p *projector) fitHeights(m *spectrum.Map, bias int, features []Feature, w window) bool {
	if p.load(m, bias, w, nil); len(p.signal) < 2+len(w.members)+spareFreedom {
		return false
	}
	p.addPolynomials(0, p.backgroundTerms(features, w))
	for _, k := range w.members {
		p.addShape(features[k])
	}
	p.solve(len(p.columns))
	return p.freedom() > 0 && p.variance() > 0
}
