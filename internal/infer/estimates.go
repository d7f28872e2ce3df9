package infer

import (
	"cmp"
	"math"
	"slices"

	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

const (
	// sigmas is how many standard errors count as a disagreement.
	sigmas = 3
	// vagueShare is the error, as a share of a value or of its range, past which a standard error no longer describes
	// the uncertainty: the model is far from linear over so wide a spread.
	vagueShare = 0.25
	// rivalShare is how far, as a share of a value, another fit that is as good may lie without putting it in doubt.
	rivalShare = 0.02
)

// An Estimate is a parameter, or a quantity that follows from the parameters, with its error.
type Estimate struct {
	physics.Quantity
	Stderr float64 // zero for what is fixed, and infinite where nothing limits the value
	// Size is what the error is large or small against.
	Size float64
	// Dressing is the part of Stderr that no measurement of these lines can narrow.
	Dressing float64
	// Rivalry is how far from Value the farthest rival lies.
	Rivalry      float64
	Undetermined bool
	// Disputed marks a foreseen quantity that moves with a value which another model does not bear out.
	Disputed bool

	// reach is how far the farthest valley that ends leads. Below the value and above it, extent is how far any rival
	// lies, rivalled how far one that is not a valley's end, and open how far a valley that goes on was followed.
	reach                  float64
	extent, rivalled, open [2]float64
	limits                 [2]float64 // that the physics and the recipe set, or zero
}

// meet takes in how far the quantity lies from its value at a rival.
func (e *Estimate) meet(way float64, r rival) {
	side := 0
	if way > 0 {
		side = 1
	}
	apart := math.Abs(way)
	e.extent[side] = max(e.extent[side], apart)
	if r.closes {
		e.reach = max(e.reach, apart)
	} else {
		e.Rivalry, e.rivalled[side] = max(e.Rivalry, apart), max(e.rivalled[side], apart)
	}
	if r.open {
		e.open[side] = max(e.open[side], apart)
	}
}

// judge is the one rule for a value that the data do not fix: its error is too large to mean anything, or hides another
// circuit that fits as well. A valley that ends, or a rival that is too near to matter, widens the error to reach it.
func (e *Estimate) judge() {
	e.Stderr = math.Hypot(e.Stderr, e.Dressing)
	vague := !(max(e.Stderr, e.reach) <= vagueShare*e.Size)
	e.Undetermined = e.Undetermined || vague || e.Rivalry > max(sigmas*e.Stderr, e.reach, rivalShare*e.Size)
	if !e.Undetermined {
		e.Stderr = max(e.Stderr, e.Rivalry/sigmas, e.reach/sigmas)
	}
}

// Range returns where the quantity may lie: within three errors of its value or of any rival's. An end is infinite where a
// valley of good fits goes on, or where the error is too large to say and no valley was followed.
func (e Estimate) Range() (low, high float64) {
	ends, noticeable := e.extent, rivalShare*e.Size
	for side := range ends {
		linear := e.Stderr <= vagueShare*e.Size
		if linear {
			ends[side] = max(ends[side], e.rivalled[side]+sigmas*e.stderrAt(side))
		}
		if e.open[side] > noticeable || !linear && max(e.extent[0], e.extent[1]) <= noticeable {
			ends[side] = math.Inf(1)
		}
	}
	low, high = e.Value-ends[0], e.Value+ends[1]
	if e.limits != [2]float64{} {
		low, high = max(low, e.limits[0]), min(high, e.limits[1])
	}
	return low, high
}

// stderrAt is the error of the farthest rival on one side. A value that is its own size keeps its relative error.
func (e Estimate) stderrAt(side int) float64 {
	if e.Size != e.Value {
		return e.Stderr
	}
	return e.Stderr * math.Abs(1+float64(2*side-1)*e.rivalled[side]/e.Size)
}

// Estimates returns one for each of the circuit's Params.
func (s *Solution) Estimates() []Estimate {
	specs, parameters, rivals := s.Circuit.Params(), s.Parameters(), s.rivals()
	estimates := make([]Estimate, len(specs))
	for i, spec := range specs {
		e := &estimates[i]
		e.Quantity = physics.Quantity{Name: spec.Name, Unit: spec.Unit, Value: s.Values[i]}
		if s.unmeasured(spec) {
			e.Stderr, e.Undetermined = math.Inf(1), true
		}
		if parameters[i].Fixed {
			continue
		}
		e.Stderr, e.Size = s.Errors.Stderr(i), s.size(spec, parameters[i])
		e.Dressing = s.dressing(spec, i)
		name := cmp.Or(spec.CopyOf, spec.Name)
		e.Undetermined = e.Undetermined || slices.Contains(s.Disputed, name)
		if slices.Contains(s.Disputed, name) || slices.Contains(s.Unseen, name) {
			e.open = [2]float64{math.Inf(1), math.Inf(1)}
		}
		for _, rival := range rivals {
			e.meet(s.towards(spec.Name, e.Value, rival.values[i], rival.values), rival)
		}
		e.limits = s.limits(spec)
		e.judge()
	}
	if s.bendsEverywhere(estimates) {
		for i, p := range parameters {
			estimates[i].Undetermined = estimates[i].Undetermined || unheld(specs[i], p)
		}
	}
	return estimates
}

// limits returns a parameter's bounds, but for those that a search has set only to keep a fit from running away.
func (s Setup) limits(spec physics.Param) [2]float64 {
	given, _ := s.GivenFor(spec)
	if given.Auto {
		given = Given{}
	}
	low, high := given.Bounds(spec)
	return [2]float64{low, high}
}

func (s *Solution) dressing(spec physics.Param, i int) float64 {
	if !s.Dressed {
		return 0
	}
	return spec.Dressing * s.Values[i]
}

// Correlations are those among some free parameters' estimates. Their dressing is shared with no other.
func (s *Solution) Correlations(among []int) [][]float64 {
	specs, widened := s.Circuit.Params(), slices.Repeat([]float64{1}, len(among))
	for a, i := range among {
		if dressing := s.dressing(specs[i], i); dressing > 0 {
			widened[a] = math.Hypot(1, dressing/s.Errors.Stderr(i))
		}
	}
	correlations := make([][]float64, len(among))
	for a, i := range among {
		for b, k := range among {
			correlation := s.Errors.Correlation(i, k)
			if i != k {
				correlation /= widened[a] * widened[b]
			}
			correlations[a] = append(correlations[a], correlation)
		}
	}
	return correlations
}

// unmeasured reports whether a parameter is free in the recipe, but has kept its start value for want of points.
func (e *Experiment) unmeasured(spec physics.Param) bool {
	g, given := e.GivenFor(spec)
	return given && !g.Fixed && e.unseen(spec)
}

// bendsEverywhere stands in for the profile likelihood of a costly circuit, whose valleys take hundreds of solutions to
// follow. They bend through all of its elements, so one that is undetermined puts in doubt each that has no prior.
func (s *Solution) bendsEverywhere(estimates []Estimate) bool {
	specs := s.Circuit.Params()
	for i, p := range s.Parameters() {
		if s.Circuit.Model.Traits().Cost > physics.CostLow && unheld(specs[i], p) && estimates[i].Undetermined {
			return true
		}
	}
	return false
}

func unheld(spec physics.Param, p fit.Parameter) bool {
	return spec.Role == physics.RoleElement && p.Log && !p.Fixed && p.PriorWidth == 0
}

// size is what a parameter's error is large or small against.
func (e *Experiment) size(spec physics.Param, p fit.Parameter) float64 {
	size := math.Abs(p.Value)
	switch span := e.span(spec); {
	case spec.Role == physics.RoleGain:
		// Zero is a fair value for crosstalk, which counts against the strongest control of its flux.
		for i, other := range e.Circuit.Params() {
			if other.Drives == spec.Drives {
				size = max(size, math.Abs(e.Values[i]))
			}
		}
	case span > 0:
		size = span
	case spec.Optional && !spec.Positive && spec.Role != physics.RolePeriod:
		// Zero is a fair value for a correction, so its own size says nothing.
		size = max(size, 1)
	}
	return min(size, p.Max-p.Min)
}

// derivedAt returns the derived quantities as a function of values near the solution's. The other anchor jumps by a
// period where two are equally near the middle of the sweep, so those values take the one that the solution took.
func (e *Experiment) derivedAt() func(values []float64) []physics.Quantity {
	near := e.Middle(e.firstSeen())
	for _, quantity := range e.Circuit.Derived(e.Values, near) {
		if e.Circuit.RoleOf(quantity.Name) == physics.RoleAnchor {
			near = quantity.Value
		}
	}
	return func(values []float64) []physics.Quantity { return e.Circuit.Derived(values, near) }
}

// Derived returns the quantities that the model derives from its parameters.
func (s *Solution) Derived() []Estimate { return s.Propagate(s.derivedAt()) }

// Propagate carries the errors and the rivals over to any quantities that follow from the values, by finite
// differences. It leaves out those that are not finite. A quantity's size is its own, or that of an anchor.
func (s *Solution) Propagate(quantities func(values []float64) []physics.Quantity) []Estimate {
	best := quantities(s.Values)
	// at is NaN for a quantity that the values do not have.
	at := func(values []float64) []float64 {
		found, moved := quantities(values), make([]float64, len(best))
		for q := range best {
			moved[q] = math.NaN()
			if k := slices.IndexFunc(found, func(other physics.Quantity) bool { return other.Name == best[q].Name }); k >= 0 {
				moved[q] = found[k].Value
			}
		}
		return moved
	}
	gradients, rivals := s.gradients(best, at), s.rivals()
	atRivals := make([][]float64, len(rivals))
	for k, rival := range rivals {
		atRivals[k] = at(rival.values)
	}
	bent, arbitrary := s.bendsEverywhere(s.Estimates()), s.followUnmeasured(best, at)
	var estimates []Estimate
	for q, quantity := range best {
		if !finite(quantity.Value) {
			continue
		}
		e := Estimate{Quantity: quantity, Stderr: s.Errors.Of(gradients[q]), Size: math.Abs(quantity.Value)}
		if arbitrary[q] {
			e.Stderr = math.Inf(1)
		}
		isAnchor := s.Circuit.RoleOf(quantity.Name) == physics.RoleAnchor
		if isAnchor {
			e.Size = s.span(s.Circuit.Params()[s.Circuit.IndexIn(0, physics.RoleAnchor)])
		}
		for k, rival := range rivals {
			e.meet(s.towards(quantity.Name, e.Value, atRivals[k][q], rival.values), rival)
		}
		if e.Stderr != 0 {
			e.Undetermined = bent && !isAnchor
			if slices.Contains(s.Disputed, quantity.Name) {
				e.Undetermined, e.open = true, [2]float64{math.Inf(1), math.Inf(1)}
			}
			e.judge()
		}
		estimates = append(estimates, e)
	}
	return estimates
}

// followUnmeasured marks the quantities that move with an unmeasured parameter.
func (s *Solution) followUnmeasured(best []physics.Quantity, at func(values []float64) []float64) []bool {
	const nudge = 1e-3
	follows := make([]bool, len(best))
	for i, spec := range s.Circuit.Params() {
		if !s.unmeasured(spec) {
			continue
		}
		values := slices.Clone(s.Values)
		values[i] += nudge * cmp.Or(values[i], 1)
		for q, moved := range at(values) {
			follows[q] = follows[q] || moved != best[q].Value
		}
	}
	return follows
}

// gradients returns each quantity's by all the parameters.
func (s *Solution) gradients(best []physics.Quantity, at func(values []float64) []float64) [][]float64 {
	const relativeStep, leastSize = 1e-5, 1e-3
	parameters, gradients := s.Parameters(), make([][]float64, len(best))
	for q := range gradients {
		gradients[q] = make([]float64, len(parameters))
	}
	for _, i := range fit.Free(parameters) {
		p := parameters[i]
		step := relativeStep * math.Abs(p.Value)
		if !p.Log {
			step = max(step, relativeStep*leastSize*min(1, max(p.Span, math.Abs(p.Value))), math.SmallestNonzeroFloat32)
		}
		slopes := func(step float64) []float64 {
			values := slices.Clone(s.Values)
			values[i] += step
			slopes := at(values)
			for q := range slopes {
				slopes[q] = (slopes[q] - best[q].Value) / step
			}
			return slopes
		}
		up, down := slopes(step), slopes(-step)
		for q := range best {
			// Where a quantity jumps or ends, the gentler side has its slope.
			gradients[q][i] = (up[q] + down[q]) / 2
			if math.Abs(up[q]) > 2*math.Abs(down[q]) || math.IsNaN(up[q]) {
				gradients[q][i] = down[q]
			} else if math.Abs(down[q]) > 2*math.Abs(up[q]) || math.IsNaN(down[q]) {
				gradients[q][i] = up[q]
			}
		}
	}
	return gradients
}

func finite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }
