package infer

import (
	"math"

	"fluxtrace/physics"
)

// Foresee is Propagate for many quantities that bring their own Size. It fills in the rest of each estimate. The
// function gives all of them at other values, with NaN for one that does not exist there.
func (s *Solution) Foresee(estimates []Estimate, at func(values []float64) []float64) {
	best := make([]physics.Quantity, len(estimates))
	for q, e := range estimates {
		best[q] = e.Quantity
	}
	for _, rival := range s.rivals() {
		for q, value := range at(rival.values) {
			if math.IsNaN(value) {
				estimates[q].Rivalry = math.Inf(1)
			} else {
				estimates[q].meet(value-best[q].Value, rival)
			}
		}
	}
	bent := s.bendsEverywhere(s.Estimates())
	for q, gradient := range s.gradients(best, at) {
		e := &estimates[q]
		e.Stderr = s.Errors.Of(gradient)
		// A valley that was not followed spares only what it moves by less than a rival may.
		e.Undetermined = bent && sigmas*e.Stderr > rivalShare*e.Size
		e.judge()
	}
}

// Redraw takes the value and the error of a foreseen quantity from its draws. One that some draws lack is undetermined.
func (e *Estimate) Redraw(draws []float64) {
	for _, draw := range draws {
		if !finite(draw) {
			e.Undetermined = true
			return
		}
	}
	*e = Summarise(*e, draws, len(draws)).Estimate
}
