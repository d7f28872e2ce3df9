package plan

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/internal/infer/survey"
	"fluxtrace/internal/spectrum"
)

// expected is each goal's median error over the worlds of the best circuit.
func (p *planner) expected() []float64 {
	// An error that the recipe's priors hold is a real one. One that the fence holds is not.
	fenced := slices.ContainsFunc(p.free, func(i int) bool { return p.parameters[i].PriorWidth == 0 })
	var outcomes []*belief
	for _, w := range p.worlds[:bestWorlds] {
		outcomes = append(outcomes, p.outcome(w))
	}
	var expected []float64
	for g, goal := range p.Goals {
		var errors []float64
		for _, b := range outcomes {
			errors = append(errors, b.stderr(g))
		}
		stderr := spectrum.Median(errors, errors)
		switch {
		case p.Doubted || fenced && p.open(g, stderr):
			expected = append(expected, math.Inf(1))
		case goal.Stderr > 0 && p.unchanged(g, stderr):
			expected = append(expected, goal.Stderr) // which also reaches the fit's rivals
		default:
			expected = append(expected, math.Hypot(stderr, goal.Floor))
		}
	}
	return expected
}

// outcome is what a fit will know after the windows, in one world. That is less than the world's own belief: a new line
// with too few peaks is taken for strays, and the windows are a new scan, which has its own per-scan values.
func (p *planner) outcome(w *world) *belief {
	b, own := w.now.clone(), map[int]int{}
	specs := p.Circuit.Params()
	for k, i := range p.free {
		if IsPerScan(p.Circuit, specs[i].Name) {
			own[k] = b.addUnknown(cmp.Or(fence*p.sizes[i], fence))
		}
	}
	byLine := make([][]sighting, len(p.Lines))
	for row, s := range w.rows {
		if w.seen[row] {
			byLine[s.line] = append(byLine[s.line], s)
		}
	}
	for line, sightings := range byLine {
		if len(sightings) < survey.Few && !p.isFitted(line) {
			continue
		}
		for _, s := range sightings {
			s.gradient = slices.Clone(s.gradient)
			for k, t := range s.gradient {
				s.gradient[k].unknown = cmp.Or(own[t.unknown], t.unknown)
			}
			b.observe(&s)
		}
	}
	return b
}
