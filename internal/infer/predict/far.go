package predict

import (
	"math"
	"slices"

	"fluxtrace/internal/infer"
)

const (
	// farthestFitted is how many quanta from its scan a fit predicts. Further out, the steps by which errors are
	// carried are no longer small beside a period, and can land on an equal point of another one.
	farthestFitted = 1e3
	// farthestExact is how many quanta a number holds before it loses the millionths of one.
	farthestExact = 1e9
)

// markFar leaves a row undetermined where it lies so far from the scan that its place in the period is lost.
func (s *scan) markFar(row []infer.Estimate, values []float64, bias float64) {
	if !s.lost(row, values, bias) {
		return
	}
	for q, e := range row {
		if e.Name != biasName {
			row[q].Undetermined = true
		}
	}
}

func (s *scan) lost(row []infer.Estimate, values []float64, bias float64) bool {
	for _, drive := range s.drives(values, bias) {
		if math.Abs(drive.Value) > farthestExact {
			return true
		}
	}
	periods := max(s.low-bias, bias-s.high) / s.stride(values)
	if s.Solution == nil || periods < 1 {
		return false
	}
	// At a sweet spot a line has no error to first order, however vague the flux is.
	rates := s.rates(values)
	return periods > farthestFitted || slices.ContainsFunc(row, func(e infer.Estimate) bool {
		k := named(rates, e.Name)
		return k >= 0 && rates[k].Value != 0 && e.Undetermined
	})
}
