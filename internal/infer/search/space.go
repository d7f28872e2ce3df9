package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// An axis is a parameter, in a coordinate in which a step of 1 is about all that is sought.
type axis struct {
	fit.Parameter // its Log applies to the value times sign
	spec          physics.Param
	index         int
	sign          float64
	// low and high are the coordinates between which the prior is flat. Beyond them it falls as a Gaussian of width tail.
	// Without a tail, they only say where trials are drawn.
	low, high, tail float64
	unit            float64 // the change of the coordinate for a step of 1
}

func (a *axis) coordinate(value float64) float64 { return a.Coordinate(a.sign * value) }
func (a *axis) value(coordinate float64) float64 { return a.clamp(a.sign * a.At(coordinate)) }

func (a *axis) moved(value, step float64) float64 { return a.value(a.coordinate(value) + step*a.unit) }

// clamp keeps just inside the bounds. On a bound of zero the lines often do not depend on the parameter at all.
func (a *axis) clamp(value float64) float64 {
	if a.Min == 0 && !a.Log {
		value = max(value, 1e-3*a.unit)
	}
	return max(a.Min, min(value, a.Max))
}

// distance is the step that leads from one value to another.
func (a *axis) distance(from, to float64) float64 {
	return (a.coordinate(to) - a.coordinate(from)) / a.unit
}

// stretch is the derivative of the value by the step.
func (a *axis) stretch(value float64) float64 { return a.sign * a.Stretch(a.sign*value) * a.unit }

// at spreads shares from 0 to 1 over where trials are drawn.
func (a *axis) at(share float64) float64 {
	return a.value(a.low - a.tail + share*(a.high-a.low+2*a.tail))
}

// drawn reports whether a value is where trials are drawn, or within a step of slack from there.
func (a *axis) drawn(value, slack float64) bool {
	x := a.coordinate(value)
	return x >= a.low-a.tail-slack*a.unit && x <= a.high+a.tail+slack*a.unit
}

// pull returns how many of the prior's widths a value lies from where that is highest, and the derivative by the step.
func (a *axis) pull(value float64) (widths, slope float64) {
	if a.PriorWidth > 0 {
		return a.Pull(value), a.stretch(value) / a.PriorWidth
	}
	x := a.coordinate(value)
	if beyond := x - max(a.low, min(x, a.high)); a.tail > 0 && beyond != 0 {
		return beyond / a.tail, a.unit / a.tail
	}
	return 0, 0
}

// A space is a circuit's parameters as a search moves them.
type space struct {
	infer.Setup
	*catalogue
	all  []axis  // of every parameter; a fixed one's holds its value alone
	axes []*axis // the free ones
}

func (s *searcher) newSpace(setup infer.Setup, lines *catalogue) *space {
	experiment := *s.Experiment
	experiment.Setup = setup
	sp, specs := &space{Setup: setup, catalogue: lines}, setup.Circuit.Params()
	sp.all = make([]axis, len(specs))
	for i, parameter := range experiment.Parameters() {
		a := &sp.all[i]
		*a = axis{Parameter: parameter, spec: specs[i], index: i, sign: 1, unit: 1}
		if given, _ := setup.GivenFor(specs[i]); a.Fixed {
			a.Log, a.Min, a.Max, a.low, a.high = false, a.Value, a.Value, a.Value, a.Value
		} else {
			s.setRange(a, given)
			sp.axes = append(sp.axes, a)
		}
	}
	return sp
}

// setRange decides where to look for a free parameter.
func (s *searcher) setRange(a *axis, given infer.Given) {
	const nearFactor, priorWidths, widestTail, longestLogUnit = 1.6, 3, 0.4, 1.5
	var low, high float64
	size, span := math.Abs(a.Value), s.scanOf(a.spec).span
	_, biasPower := a.spec.Dimensions()
	isRate := a.spec.Role == physics.RolePeriod || a.spec.Role == physics.RoleGain || biasPower == -1
	switch {
	case given.Auto:
		low, high = s.usualRange(a.spec)
	case a.PriorWidth > 0:
		if low, high = a.PriorMean-priorWidths*a.PriorWidth, a.PriorMean+priorWidths*a.PriorWidth; a.Log {
			low = max(low, a.PriorMean/5)
		}
	case given.Ranged():
		low, high = a.Min, a.Max
	case a.spec.Role == physics.RoleAnchor:
		low, high = a.Value-span/2, a.Value+span/2
	case a.spec.Role == physics.RoleFlux:
		low, high = a.Value-a.Span/2, a.Value+a.Span/2
	case a.Log || isRate && size > 0:
		low, high = min(a.Value/nearFactor, a.Value*nearFactor), max(a.Value/nearFactor, a.Value*nearFactor)
	case size == 0 && !math.IsInf(a.Max-a.Min, 0):
		low, high = a.Min, a.Max
	default:
		// A correction that starts at zero is taken to be small.
		size = max(size, cmp.Or(a.Span/10, 1e-3))
		low, high = a.Value-size, a.Value+size
	}
	if low, high = max(low, a.Min), min(high, a.Max); high < 0 {
		low, high, a.sign = -high, -low, -1
	}
	if a.Log = a.Log || (isRate || given.Auto) && a.spec.Role != physics.RoleAnchor && low > 0 && high > 3*low; a.Log && low <= 0 {
		low = high / 300
	}
	a.low, a.high = a.Coordinate(low), a.Coordinate(high)
	switch a.unit = a.high - a.low; {
	case a.spec.Role == physics.RoleAnchor:
		a.unit = min(a.unit, cmp.Or(span/2, a.unit))
	case given.Auto && a.Log:
		a.unit, a.tail = min(a.unit, longestLogUnit), min(a.unit/4, widestTail)
	case a.Log:
		a.unit = min(a.unit, longestLogUnit)
	case given.Auto && a.spec.Role == physics.RoleElement && math.IsInf(a.Max, 0):
		a.tail = a.unit / 4
	}
	if given.Auto {
		a.Value = a.at(0.5)
	}
}

// start returns the values that the recipe starts from, or the middle of a range that it leaves to the search.
func (sp *space) start() []float64 {
	values := make([]float64, len(sp.all))
	for i := range values {
		values[i] = sp.all[i].Value
	}
	return values
}

// draw returns trial k of a sequence that fills the ranges evenly. The shift makes it another for each seed. Each scan's
// own value of a parameter starts as the first scan's.
func (sp *space) draw(k int, shift *rand.Rand) []float64 {
	values := sp.start()
	// Steps by powers of the root of x^(d+1) = x + 1 leave the fewest gaps in d dimensions.
	root := 1.5
	for range 30 {
		root = math.Pow(1+root, 1/float64(len(sp.axes)+1))
	}
	for d, a := range sp.axes {
		_, share := math.Modf(shift.Float64() + float64(k)*math.Pow(root, -float64(d+1)))
		if values[a.index] = a.at(share); a.spec.CopyOf != "" {
			values[a.index] = values[sp.Circuit.Index(a.spec.CopyOf)]
		}
	}
	return values
}

// near returns a circuit like the given one, in the same frame.
func (sp *space) near(values []float64, random *rand.Rand) []float64 {
	values = slices.Clone(values[:len(sp.all)])
	size := 0.05 + 0.2*random.Float64()
	for _, a := range sp.axes {
		if a.spec.Role == physics.RoleElement {
			values[a.index] = a.moved(values[a.index], size*random.NormFloat64())
		}
	}
	return values
}

// scaleSlack is the factor by which a screened circuit may lie outside the ranges. Even where one energy is fixed the
// others can make up for a few percent, and a narrow window needs that freedom to be hit.
const scaleSlack = 1.025

// scales returns the least and the greatest factor on all the lines that keeps the values where trials are drawn, or nearly.
func (sp *space) scales(values []float64) (least, most float64) {
	const farthest = 5
	least, most = 1.0/farthest, farthest
	for i := range sp.all {
		a := &sp.all[i]
		if power, biasPower := a.spec.Dimensions(); power != 0 && biasPower == 0 && a.at(0) >= 0 && values[i] > 0 {
			one, other := math.Pow(a.at(0)/values[i], 1/float64(power)), math.Pow(a.at(1)/values[i], 1/float64(power))
			least, most = max(least, min(one, other)), min(most, max(one, other))
		}
	}
	return min(least, 1) / scaleSlack, max(most, 1) * scaleSlack
}

// scale multiplies all the lines by a factor.
func (sp *space) scale(values []float64, factor float64) {
	for i := range sp.all {
		if power, _ := sp.all[i].spec.Dimensions(); power != 0 {
			values[i] *= math.Pow(factor, float64(power))
		}
	}
}

// clamped returns the values within their bounds.
func (sp *space) clamped(values []float64) []float64 {
	values = slices.Clone(values)
	for i := range values {
		if a := &sp.all[i]; a.Fixed {
			values[i] = a.Value
		} else {
			values[i] = a.clamp(values[i])
		}
	}
	return values
}

// steps returns the way from one circuit to another along each axis. Anchors a period apart are the same. The circuits
// may have wander beyond this space's parameters.
func (sp *space) steps(from, to []float64) []float64 {
	steps := make([]float64, len(sp.axes))
	for k, a := range sp.axes {
		target := to[a.index]
		if a.spec.Role != physics.RoleElement {
			if repeat := sp.Circuit.Repeat(to, a.Name); repeat > 0 {
				target -= repeat * math.Round((target-from[a.index])/repeat)
			}
		}
		steps[k] = a.distance(from[a.index], target)
	}
	return steps
}

// apart is the longest of the steps between two circuits.
func (sp *space) apart(a, b []float64) float64 { return longest(sp.steps(a, b)) }

func longest(steps []float64) float64 {
	most := 0.0
	for _, step := range steps {
		most = max(most, math.Abs(step))
	}
	return most
}

func (a *axis) logPrior(values []float64) float64 {
	widths, _ := a.pull(values[a.index])
	return -widths * widths / 2
}

func (sp *space) logPrior(values []float64) (sum float64) {
	for _, a := range sp.axes {
		sum += a.logPrior(values)
	}
	return sum
}

// elementPrior is the part of logPrior that says what real devices are like.
func (sp *space) elementPrior(values []float64) (sum float64) {
	for _, a := range sp.axes {
		if a.spec.Role == physics.RoleElement {
			sum += a.logPrior(values)
		}
	}
	return sum
}
