package search

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
)

// CheckAuto refuses a parameter for which neither real devices nor the data suggest a range.
func CheckAuto(model physics.Model, spec physics.Param) error {
	if spec.Role == physics.RoleElement && (model.Traits().Periodic || physics.NetlistOf(model) != nil) && spec.Usual == [2]float64{} && !(spec.Default > 0) || spec.Role == physics.RoleRecord {
		return fmt.Errorf("nothing says where to look for %s: give it a value, or min and max", spec.Name)
	}
	return nil
}

// scanOf returns the scan that a parameter belongs to, or the one that sweeps its control, or else the longest.
func (s *searcher) scanOf(spec physics.Param) *scan {
	tie := s.Circuit.Ties()
	control := slices.Index(tie.Controls, spec.Control)
	reach := func(c *scan) float64 {
		if control >= 0 {
			return c.span * math.Abs(tie.Scans[c.number][control].Slope)
		}
		return c.span
	}
	best := s.scans[0]
	for _, c := range s.scans {
		if spec.Role == physics.RoleWander && c.number == spec.Scan {
			return c
		}
		if reach(c) > reach(best) {
			best = c
		}
	}
	return best
}

// periods returns those that a scan can tell. A sweep holds a dozen at most, with a dozen biases in each. The less its
// lines move, the smaller a part of one it may be, since they are quadratic in flux near a sweet spot.
func (c *scan) periods() (shortest, longest float64) {
	const most = 12
	shortest = min(c.span/2, max(c.span/most, most*c.span/float64(len(c.slices))))
	return shortest, c.span * max(most, 3*math.Sqrt(math.Abs(c.band.high)/c.spread))
}

// usualRange is where to look for a parameter that the recipe leaves to the search. It is no limit.
func (s *searcher) usualRange(spec physics.Param) (low, high float64) {
	const designShare = 0.2 // by which a device misses its design
	c := s.scanOf(spec)
	first, last, top := c.slices[0].bias, c.slices[len(c.slices)-1].bias, math.Abs(c.band.high)
	shortest, longest := c.periods()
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
		most := c.span / shortest / max(s.ControlRange(spec.Control), math.SmallestNonzeroFloat32)
		return -most, most
	case spec.Shows:
		return s.showingRange(spec)
	case spec.Usual != [2]float64{}:
		return spec.Usual[0], spec.Usual[1]
	case spec.Default > 0:
		return spec.Default * (1 - designShare), spec.Default * (1 + designShare)
	case biasPower < 0 && traits.Mirrored:
		// The sweep detunes the qubit past the lines in view.
		return top / c.span, 20 * top / c.span
	case biasPower < 0 && spec.Optional:
		most := c.spread * math.Pow(c.span, float64(biasPower))
		return -most, most
	case biasPower < 0:
		// A mode that crosses the window may do so in a small part of the sweep.
		return -8 * c.spread / c.span, 8 * c.spread / c.span
	}
	return c.spread / 100, c.spread
}

// showingRange is where a mode may lie: where such modes usually do, or in any scan that is too narrow to be of anything else.
func (s *searcher) showingRange(spec physics.Param) (low, high float64) {
	if low, high = spec.Usual[0], spec.Usual[1]; high == 0 {
		low = math.Inf(1)
	}
	for _, c := range s.scans {
		if spec.Usual[1] == 0 || Narrow(c.band.low, c.band.high) {
			low, high = min(low, max(c.band.low, c.band.high/100)), max(high, c.band.high)
		}
	}
	return low, high
}

// Narrow reports whether a window of frequencies is that of a scan of one line, such as a resonator's.
func Narrow(low, high float64) bool { return high-low < 0.08*high }

// fenced gives each parameter that was left to the search bounds far beyond its usual range and the values found. They only
// keep a fit from running for ever along a valley.
func (sp *space) fenced(values []float64) map[string]infer.Given {
	const tails = 3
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
