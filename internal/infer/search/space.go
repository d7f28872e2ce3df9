package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// scaleSlack is the factor by which a screened circuit may lie outside the ranges.
const scaleSlack = 1.025

// An axis is a free parameter, in a coordinate in which a step of 1 is about all that is sought.
type axis struct {
	fit.Parameter
	index     int
	low, high float64 // where trials are drawn; a descent may go on to Min and Max
	log       bool
	unit      float64 // the change of the value, or of its logarithm, for a step of 1
}

func (a *axis) moved(value, step float64) float64 {
	if a.log {
		return a.clamp(value * math.Exp(step*a.unit))
	}
	return a.clamp(value + step*a.unit)
}

// clamp keeps just inside the bounds. On a bound of zero the lines often do not depend on the parameter at all.
func (a *axis) clamp(value float64) float64 {
	if a.Min == 0 && !a.log {
		value = max(value, 1e-3*a.unit)
	}
	return max(a.Min, min(value, a.Max))
}

// distance is the step that leads from one value to another.
func (a *axis) distance(from, to float64) float64 {
	if a.log {
		return math.Log(to/from) / a.unit
	}
	return (to - from) / a.unit
}

// stretch is the derivative of the value by the coordinate.
func (a *axis) stretch(value float64) float64 {
	if a.log {
		return value * a.unit
	}
	return a.unit
}

// at spreads shares from 0 to 1 over the range.
func (a *axis) at(share float64) float64 {
	if a.log {
		return a.low * math.Pow(a.high/a.low, share)
	}
	return a.clamp(a.low + share*(a.high-a.low))
}

// A space is the parameters of a problem, and the parts that they play.
type space struct {
	start  []float64
	axes   []axis
	ranges []axis // of every parameter; a fixed one's holds its value alone
	// The anchor and the rate turn bias into flux. The rate is the period, or eps_per_bias for the Rabi model,
	// which has no period. The others give the circuit its shape.
	anchor, rate int
	periodic     bool
	anchorFlux   float64 // the flux at the anchor
	shape        []int
	energies     []int  // the parameters that scale with every frequency
	mirrored     [2]int // parameters that swap under the mirror, or -1
	middle       float64
}

func newSpace(p *Problem) *space {
	first, last := p.Slices[0].Bias, p.Slices[len(p.Slices)-1].Bias
	specs := p.Circuit.Params()
	named := func(name string) int {
		return slices.IndexFunc(specs, func(spec physics.Param) bool { return spec.Name == name })
	}
	s := &space{
		start: fit.Values(p.Parameters), middle: (first + last) / 2,
		anchor: max(named("bias_zero"), named("bias_half")), rate: named("eps_per_bias"),
		mirrored: [2]int{named("a_plus"), named("a_minus")},
	}
	if s.periodic = s.rate < 0; s.periodic {
		s.rate = named("period")
		if named("bias_half") >= 0 {
			s.anchorFlux = 0.5
		}
	}
	for i, parameter := range p.Parameters {
		a := axis{Parameter: parameter, index: i, low: parameter.Value, high: parameter.Value, unit: 1}
		if !a.Fixed && (s.periodic || a.Name != "period") {
			s.setRange(&a, p.Ranged[i], last-first)
			s.axes = append(s.axes, a)
		}
		s.ranges = append(s.ranges, a)
		if specs[i].Unit == "GHz" {
			s.energies = append(s.energies, i)
		}
		if i != s.anchor && i != s.rate && a.Name != "period" && !a.Fixed {
			s.shape = append(s.shape, i)
		}
	}
	return s
}

func (s *space) setRange(a *axis, ranged bool, span float64) {
	switch size := math.Abs(a.Value); {
	case a.PriorWidth > 0:
		a.low, a.high = a.PriorMean-3*a.PriorWidth, a.PriorMean+3*a.PriorWidth
		if a.Log {
			a.low = max(a.low, a.PriorMean/5)
		}
	case ranged:
		a.low, a.high = a.Min, a.Max
	case a.index == s.anchor:
		a.low, a.high = a.Value-span/2, a.Value+span/2
	case a.Log || a.index == s.rate && size > 0:
		a.low, a.high = min(a.Value/1.6, a.Value*1.6), max(a.Value/1.6, a.Value*1.6)
	case size == 0 && !math.IsInf(a.Max-a.Min, 0):
		a.low, a.high = a.Min, a.Max
	default:
		// A correction that starts at zero is taken to be small.
		a.low, a.high = a.Value-max(size, 1e-3), a.Value+max(size, 1e-3)
	}
	a.low, a.high = max(a.low, a.Min), min(a.high, a.Max)
	if a.log = a.Log || a.index == s.rate && a.high > 0 && a.high > 3*a.low; a.log && a.low <= 0 {
		a.low = a.high / 300
	}
	a.unit = a.high - a.low
	switch {
	case a.index == s.anchor:
		a.unit = min(a.unit, span/2)
	case a.log:
		a.unit = min(math.Log(a.high/a.low), 1.5)
	}
}

// draw returns trial k of a sequence that fills the ranges evenly. The shift makes it another for each seed.
func (s *space) draw(k int, shift []float64) []float64 {
	values := slices.Clone(s.start)
	// Steps by powers of the root of x^(d+1) = x + 1 leave the fewest gaps in d dimensions.
	root := 1.5
	for range 30 {
		root = math.Pow(1+root, 1/float64(len(s.shape)+1))
	}
	for d, i := range s.shape {
		_, share := math.Modf(shift[i] + float64(k)*math.Pow(root, -float64(d+1)))
		values[i] = s.ranges[i].at(share)
	}
	return values
}

// near returns a circuit of a shape like the given one.
func (s *space) near(values []float64, random *rand.Rand) []float64 {
	values = slices.Clone(values)
	size := 0.05 + 0.2*random.Float64()
	for _, i := range s.shape {
		values[i] = s.ranges[i].moved(values[i], size*random.NormFloat64())
	}
	return values
}

// scales returns the least and the greatest factor on all energies that keeps them in their ranges, or nearly. Even
// where one is fixed the others can make up for a few percent, and a narrow window needs that freedom to be hit.
func (s *space) scales(values []float64) (low, high float64) {
	low, high = 0, math.Inf(1)
	for _, i := range s.energies {
		if r := &s.ranges[i]; values[i] > 0 {
			low, high = max(low, r.low/values[i]), min(high, r.high/values[i])
		}
	}
	return max(min(low, 1), 0.2) / scaleSlack, min(max(high, 1), 5) * scaleSlack
}

// recentre moves the anchor by whole periods into its range, and there as near to the middle of the sweep as it
// goes. It reports whether the range has such a place.
func (s *space) recentre(values []float64) bool {
	r, anchor := &s.ranges[s.anchor], values[s.anchor]
	if s.periodic {
		period := values[s.rate]
		first, last := math.Ceil((r.low-anchor)/period), math.Floor((r.high-anchor)/period)
		if first > last {
			return false
		}
		anchor += period * max(first, min(math.Round((s.middle-anchor)/period), last))
		values[s.anchor] = max(r.low, min(anchor, r.high))
		return true
	}
	return anchor >= r.low && anchor <= r.high
}

// steps returns the way from one circuit to another along each axis. Anchors a period apart are the same.
func (s *space) steps(from, to []float64) []float64 {
	steps := make([]float64, len(s.axes))
	for k := range s.axes {
		a := &s.axes[k]
		target := to[a.index]
		if a.index == s.anchor && s.periodic {
			target -= to[s.rate] * math.Round((target-from[a.index])/to[s.rate])
		}
		steps[k] = a.distance(from[a.index], target)
	}
	return steps
}

// apart is the longest of the steps between two circuits.
func (s *space) apart(a, b []float64) float64 { return longest(s.steps(a, b)) }

func longest(steps []float64) float64 {
	most := 0.0
	for _, step := range steps {
		most = max(most, math.Abs(step))
	}
	return most
}
