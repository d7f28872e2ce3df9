package stages

import (
	"math"
	"slices"

	"fluxtrace/internal/infer/lineshape"
)

// observations restates a fit's points as independent Gaussian observations that tell what they told the fit. The mix
// turns the model's frequencies into those.
func (d *fitData) observations() (mix lineshape.Mix, observed, sigma []float64) {
	for _, c := range d.Couplings {
		mix.Couplings = append(mix.Couplings, lineshape.Coupling(c))
	}
	observed, sigma = make([]float64, len(d.Sigma)), slices.Clone(d.Sigma)
	for i, p := range d.Points.List {
		// Each point pulls on the best fit as hard as it did under the loss, so the posterior peaks there.
		switch observed[i] = p.Frequency; {
		case d.Weight != nil && d.Inlier[i]:
			observed[i] -= (1 - d.Weight[i]) * d.Residual[i]
		case d.Weight != nil:
			sigma[i] /= math.Sqrt(d.Weight[i])
		case !d.Inlier[i]:
			sigma[i] = math.Inf(1)
		}
	}
	for _, line := range lineNames(d.Points.List) {
		amounts := make([]float64, len(sigma))
		for i, p := range d.Points.List {
			if p.Line == line {
				amounts[i] = d.Shifts[line]
			}
		}
		mix.Share(amounts, sigma)
	}
	return mix, mix.Apply(observed, 1), sigma
}

// lessShifts takes from each point's move what a shift of its whole line would take up.
func (d *fitData) lessShifts(moves []float64) []float64 {
	uncoupled := *d
	uncoupled.Couplings = nil
	mix, _, _ := uncoupled.observations()
	return mix.Apply(moves, 1)
}

// commonError is that of the mean of all a fit's points. A shift of all the lines matters once it nears that.
func (d *fitData) commonError() float64 {
	information := 0.0
	for _, sigma := range d.Sigma {
		information += 1 / (sigma * sigma)
	}
	return 1 / math.Sqrt(information)
}
