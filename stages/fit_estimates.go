package stages

import (
	"math"
	"slices"

	"fluxtrace/internal/infer"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// An Estimate is a value with its error.
type Estimate struct {
	Value        float64  `json:"value"`        // in unit
	Stderr       *float64 `json:"stderr"`       // the standard error: 0 for a fixed value, and null where nothing limits it
	Unit         string   `json:"unit"`         // empty for a plain number, or where the bias has no known unit
	Undetermined bool     `json:"undetermined"` // the data do not fix the value, so do not quote it
	// Where an undetermined value may lie, as its lowest and highest. An open end is null.
	Range *[2]*float64 `json:"range,omitempty"`
}

// A Reading is another way to explain the peaks, which the data allow.
type Reading struct {
	Params  map[string]float64 `json:"params"`  // its rough values, by name
	Odds    float64            `json:"odds"`    // against the reading that was taken
	Differs string             `json:"differs"` // what sets it apart, such as "the lower line is 1->2"
}

func readingsOf(s infer.Setup) []Reading {
	readings := []Reading{}
	for _, reading := range s.Readings {
		values, params := s.Aligned(reading.Values), map[string]float64{}
		for i, spec := range s.Circuit.Params() {
			if shown(spec, values[i]) {
				params[spec.Name] = values[i]
			}
		}
		readings = append(readings, Reading{params, reading.Odds, reading.Differs})
	}
	return readings
}

// A ParamEstimate is a fitted parameter.
type ParamEstimate struct {
	Estimate
	Fixed      bool    `json:"fixed"`       // the recipe holds it
	OnBound    bool    `json:"on_bound"`    // it sits on its min or max
	PriorShare float64 `json:"prior_share"` // the share of its variance that comes from the priors, its own or others'
	DataShare  float64 `json:"data_share"`  // the share that comes from the data's noise
}

// A LooseCombination is a way to change several parameters together that the lines hardly notice.
type LooseCombination struct {
	Powers map[string]float64 `json:"powers"` // each parameter goes as a common factor to this power
	Stderr *float64           `json:"stderr"` // how well the data alone fix the factor's logarithm
}

// A Crosstalk is how the controls set the fluxes and offset charges.
type Crosstalk struct {
	Driven   []string     `json:"driven"`   // the fluxes and offset charges
	Controls []string     `json:"controls"` // the sources
	Matrix   [][]Estimate `json:"matrix"`   // a row for each of driven, with its change for a unit of each control
	Inverse  [][]Estimate `json:"inverse"`  // a row for each control, with its change for a unit of each of driven; null if there is none
}

func estimateOf(e infer.Estimate, unit string) Estimate {
	estimate := Estimate{Value: e.Value, Stderr: finite(e.Stderr), Unit: unit, Undetermined: e.Undetermined}
	if low, high := e.Range(); e.Undetermined {
		estimate.Range = &[2]*float64{finite(low), finite(high)}
	}
	return estimate
}

// shown reports whether a result lists a parameter. Wander has its own field, and a period that is only on record may
// be unknown.
func shown(spec physics.Param, value float64) bool {
	return spec.Role != physics.RoleWander && (spec.Role != physics.RoleRecord || value != 0)
}

// file puts a parameter's entry where a result has it: in its scan's own params if it is per scan, and at the top level
// unless it is a later scan's.
func file[E ParamEstimate | Marginal](circuit physics.Circuit, spec physics.Param, entry E, top map[string]E, ofScan func(int) map[string]E) {
	if spec.CopyOf != "" {
		ofScan(spec.Scan)[spec.CopyOf] = entry
		return
	}
	if top[spec.Name] = entry; slices.Contains(circuit.Ties().PerScan, spec.Name) {
		ofScan(0)[spec.Name] = entry
	}
}

func (r *FitResult) describeParameters(s *infer.Solution) {
	specs, parameters, estimates := s.Circuit.Params(), s.Parameters(), s.Estimates()
	r.Params, r.Derived, r.Correlation = map[string]ParamEstimate{}, map[string]Estimate{}, map[string]map[string]float64{}
	for i, p := range parameters {
		if !shown(specs[i], p.Value) {
			continue
		}
		entry := ParamEstimate{Estimate: estimateOf(estimates[i], s.UnitOf(estimates[i].Quantity)), Fixed: p.Fixed && !estimates[i].Undetermined}
		if !p.Fixed {
			entry.OnBound, entry.PriorShare = infer.OnBound(p), s.Errors.PriorShare(i)
			entry.DataShare = 1 - entry.PriorShare
		}
		file(s.Circuit, specs[i], entry, r.Params, func(scan int) map[string]ParamEstimate { return r.Scans[scan].Params })
	}
	free := slices.DeleteFunc(fit.Free(parameters), func(i int) bool { return !shown(specs[i], parameters[i].Value) })
	for a, row := range s.Correlations(free) {
		named := map[string]float64{}
		for b, correlation := range row {
			named[parameters[free[b]].Name] = correlation
		}
		r.Correlation[parameters[free[a]].Name] = named
	}
	for _, e := range s.Derived() {
		r.Derived[e.Name] = estimateOf(e, s.UnitOf(e.Quantity))
	}
	r.LooseCombinations = []LooseCombination{}
	for _, combination := range s.LooseCombinations() {
		r.LooseCombinations = append(r.LooseCombinations, LooseCombination{Powers: combination.Powers, Stderr: finite(combination.Stderr)})
	}
	r.Crosstalk = crosstalkOf(s)
}

func crosstalkOf(s *infer.Solution) *Crosstalk {
	found := s.Crosstalk()
	if found == nil {
		return nil
	}
	c := &Crosstalk{Driven: found.Driven, Controls: found.Controls}
	for _, row := range found.Matrix {
		var entries []Estimate
		for _, e := range row {
			entries = append(entries, estimateOf(e, s.UnitOf(e.Quantity)))
		}
		c.Matrix = append(c.Matrix, entries)
	}
	for k, row := range found.Inverse {
		var entries []Estimate
		for _, e := range row {
			entries = append(entries, estimateOf(e, s.ControlUnit(found.Controls[k])))
		}
		c.Inverse = append(c.Inverse, entries)
	}
	return c
}

// finite returns nil for a number that JSON cannot hold.
func finite(value float64) *float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	return &value
}
