package stages

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
)

// vagueShare is the error, as a share of a value or of its range, past which a standard error no longer describes
// the uncertainty: the model is far from linear over so wide a spread.
const vagueShare = 0.25

// rivalShare is how far, as a share of a value, another fit that is as good may lie without putting it in doubt.
const rivalShare = 0.02

// An Estimate is a value with its error.
type Estimate struct {
	Value        float64  `json:"value"`        // in unit
	Stderr       *float64 `json:"stderr"`       // the standard error: 0 for a fixed value, and null where nothing limits it
	Unit         string   `json:"unit"`         // empty for a plain number, or where the bias has no known unit
	Undetermined bool     `json:"undetermined"` // the data do not fix the value, so do not quote it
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

// An estimator turns a fit's errors into what its result says of the parameters.
type estimator struct {
	circuit physics.Circuit
	setup   modelSetup
	points  *spectrum.Points
	errs    *fit.Errors
}

func (e estimator) fill(r *FitResult) {
	specs, parameters := e.circuit.Params(), e.setup.parameters(e.circuit)
	r.Params, r.Correlation = map[string]ParamEstimate{}, map[string]map[string]float64{}
	for i, p := range parameters {
		if p.Name == "period" && p.Value == 0 {
			continue // a Rabi model that was given none
		}
		stderr := e.errs.Stderr(i)
		estimate := ParamEstimate{Estimate: e.estimate(p.Value, stderr, specs[i].Unit), Fixed: p.Fixed}
		if !p.Fixed {
			estimate.Undetermined = e.undetermined(p.Name, stderr, e.size(specs[i], p))
			estimate.OnBound = p.Value == p.Min || p.Value == p.Max
			estimate.PriorShare = e.errs.PriorShare(i)
			estimate.DataShare = 1 - estimate.PriorShare
			r.Correlation[p.Name] = map[string]float64{}
			for _, k := range fit.Free(parameters) {
				r.Correlation[p.Name][parameters[k].Name] = e.errs.Correlation(i, k)
			}
		}
		r.Params[p.Name] = estimate
	}
	r.Derived = e.derived(parameters)
	if e.setup.Truncation.lattice() {
		spreadDoubt(r, parameters)
	}
	r.LooseCombinations = []LooseCombination{}
	for _, direction := range e.errs.LooseDirections(len(parameters), vagueShare/2) {
		combination := LooseCombination{Powers: map[string]float64{}, Stderr: finite(direction.Stderr)}
		for i, power := range direction.Powers {
			if math.Abs(power) >= 0.05 {
				combination.Powers[parameters[i].Name] = math.Round(100*power) / 100
			}
		}
		r.LooseCombinations = append(r.LooseCombinations, combination)
	}
}

func (e estimator) estimate(value, stderr float64, unit string) Estimate {
	return Estimate{Value: value, Stderr: finite(stderr), Unit: unitText(unit, e.points.BiasUnit)}
}

// undetermined reports whether an error is too large to mean anything, or hides another circuit that
// fits as well.
func (e estimator) undetermined(name string, stderr, size float64) bool {
	return !(stderr <= vagueShare*size) || e.setup.Rivalry[name] > max(3*stderr, rivalShare*size)
}

// size is what a parameter's error is large or small against.
func (e estimator) size(spec physics.Param, p fit.Parameter) float64 {
	size := math.Abs(p.Value)
	switch {
	case isAnchor(p.Name):
		size = e.setup.anchorSpan(e.points.List)
	case spec.Optional && !spec.Positive && p.Name != "period":
		// Zero is a fair value for a correction, so its own size says nothing.
		size = max(size, 1)
	}
	return min(size, p.Max-p.Min)
}

// derived carries the errors over to the derived quantities, by finite differences.
func (e estimator) derived(parameters []fit.Parameter) map[string]Estimate {
	middle := e.points.MiddleBias()
	quantities := e.circuit.Derived(e.setup.Values, middle)
	gradients := make([][]float64, len(quantities))
	for q := range gradients {
		gradients[q] = make([]float64, len(parameters))
	}
	for _, i := range fit.Free(parameters) {
		p := parameters[i]
		step := 1e-5 * max(math.Abs(p.Value), 1e-3*min(1, e.setup.anchorSpan(e.points.List)))
		if p.Log {
			step = 1e-5 * p.Value
		}
		slopes := func(step float64) []float64 {
			values := slices.Clone(e.setup.Values)
			values[i] += step
			slopes := make([]float64, len(quantities))
			for q, moved := range e.circuit.Derived(values, middle) {
				slopes[q] = (moved.Value - quantities[q].Value) / step
			}
			return slopes
		}
		up, down := slopes(step), slopes(-step)
		for q := range quantities {
			// An anchor jumps by a period where two are equally near the middle. The gentler side has no jump.
			gradients[q][i] = (up[q] + down[q]) / 2
			if math.Abs(up[q]) > 2*math.Abs(down[q]) || math.IsNaN(up[q]) {
				gradients[q][i] = down[q]
			} else if math.Abs(down[q]) > 2*math.Abs(up[q]) || math.IsNaN(down[q]) {
				gradients[q][i] = up[q]
			}
		}
	}
	derived := map[string]Estimate{}
	for q, quantity := range quantities {
		if finite(quantity.Value) == nil {
			continue
		}
		stderr, size := e.errs.Of(gradients[q]), math.Abs(quantity.Value)
		if isAnchor(quantity.Name) {
			size = e.setup.anchorSpan(e.points.List)
		}
		estimate := e.estimate(quantity.Value, stderr, quantity.Unit)
		estimate.Undetermined = stderr != 0 && e.undetermined(quantity.Name, stderr, size)
		derived[quantity.Name] = estimate
	}
	return derived
}

// warnings says in words which parameters are not what they seem.
func (e estimator) warnings(r *FitResult) []string {
	var warnings, undetermined, byPriors []string
	specs := e.circuit.Params()
	for i, p := range e.setup.parameters(e.circuit) {
		estimate := r.Params[p.Name]
		if estimate.OnBound {
			side := "lower"
			if p.Value == p.Max {
				side = "upper"
			}
			meaning := "the data would take it further"
			if p.Value == specs[i].Min || p.Value == specs[i].Max {
				meaning = "the model allows no further, and its error is one-sided"
			}
			warnings = append(warnings, fmt.Sprintf("%s sits on its %s bound, %g: %s.", p.Name, side, p.Value, meaning))
		}
		if p.PriorWidth > 0 && !p.Fixed && math.Abs(p.Value-p.PriorMean) > 3*p.PriorWidth {
			warnings = append(warnings, fmt.Sprintf("%s is %.1f widths from its prior: the data and the prior disagree.", p.Name, math.Abs(p.Value-p.PriorMean)/p.PriorWidth))
		}
		if estimate.Undetermined {
			undetermined = append(undetermined, p.Name)
		} else if estimate.PriorShare > 0.5 {
			byPriors = append(byPriors, fmt.Sprintf("%s (%.0f%%)", p.Name, 100*estimate.PriorShare))
		}
	}
	if undetermined != nil {
		warnings = append(warnings, fmt.Sprintf("The data do not fix %s: other values fit as well, and the remaining errors hold only near these. "+
			"Fix a value or give it a prior, or measure more lines.", listed(undetermined)))
	}
	if byPriors != nil {
		warnings = append(warnings, fmt.Sprintf("The priors, more than the data, set the errors of %s.", listed(byPriors)))
	}
	for _, combination := range r.LooseCombinations {
		if len(combination.Powers) > 1 {
			warnings = append(warnings, "The lines leave a combination free: they hardly move if "+e.combinationText(combination)+".")
		}
	}
	return warnings
}

func (e estimator) combinationText(combination LooseCombination) string {
	var changes []string
	for _, spec := range e.circuit.Params() {
		if power, ok := combination.Powers[spec.Name]; ok {
			changes = append(changes, fmt.Sprintf("%s by %+.2g%%", spec.Name, 10*power))
		}
	}
	return strings.Replace(listed(changes), " by ", " changes by ", 1)
}

// finite returns nil for a number that JSON cannot hold.
func finite(value float64) *float64 {
	if math.IsNaN(value) || math.IsInf(value, 0) {
		return nil
	}
	return &value
}
