package infer

import (
	"cmp"
	"math"
	"slices"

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
	own := s.Estimates()
	bent, disputed := s.bendsEverywhere(own), s.disputedParams()
	for q, gradient := range s.gradients(best, at) {
		e := &estimates[q]
		e.Stderr = s.Errors.Of(gradient)
		// A valley that was not followed spares only what it moves by less than a rival may.
		e.Undetermined = bent && sigmas*e.Stderr > rivalShare*e.Size
		e.judge()
		e.Disputed = slices.ContainsFunc(disputed, func(i int) bool {
			return math.Abs(gradient[i])*own[i].Size > rivalShare*e.Size
		})
	}
}

// disputedParams lists the positions of the parameters that another model does not bear out.
func (s *Solution) disputedParams() (positions []int) {
	lines := s.LinesDisputed()
	for i, spec := range s.Circuit.Params() {
		if slices.Contains(s.Disputed, cmp.Or(spec.CopyOf, spec.Name)) || lines && spec.Role == physics.RoleElement {
			positions = append(positions, i)
		}
	}
	return positions
}

// LinesDisputed reports whether another model gives a derived frequency, such as f01_max, another value. It then takes
// the points for other lines, so that not even a measured frequency is known by its name.
func (s *Solution) LinesDisputed() bool {
	return s.Disputed != nil && slices.ContainsFunc(s.DerivedNear(s.Values), func(q physics.Quantity) bool {
		return q.Unit == "GHz" && slices.Contains(s.Disputed, q.Name)
	})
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
