package plan

import (
	"slices"

	"fluxtrace/internal/spectrum"
)

// heedAbsence lowers the chance of each line that has shown less often than forecast, where the maps would have held
// it. A line that was never in view fares as the others did, but for the one with most points, which was measured
// because it shows.
func (p *planner) heedAbsence() {
	best := p.forecasts[0]
	due, found := make([]float64, len(p.Lines)), make([]float64, len(p.Lines))
	for row := range best.rows {
		s, bias := &best.rows[row], p.biases[row/len(p.Lines)]
		if !slices.ContainsFunc(p.measured[bias], func(own span) bool { return p.holds(choice{span: own}, s) }) {
			continue
		}
		due[s.line] += s.chance
		name := p.Lines[s.line].String()
		isHere := func(at spectrum.Point) bool { return at.Line == name && p.sameBias(at.Bias, bias) }
		if slices.ContainsFunc(p.Points, isHere) {
			found[s.line]++
		}
	}
	// Each line counts as one observation, beside one that goes as forecast.
	main, met, tried := slices.Index(found, slices.Max(found)), 1.0, 1.0
	for l := range due {
		if weight := min(due[l], 1); l != main && weight > 0 {
			met, tried = met+weight*min(found[l]/due[l], 1), tried+weight
		}
	}
	usual := slices.Repeat([]float64{met / tried}, len(p.Lines))
	for l := range usual {
		if p.isFitted(l) {
			usual[l] = 1
		}
	}
	for _, f := range p.forecasts {
		if f.differs != "" {
			continue
		}
		for row := range f.rows {
			s := &f.rows[row]
			s.chance *= min((found[s.line]+usual[s.line])/(due[s.line]+1), 1)
		}
	}
}
