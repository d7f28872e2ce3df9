package search

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/survey"
	"fluxtrace/physics"
)

// CheckAuto refuses a parameter for which neither real devices nor the data suggest a range.
func CheckAuto(model physics.Model, spec physics.Param) error {
	ofACircuit := spec.Role == physics.RoleElement && (model.Traits().Periodic || physics.NetlistOf(model) != nil)
	suggested := spec.Usual != [2]float64{} || spec.Default > 0
	if ofACircuit && !suggested || spec.Role == physics.RoleRecord {
		return fmt.Errorf("nothing says where to look for %s: give it a value, or min and max", spec.Name)
	}
	return nil
}

// scanOf returns the scan that a parameter belongs to, or the one that sweeps its control, or else the longest.
func (s *searcher) scanOf(spec physics.Param) *survey.Scan {
	tie := s.Circuit.Ties()
	control := slices.Index(tie.Controls, spec.Control)
	reach := func(c *survey.Scan) float64 {
		if control >= 0 {
			return c.Span * math.Abs(tie.Scans[c.Number][control].Slope)
		}
		return c.Span
	}
	best := s.scans[0]
	for _, c := range s.scans {
		if spec.Role == physics.RoleWander && c.Number == spec.Scan {
			return c
		}
		if reach(c) > reach(best) {
			best = c
		}
	}
	return best
}

// mostPeriods bounds how many periods a sweep may hold, and how many sweeps a period.
const mostPeriods = 12

// periodsOf returns those that a scan can tell. A sweep holds a dozen at most, with a dozen biases in each. The less
// its lines move, the smaller a part of one it may be, since they are quadratic in flux near a sweet spot.
func periodsOf(c *survey.Scan) (shortest, longest float64) {
	const most = mostPeriods
	shortest = min(c.Span/2, max(c.Span/most, most*c.Span/float64(len(c.Slices))))
	return shortest, c.Span * max(most, survey.Sigmas*math.Sqrt(math.Abs(c.Band.High)/c.Spread))
}

// widestRange is the ratio of the ends of a range that has no lower end of its own.
const widestRange = 100

// usualRange is where to look for a parameter that the recipe leaves to the search. It is no limit.
func (s *searcher) usualRange(spec physics.Param) (low, high float64) {
	const designShare = 0.2 // by which a device misses its design
	c := s.scanOf(spec)
	first, last, top := c.Slices[0].Bias, c.Slices[len(c.Slices)-1].Bias, math.Abs(c.Band.High)
	shortest, longest := periodsOf(c)
	_, biasPower := spec.Dimensions()
	switch traits := s.Circuit.Model.Traits(); {
	case spec.Role == physics.RoleAnchor && traits.Periodic:
		return first - longest/2, last + longest/2
	case spec.Role == physics.RoleAnchor:
		return first, last
	case spec.Role == physics.RolePeriod:
		return shortest, longest
	case spec.Role == physics.RoleFlux || spec.Role == physics.RoleCharge:
		return -0.5, 0.5
	case spec.Role == physics.RoleGain:
		most := c.Span / shortest / max(s.ControlRange(spec.Control), math.SmallestNonzeroFloat32)
		return -most, most
	case spec.Shows:
		return s.showingRange(spec)
	case spec.Usual != [2]float64{}:
		return spec.Usual[0], spec.Usual[1]
	case spec.Default > 0:
		return spec.Default * (1 - designShare), spec.Default * (1 + designShare)
	case biasPower < 0 && traits.Mirrored:
		// The sweep detunes the qubit past the lines in view.
		return top / c.Span, 2 * mostPeriods * top / c.Span
	case biasPower < 0 && spec.Optional:
		most := c.Spread * math.Pow(c.Span, float64(biasPower))
		return -most, most
	case biasPower < 0:
		// A mode that crosses the window may do so in a small part of the sweep.
		return -survey.Many * c.Spread / c.Span, survey.Many * c.Spread / c.Span
	}
	return c.Spread / widestRange, c.Spread
}

// showingRange is where a mode may lie: where such modes usually do, or in any scan that is too narrow to be of
// anything else.
func (s *searcher) showingRange(spec physics.Param) (low, high float64) {
	low, high = spec.Usual[0], spec.Usual[1]
	if high == 0 {
		low = math.Inf(1)
	}
	for _, c := range s.scans {
		if spec.Usual[1] == 0 || Narrow(c.Band.Low, c.Band.High) {
			low, high = min(low, max(c.Band.Low, c.Band.High/widestRange)), max(high, c.Band.High)
		}
	}
	return low, high
}

// Narrow reports whether a window of frequencies is that of a scan of one line, such as a resonator's.
func Narrow(low, high float64) bool { return high-low < 0.08*high }

// fenced gives each parameter that was left to the search bounds far beyond its usual range and the values found. They
// only keep a fit from running for ever along a valley.
func (sp *space) fenced(values []float64) map[string]infer.Given {
	const tails = survey.Sigmas
	given := maps.Clone(sp.Given)
	for _, a := range sp.axes {
		if g := given[a.Name]; g.Auto && a.tail > 0 {
			x := a.coordinate(values[a.index])
			g.Min, g.Max = new(a.value(min(a.low, x)-tails*a.tail)), new(a.value(max(a.high, x)+tails*a.tail))
			if a.spec.Min == 0 && !a.spec.Positive {
				g.Min = nil // it may vanish
			}
			given[a.Name] = g
		}
	}
	return given
}
