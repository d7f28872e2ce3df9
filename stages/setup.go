package stages

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/fit"
	"fluxtrace/pipeline"
)

// newSetup puts checked params at their start values.
func newSetup(circuit physics.Circuit, params Params) modelSetup {
	setup := modelSetup{Model: circuit.Model.Name(), Params: params}
	for _, spec := range circuit.Params() {
		setup.Values = append(setup.Values, params[spec.Name].start(spec))
	}
	return setup
}

func (s modelSetup) circuit() (physics.Circuit, error) { return circuitOf(s.Model, s.Params) }

// parameters returns the setup as a fit or a search needs it, in the order of Values.
func (s modelSetup) parameters(circuit physics.Circuit) []fit.Parameter {
	var parameters []fit.Parameter
	for i, spec := range circuit.Params() {
		p, given := s.Params[spec.Name]
		parameter := fit.Parameter{Name: spec.Name, Value: s.Values[i], Fixed: p.Fixed || !given, Log: spec.Positive}
		parameter.Min, parameter.Max = p.bounds(spec)
		if spec.Name == "period" && parameter.Value > 0 {
			// A period keeps its sign, and a large change of it is a factor, whatever the bias unit.
			parameter.Log, parameter.Min = true, max(parameter.Min, 0)
		} else if spec.Name == "period" || !spec.Optional {
			parameter.Span = math.Abs(parameter.Value) / 2
		}
		if p.Prior != nil {
			parameter.PriorMean, parameter.PriorWidth = p.Value.Number, p.priorWidth()
		}
		parameters = append(parameters, parameter)
	}
	return parameters
}

// spannedParameters adds what only the points can tell: how large a move of the anchor is.
func (s modelSetup) spannedParameters(circuit physics.Circuit, points []spectrum.Point) []fit.Parameter {
	parameters := s.parameters(circuit)
	if anchor := anchorIndex(circuit.Params()); anchor >= 0 {
		parameters[anchor].Span = s.anchorSpan(points)
	}
	return parameters
}

// derivedAnchor returns the bias to ask Derived for at values near these. Its anchor jumps by a period where two are
// equally near the middle of the sweep, so those values must take the one that these took.
func (s modelSetup) derivedAnchor(circuit physics.Circuit, middleBias float64) float64 {
	for _, quantity := range circuit.Derived(s.Values, middleBias) {
		if isAnchor(quantity.Name) {
			return quantity.Value
		}
	}
	return middleBias
}

// modelAt is the model of some probes' frequencies.
func modelAt(solver *physics.Solver, probes []physics.Probe) fit.Model {
	return func(ctx context.Context, values []float64, wrt []int) ([]float64, *mat.Dense, error) {
		return solver.Derivatives(ctx, values, probes, wrt)
	}
}

// A modelGiver is a stage whose output holds a modelSetup, so that later stages can check their settings against
// the model before anything runs.
type modelGiver interface {
	modelName() string
}

// inputModel returns the model in the output that `from` names, or "".
func inputModel(upstream pipeline.Chain) string {
	if len(upstream) > 0 {
		if giver, ok := upstream[0].Stage.(modelGiver); ok {
			return giver.modelName()
		}
	}
	return ""
}

// probesOf asks for the model's frequency at each point. All must have a line.
func probesOf(circuit physics.Circuit, points []spectrum.Point) ([]physics.Probe, error) {
	lines := map[string]physics.Line{}
	for _, name := range lineNames(points) {
		line, err := physics.ParseLine(name)
		if err == nil {
			err = circuit.CheckLine(line)
		}
		if err != nil {
			return nil, fmt.Errorf("the points' line %s: %w", name, err)
		}
		lines[name] = line
	}
	probes := make([]physics.Probe, len(points))
	for i, p := range points {
		probes[i] = physics.Probe{Bias: p.Bias, Line: lines[p.Line]}
	}
	return probes, nil
}

// value returns a parameter's present value, or zero if the model has no such parameter.
func (s modelSetup) value(name string) float64 {
	if circuit, err := s.circuit(); err == nil {
		if i := paramIndex(circuit.Params(), name); i >= 0 {
			return s.Values[i]
		}
	}
	return 0
}

// anchorSpan is a large move of the anchor: across the points, but no more than half a period.
func (s modelSetup) anchorSpan(points []spectrum.Point) float64 {
	low, high := extent(points, biasOf)
	span, period := high-low, math.Abs(s.value("period"))
	if period > 0 && (span == 0 || span > period/2) {
		return period / 2
	}
	return cmp.Or(span, 1)
}

// fluxAdvice names what the recipe left out of the tie between bias and flux.
func (s modelSetup) fluxAdvice() string {
	switch _, period := s.Params["period"]; {
	case s.Model == rabiModel:
		return ""
	case !period:
		return "; with no period under params, one unit of bias is taken for one flux quantum"
	case !namesAnchor(s.Params):
		return "; with no bias_zero or bias_half under params, flux is taken to be zero at zero bias"
	}
	return ""
}
