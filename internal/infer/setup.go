package infer

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// A Given is what a recipe says of one parameter, in the model's unit.
type Given struct {
	Value, Min, Max *float64 `json:",omitempty"`
	Fixed           bool     `json:",omitempty"`
	// Prior is the width of a Gaussian about Value, or zero.
	Prior float64 `json:",omitempty"`
	// Auto leaves the range to a search. The bounds that it then sets are far from all that it found.
	Auto bool `json:",omitempty"`
}

// Bounds returns the recipe's bounds, within those of the physics.
func (g Given) Bounds(spec physics.Param) (low, high float64) {
	low, high = spec.Min, spec.Max
	if spec.Positive {
		low = max(low, 0)
	}
	if g.Min != nil {
		low = max(low, *g.Min)
	}
	if g.Max != nil {
		high = min(high, *g.Max)
	}
	return low, high
}

// Ranged reports whether the recipe gives both bounds.
func (g Given) Ranged() bool { return g.Min != nil && g.Max != nil }

// start returns the value, or else the middle of the range, or else the default.
func (g Given) start(spec physics.Param) float64 {
	switch low, high := g.Bounds(spec); {
	case g.Value != nil:
		return *g.Value
	case !g.Ranged():
		return min(max(spec.Default, low), high)
	case spec.Positive && low > 0:
		return math.Sqrt(low * high)
	default:
		return (low + high) / 2
	}
}

// A Setup is a circuit with values, as one stage hands it to the next.
type Setup struct {
	Circuit physics.Circuit
	// Given says by name what is free, and has the bounds and priors. A parameter that it lacks is fixed.
	Given map[string]Given
	// Values are the present ones, in the order of the circuit's Params.
	Values []float64
	// Truncation goes with Values. After a search it holds only what the recipe gave.
	Truncation physics.Truncation
	// Rivals are other values, by name, that fit as well. A fit's errors cannot show them. Readings are those that
	// differ in kind.
	Rivals   []map[string]float64 `json:",omitempty"`
	Readings []Reading            `json:",omitempty"`
	// Valley has the ends of the valleys of good fits, where they reach further than the errors say.
	Valley []ValleyEnd `json:",omitempty"`
	// Expected is the number of peaks that a search expected on each line, and Drives has each scan's, or nil.
	Expected map[string]float64 `json:",omitempty"`
	Drives   []*Drive           `json:",omitempty"`
	// Disputed names the values that another model, which fits as well, does not bear out.
	Disputed []string `json:",omitempty"`
	// Unseen names the values of a resonator that does not show. Nothing but the recipe limits their ranges.
	Unseen []string `json:",omitempty"`
	// Leftovers are set only by a search.
	Leftovers []Leftover `json:",omitempty"`
	// Overruled says that the points were renamed by hand since, so that the search's Values are only a start.
	Overruled bool `json:",omitempty"`
	// Mode is set where a search found that the model with a resonator explains the peaks clearly better.
	Mode *OmittedMode `json:",omitempty"`
}

// An OmittedMode is a mode that the qubit couples to, and that its model lacks.
type OmittedMode struct {
	Frequency float64
	// Plain and Dressed are the values, by name, that the search found without the mode and with it.
	Plain, Dressed map[string]float64
}

// NewSetup puts the parameters at their start values.
func NewSetup(circuit physics.Circuit, given map[string]Given) Setup {
	s := Setup{Circuit: circuit, Given: given}
	for _, spec := range circuit.Params() {
		g, _ := s.GivenFor(spec)
		s.Values = append(s.Values, g.start(spec))
	}
	return s
}

// GivenFor returns what the recipe says of a parameter.
func (s Setup) GivenFor(spec physics.Param) (Given, bool) {
	g, given := s.Given[s.keyOf(spec)]
	return g, given
}

// OwnKey is the name under which a recipe speaks of one scan's own value alone, such as bias_zero[1].
func OwnKey(spec physics.Param) string {
	return cmp.Or(spec.CopyOf, spec.Name) + "[" + strconv.Itoa(spec.Scan) + "]"
}

// SharedName takes the scan's number off such a name.
func SharedName(key string) string {
	name, _, _ := strings.Cut(key, "[")
	return name
}

// keyOf finds a parameter's entry. The scans' own values share one, but for those that have their own.
func (s Setup) keyOf(spec physics.Param) string {
	own := OwnKey(spec)
	if _, given := s.Given[own]; given && spec.Role != physics.RoleWander {
		return own
	}
	return cmp.Or(spec.CopyOf, spec.Name)
}

// Named returns values of the circuit by their names.
func (s Setup) Named(values []float64) map[string]float64 {
	named := map[string]float64{}
	for i, spec := range s.Circuit.Params() {
		named[spec.Name] = values[i]
	}
	return named
}

// After returns the setup as it starts from an earlier one of the same model and scans. Changed names the parameters
// that were given anew; one that was given without a value keeps its earlier one. The earlier wander is kept.
func (s Setup) After(earlier Setup, changed []string) Setup {
	tie := s.Circuit.Ties()
	tie.Wander = earlier.Circuit.Ties().Wander
	next := Setup{Circuit: s.Circuit.Retied(tie), Given: maps.Clone(s.Given), Truncation: earlier.Truncation, Mode: earlier.Mode}
	if next.Given == nil {
		next.Given = map[string]Given{}
	}
	for _, spec := range next.Circuit.Params() {
		if spec.Role == physics.RoleWander || s.Given[spec.Name].Auto && earlier.Given[spec.Name].Auto {
			next.Given[spec.Name] = earlier.Given[spec.Name]
		}
	}
	next.Values = next.carried(earlier, earlier.Values, changed)
	next.Expected, next.Drives, next.Disputed = earlier.Expected, earlier.Drives, earlier.Disputed
	next.Unseen = earlier.Unseen
	if len(physics.Extras(next.Circuit.Model)) < len(physics.Extras(earlier.Circuit.Model)) {
		// These were ways to do without the extras.
		next.Mode, earlier.Rivals, earlier.Valley = nil, nil, nil
	}
	for k, rival := range earlier.RivalValues() {
		// What is now known of a parameter that was in doubt may rule a rival out.
		values := next.carried(earlier, rival, nil)
		ruledOut := slices.ContainsFunc(changed, func(name string) bool {
			i := next.Circuit.Index(name)
			return i >= 0 && !next.allows(i, values[i], rival, earlier)
		})
		switch {
		case ruledOut:
		case k < len(earlier.Readings):
			reading := earlier.Readings[k]
			reading.Values = next.Named(values)
			next.Readings = append(next.Readings, reading)
		case k >= len(earlier.Readings)+len(earlier.Rivals):
			end := earlier.Valley[k-len(earlier.Readings)-len(earlier.Rivals)]
			next.Valley = append(next.Valley, ValleyEnd{next.Named(values), end.Open})
		default:
			next.Rivals = append(next.Rivals, next.Named(values))
		}
	}
	return next
}

// StartScan puts a later scan's own values where a search or fit of that scan alone left them.
func (s *Setup) StartScan(scan int, alone Setup, changed []string) {
	if alone.Circuit.Model.Name() != s.Circuit.Model.Name() {
		return
	}
	values := s.carried(alone, alone.Values, changed)
	for i, spec := range s.Circuit.Params() {
		if spec.CopyOf == "" || spec.Scan != scan {
			continue
		}
		s.Values[i] = values[i]
		for _, rival := range s.namedRivals() {
			delete(rival, spec.Name) // the first scan's rivals say nothing of this one
		}
	}
}

// allows reports whether a rival's value of a parameter is still open, now that the parameter was given anew.
func (s Setup) allows(i int, value float64, rival []float64, earlier Setup) bool {
	spec := s.Circuit.Params()[i]
	g, _ := s.GivenFor(spec)
	if k := earlier.Circuit.Index(spec.Name); k >= 0 && spec.Role != physics.RoleAnchor && rival[k] != value {
		return false // it lies outside the new bounds
	}
	switch {
	case g.Fixed:
		return math.Abs(value-s.Values[i]) <= rivalShare*math.Abs(s.Values[i])
	case g.Prior > 0:
		return math.Abs(value-*g.Value) <= sigmas*g.Prior
	}
	return true
}

// carried restates values of an earlier setup for this one.
func (s Setup) carried(earlier Setup, from []float64, changed []string) []float64 {
	present := earlier.Named(from)
	if anchor := earlier.Circuit.IndexIn(0, physics.RoleAnchor); anchor >= 0 {
		for _, quantity := range earlier.Circuit.Derived(from, from[anchor]) {
			if _, known := present[quantity.Name]; !known {
				present[quantity.Name] = quantity.Value
			}
		}
	}
	var values []float64
	for _, spec := range s.Circuit.Params() {
		g, _ := s.GivenFor(spec)
		value, known := present[spec.Name]
		if !known && spec.CopyOf != "" {
			value, known = present[spec.CopyOf]
			value += earlier.anchorShift(from, spec)
		}
		isChanged := slices.Contains(changed, s.keyOf(spec))
		if !known || isChanged && g.Value != nil {
			value = g.start(spec)
		}
		low, high := g.Bounds(spec)
		values = append(values, min(max(value, low), high))
	}
	return values
}

// anchorShift is how far a scan's anchor lies from the first scan's, if spec is that scan's own anchor.
func (s Setup) anchorShift(values []float64, spec physics.Param) float64 {
	first := s.Circuit.IndexIn(0, physics.RoleAnchor)
	if spec.Role != physics.RoleAnchor || first < 0 || spec.Scan >= len(s.Circuit.Ties().Scans) {
		return 0
	}
	return values[s.Circuit.IndexIn(spec.Scan, physics.RoleAnchor)] - values[first]
}

// A WanderTerm is one way in which a scan's bias may wander, with a prior about zero.
type WanderTerm struct {
	physics.Wander
	Value, Prior float64
}

// WanderTerms returns the setup's.
func (s Setup) WanderTerms() (terms []WanderTerm) {
	specs, wander := s.Circuit.Params(), s.Circuit.Ties().Wander
	for k, term := range wander {
		i := len(specs) - len(wander) + k
		terms = append(terms, WanderTerm{Wander: term, Value: s.Values[i], Prior: s.Given[specs[i].Name].Prior})
	}
	return terms
}

// WithWander returns the setup with other terms in place of its own.
func (s Setup) WithWander(terms []WanderTerm) Setup {
	tie := s.Circuit.Ties()
	kept := len(s.Values) - len(tie.Wander)
	s.Given = maps.Clone(s.Given)
	for _, spec := range s.Circuit.Params()[kept:] {
		delete(s.Given, spec.Name)
	}
	tie.Wander, s.Values = nil, slices.Clone(s.Values[:kept])
	for _, term := range terms {
		tie.Wander, s.Values = append(tie.Wander, term.Wander), append(s.Values, term.Value)
	}
	s.Circuit = s.Circuit.Retied(tie)
	for k, spec := range s.Circuit.Params()[kept:] {
		s.Given[spec.Name] = Given{Value: new(0.0), Prior: terms[k].Prior}
	}
	return s
}

// FreeText lists some values of the free parameters, for a message.
func (s Setup) FreeText(values []float64) string {
	var parts []string
	for i, spec := range s.Circuit.Params() {
		if g, given := s.GivenFor(spec); given && !g.Fixed && spec.Role != physics.RoleWander {
			parts = append(parts, fmt.Sprintf("%s %.5g", spec.Name, values[i]))
		}
	}
	return wording.List(parts)
}

// TieAdvice names what the recipe left out of the tie between bias and flux, as a clause to end a message with.
func (s Setup) TieAdvice() string {
	for _, role := range []physics.Role{physics.RolePeriod, physics.RoleAnchor} {
		i := s.Circuit.IndexIn(0, role)
		if i < 0 {
			continue
		}
		if _, given := s.GivenFor(s.Circuit.Params()[i]); !given && role == physics.RolePeriod {
			return "; with no period under params, one unit of bias is taken for one flux quantum"
		} else if !given {
			return "; with no bias_zero or bias_half under params, flux is taken to be zero at zero bias"
		}
	}
	return ""
}

// parameter states one of the setup's parameters for a fit, but for what only the points can tell.
func (s Setup) parameter(i int, spec physics.Param) fit.Parameter {
	g, given := s.GivenFor(spec)
	p := fit.Parameter{Name: spec.Name, Value: s.Values[i], Fixed: g.Fixed || !given, Log: spec.Positive}
	p.Min, p.Max = g.Bounds(spec)
	switch {
	case spec.Role == physics.RolePeriod && p.Value > 0:
		// A period keeps its sign, and a large change of it is a factor, whatever the bias unit.
		p.Log, p.Min = true, max(p.Min, 0)
	case spec.Role == physics.RolePeriod || !spec.Optional:
		// A coupling that has all but vanished must be able to come back.
		p.Span = max(math.Abs(p.Value), spec.Usual[0]) / 2
	}
	if g.Prior > 0 {
		p.PriorMean, p.PriorWidth = *g.Value, g.Prior
	}
	return p
}
