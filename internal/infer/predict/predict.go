// Package predict says what a circuit does at chosen working points and along a sweep, with the errors that a fit or a
// posterior leaves.
package predict

import (
	"context"
	"math"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// roundingShare is the share of a quantity's size below which a value or an error is only rounding.
const roundingShare = 1e-9

// A Predictor holds a circuit and what is known of its errors.
type Predictor struct {
	// Experiment gives the circuit, its values and the scans' units. Without a Solution, its Truncation holds only
	// what the recipe gave.
	*infer.Experiment
	// Solution is nil for values that are exact.
	Solution *infer.Solution
	// Draws are values from the Solution's posterior, or nil.
	Draws [][]float64
	// Doubts gathers what to know of the predictions so far.
	Doubts []doubt.Doubt
}

// An effort says how much work one kind of prediction is worth.
type effort struct {
	tolerance float64 // of the truncation, in GHz
	draws     int     // the most of a posterior's to use
}

// efforts returns those for a working point and for a sweep. A dispersive shift can be a few kHz, so a cheap point is
// solved to 0.1 kHz. The spread of n draws is good to 1/√2n: 2% for 1000, and 13% for 32.
func (p *Predictor) efforts() (point, sweep effort) {
	if p.Circuit.Model.Traits().Cost == physics.CostLow {
		return effort{1e-7, 1000}, effort{infer.LineTolerance, 100}
	}
	return effort{infer.LineTolerance, 100}, effort{infer.LineTolerance, 32}
}

// A reading is the same list of quantities at any values. One that does not exist at those values is NaN.
type reading func(values []float64) ([]infer.Estimate, error)

// estimate takes a reading at the best values, and gives it errors.
func (p *Predictor) estimate(ctx context.Context, read reading, work effort) ([]infer.Estimate, error) {
	estimates, err := read(p.Values)
	if err != nil {
		return nil, err
	}
	at := func(values []float64) []float64 {
		moved := slices.Repeat([]float64{math.NaN()}, len(estimates))
		// Where the model fails, nothing exists.
		if found, err := read(values); err == nil && len(found) == len(moved) {
			for q, e := range found {
				moved[q] = e.Value
			}
		}
		return moved
	}
	if p.Solution != nil && len(estimates) > 0 {
		p.Solution.Foresee(estimates, at)
		p.redraw(estimates, at, work.draws)
	}
	for q := range estimates {
		e := &estimates[q]
		if e.Stderr < roundingShare*e.Size {
			e.Stderr = 0
		}
		if math.Abs(e.Value) < roundingShare*e.Size {
			e.Value = 0
		}
	}
	return estimates, ctx.Err()
}

// redraw takes the estimates from draws that are spread evenly over all the chains.
func (p *Predictor) redraw(estimates []infer.Estimate, at func([]float64) []float64, most int) {
	count := min(most, len(p.Draws))
	if count == 0 {
		return
	}
	columns := make([][]float64, len(estimates))
	for n := range count {
		for q, value := range at(p.Draws[n*len(p.Draws)/count]) {
			columns[q] = append(columns[q], value)
		}
	}
	for q := range estimates {
		estimates[q].Redraw(columns[q])
	}
}

// DrawsUsed returns how many draws stand behind a working point.
func (p *Predictor) DrawsUsed() int {
	point, _ := p.efforts()
	return min(point.draws, len(p.Draws))
}

// Raise adds the doubts that are new.
func (p *Predictor) Raise(doubts ...doubt.Doubt) {
	for _, d := range doubts {
		if !slices.ContainsFunc(p.Doubts, func(other doubt.Doubt) bool { return other.Text == d.Text }) {
			p.Doubts = append(p.Doubts, d)
		}
	}
}

// sized is a value with what its error is large or small against: its own size, or least where zero is a fair value.
func sized(name, unit string, value, least float64) infer.Estimate {
	return infer.Estimate{Quantity: physics.Quantity{Name: name, Unit: unit, Value: value}, Size: max(math.Abs(value), least)}
}

// existing drops the quantities that have no value.
func existing(estimates []infer.Estimate) []infer.Estimate {
	return slices.DeleteFunc(estimates, func(e infer.Estimate) bool { return !finite(e.Value) })
}

func finite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }
