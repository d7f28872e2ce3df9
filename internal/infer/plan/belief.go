package plan

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// fence is the share of its size by which a parameter is taken to be known without data or a prior. Further than
	// that a linear forecast means little, and the ends of the valleys take over.
	fence = 0.15
	// lineKnots is the number of parts, along the bias, of the error that a line's points share.
	lineKnots = 5
)

// A term is one entry of a sparse gradient.
type term struct {
	unknown int
	slope   float64
}

// A belief is the covariance of the unknowns: the free parameters, and then the errors that each line's points share.
type belief struct {
	covariance [][]float64
	goals      [][]term
}

// priorBelief is that before any point.
func (p *planner) priorBelief() *belief {
	b, unknowns := &belief{}, len(p.free)+len(p.Lines)*(1+lineKnots)
	for k := range unknowns {
		width := 1.0
		if k < len(p.free) {
			i := p.free[k]
			width = cmp.Or(p.parameters[i].PriorWidth, fence*p.sizes[i], fence)
		}
		b.covariance = append(b.covariance, make([]float64, unknowns))
		b.covariance[k][k] = width * width
	}
	for _, goal := range p.Goals {
		var gradient []term
		for k, i := range p.free {
			if goal.Gradient[i] != 0 {
				gradient = append(gradient, term{k, goal.Gradient[i]})
			}
		}
		b.goals = append(b.goals, gradient)
	}
	return b
}

// sharedTerms are a point's part in its line's errors. As in a fit, a third of their variance is an offset.
func (p *planner) sharedTerms(line int, bias, size float64) []term {
	first, place := len(p.free)+line*(1+lineKnots), 0.0
	if p.Bias.To > p.Bias.From {
		place = min(max((bias-p.Bias.From)/(p.Bias.To-p.Bias.From), 0), 1) * (lineKnots - 1)
	}
	knot := min(int(place), lineKnots-2)
	share := place - float64(knot)
	return []term{{first, size / math.Sqrt(3)}, {first + 1 + knot, size * (1 - share)},
		{first + 2 + knot, size * share}}
}

func (b *belief) clone() *belief {
	clone := &belief{goals: b.goals}
	for _, row := range b.covariance {
		clone.covariance = append(clone.covariance, slices.Clone(row))
	}
	return clone
}

// addUnknown adds one that is independent of the others, and returns its position.
func (b *belief) addUnknown(width float64) int {
	k := len(b.covariance)
	for i := range k {
		b.covariance[i] = append(b.covariance[i], 0)
	}
	b.covariance = append(b.covariance, append(make([]float64, k), width*width))
	return k
}

// between is the covariance of two quantities.
func (b *belief) between(x, y []term) (sum float64) {
	for _, s := range x {
		row := b.covariance[s.unknown]
		for _, t := range y {
			sum += s.slope * t.slope * row[t.unknown]
		}
	}
	return sum
}

func (b *belief) variance(x []term) float64 { return max(b.between(x, x), 0) }

func (b *belief) stderr(goal int) float64 { return math.Sqrt(b.variance(b.goals[goal])) }

// fall is that in the logarithm of a goal's variance, by one more point.
func (b *belief) fall(goal int, s *sighting) float64 {
	const mostShare = 1 - 1e-9
	before, common := b.variance(b.goals[goal]), b.between(b.goals[goal], s.gradient)
	if before == 0 {
		return 0
	}
	return -math.Log1p(-min(common*common/before/(b.variance(s.gradient)+s.sigma*s.sigma), mostShare))
}

// observe takes in one point.
func (b *belief) observe(s *sighting) {
	response := make([]float64, len(b.covariance))
	for _, t := range s.gradient {
		floats.AddScaled(response, t.slope, b.covariance[t.unknown])
	}
	total := b.variance(s.gradient) + s.sigma*s.sigma
	for k, row := range b.covariance {
		if response[k] != 0 {
			floats.AddScaled(row, -response[k]/total, response)
		}
	}
}

// open reports whether a goal with such an error is still held by little more than the fence or its prior, or is
// undetermined and no better known than now.
func (p *planner) open(goal int, stderr float64) bool {
	const narrowing, smallShare = 3, 0.02
	if p.Goals[goal].Undetermined && len(p.Readings) == 0 && p.unchanged(goal, stderr) {
		return true
	}
	return stderr > p.forecasts[0].unmeasured[goal]/narrowing && stderr > smallShare*p.Goals[goal].Size
}

// unchanged reports whether a goal with such an error is no better known than now.
func (p *planner) unchanged(goal int, stderr float64) bool {
	const share = 0.99
	return stderr > share*p.forecasts[0].now.stderr(goal)
}
