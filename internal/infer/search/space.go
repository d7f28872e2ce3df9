package search

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/judge"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// An axis is a parameter, in a coordinate in which a step of 1 is about all that is sought.
type axis struct {
	fit.Parameter // its Log applies to the value times sign
	spec          physics.Param
	index         int
	period        int // the position of its scan's period, or -1
	sign          float64
	// low and high are the coordinates between which the prior is flat. Beyond them it falls as a Gaussian of width tail.
	// Without a tail, they only say where trials are drawn.
	low, high, tail float64
	unit            float64 // the change of the coordinate for a step of 1
}

func (a *axis) coordinate(value float64) float64 { return a.Coordinate(a.sign * value) }
func (a *axis) value(coordinate float64) float64 { return a.clamp(a.sign * a.At(coordinate)) }

func (a *axis) moved(value, step float64) float64 { return a.value(a.coordinate(value) + step*a.unit) }

// leastStep is one that hardly moves the lines.
const leastStep = 1e-3

// clamp keeps just inside the bounds. On a bound of zero the lines often do not depend on the parameter at all.
func (a *axis) clamp(value float64) float64 {
	if a.Min == 0 && !a.Log {
		value = max(value, leastStep*a.unit)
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
	*judge.Catalogue
	budget *budget
	twins  bool // the gate is swept, and both parities show
	// netlistTruncation is the rough one at the start values.
	netlistTruncation func() (physics.Truncation, error)
	all               []axis  // of every parameter; a fixed one's holds its value alone
	axes              []*axis // the free ones
}

func (s *searcher) newSpace(setup infer.Setup, lines *judge.Catalogue) *space {
	experiment := *s.Experiment
	experiment.Setup = setup
	sp, specs := &space{Setup: setup, Catalogue: lines, budget: &s.budget}, setup.Circuit.Params()
	tie := setup.Circuit.Ties()
	sp.twins = tie.Gate && tie.BothParities
	sp.all = make([]axis, len(specs))
	for i, parameter := range experiment.Parameters() {
		a := &sp.all[i]
		*a = axis{Parameter: parameter, spec: specs[i], index: i, sign: 1, unit: 1}
		if given, _ := setup.GivenFor(specs[i]); a.Fixed {
			a.Log, a.Min, a.Max, a.low, a.high = false, a.Value, a.Value, a.Value, a.Value
		} else {
			s.setRange(a, given)
			a.period = setup.Circuit.IndexIn(a.spec.Scan, physics.RolePeriod)
			sp.axes = append(sp.axes, a)
		}
	}
	sp.netlistTruncation = sync.OnceValues(func() (physics.Truncation, error) { return sp.guessTruncation(sp.start()) })
	return sp
}

// setRange decides where to look for a free parameter.
func (s *searcher) setRange(a *axis, given infer.Given) {
	const (
		nearFactor, priorWidths = usualMiss, survey.Sigmas
		// A logarithm's step of 1 is at most longestLogUnit, and a prior's tail is this share of that step.
		longestLogUnit, tailShare = 1.5, 0.25
	)
	var low, high float64
	size, span := math.Abs(a.Value), s.scanOf(a.spec).Span
	_, biasPower := a.spec.Dimensions()
	isRate := a.spec.Role == physics.RolePeriod || a.spec.Role == physics.RoleGain || biasPower == -1
	switch {
	case given.Auto:
		low, high = s.usualRange(a.spec)
	case a.PriorWidth > 0:
		low, high = a.PriorMean-priorWidths*a.PriorWidth, a.PriorMean+priorWidths*a.PriorWidth
		if a.Log {
			low = max(low, a.PriorMean/farthestScale)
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
		size = max(size, cmp.Or(a.Span*judge.Little, leastStep))
		low, high = a.Value-size, a.Value+size
	}
	low, high = max(low, a.Min), min(high, a.Max)
	if high < 0 {
		low, high, a.sign = -high, -low, -1
	}
	a.Log = a.Log || (isRate || given.Auto) && a.spec.Role != physics.RoleAnchor && low > 0 && high > math.E*low
	if a.Log && low <= 0 {
		low = high / widestRange
	}
	a.low, a.high = a.Coordinate(low), a.Coordinate(high)
	a.unit = a.high - a.low
	switch {
	case a.spec.Role == physics.RoleAnchor:
		a.unit = min(a.unit, cmp.Or(span/2, a.unit))
	case given.Auto && a.Log:
		a.unit = min(a.unit, longestLogUnit)
		a.tail = tailShare * a.unit
	case a.Log:
		a.unit = min(a.unit, longestLogUnit)
	case given.Auto && a.spec.Role == physics.RoleElement && math.IsInf(a.Max, 0):
		a.tail = tailShare * a.unit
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

// draw returns trial k of a sequence that fills the ranges evenly. The shift makes it another for each seed. Each
// scan's own value of a parameter starts as the first scan's. The guide's scan says nothing of the gain of a control
// that it does not sweep, so that starts as near zero as it may.
func (sp *space) draw(k int, shift *rand.Rand, guide int) []float64 {
	values := sp.start()
	// Steps by powers of the root of x^(d+1) = x + 1 leave the fewest gaps in d dimensions.
	root := 2.0
	for range 2 * survey.Turns {
		root = math.Pow(1+root, 1/float64(len(sp.axes)+1))
	}
	for d, a := range sp.axes {
		_, share := math.Modf(shift.Float64() + float64(k)*math.Pow(root, -float64(d+1)))
		values[a.index] = a.at(share)
		if a.spec.CopyOf != "" {
			values[a.index] = values[sp.Circuit.Index(a.spec.CopyOf)]
		} else if a.spec.Role == physics.RoleGain && !sp.sweeps(guide, a) && a.drawn(0, 0) {
			values[a.index] = 0
		}
	}
	return values
}

// sweeps reports whether a scan sweeps the control of a gain.
func (sp *space) sweeps(scan int, gain *axis) bool {
	tie := sp.Circuit.Ties()
	return tie.Scans[scan][slices.Index(tie.Controls, gain.spec.Control)].Slope != 0
}

// near returns a circuit like the given one, in the same frame.
func (sp *space) near(values []float64, random *rand.Rand) []float64 {
	values = slices.Clone(values[:len(sp.all)])
	size := longestStep * random.Float64()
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

// farthestScale is the most by which a trial circuit is scaled.
const farthestScale = 5

// scales returns the least and the greatest factor on all the lines that keeps the values where trials are drawn, or
// nearly.
func (sp *space) scales(values []float64) (least, most float64) {
	least, most = 1.0/farthestScale, farthestScale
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

// steps returns the way from one circuit to another along each axis. Anchors a period apart are the same. Wander does
// not count, since each circuit may have other terms.
func (sp *space) steps(from, to []float64) []float64 {
	steps := make([]float64, len(sp.axes))
	for k, a := range sp.axes {
		if a.spec.Role == physics.RoleWander {
			continue
		}
		target := to[a.index]
		if repeat := sp.repeat(a, to); repeat > 0 {
			target -= repeat * math.Round((target-from[a.index])/repeat)
		}
		steps[k] = a.distance(from[a.index], target)
	}
	return steps
}

// repeat is the change along an axis that leaves the lines as they are, or zero for none.
func (sp *space) repeat(a *axis, values []float64) float64 {
	switch {
	case a.spec.Role == physics.RoleAnchor && a.period >= 0:
		if sp.twins {
			return math.Abs(values[a.period]) / 2
		}
		return math.Abs(values[a.period])
	case a.spec.Role == physics.RoleFlux || a.spec.Role == physics.RoleCharge:
		return sp.Circuit.Repeat(values, a.Name)
	}
	return 0
}

// apart is the longest of the steps between two circuits.
func (sp *space) apart(a, b []float64) float64 { return longest(sp.steps(a, b)) }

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

// logVolume is that of the priors, in steps. People aim their sweeps at sweet spots, so an anchor's counts as one.
func (sp *space) logVolume() (sum float64) {
	for _, a := range sp.axes {
		if a.PriorWidth == 0 && a.spec.Role != physics.RoleAnchor {
			sum += math.Log((a.high - a.low + math.Sqrt(2*math.Pi)*a.tail) / a.unit)
		}
	}
	return sum
}
