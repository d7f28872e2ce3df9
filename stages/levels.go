package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

var levelsKind = &pipeline.Kind{
	Name: "levels", Gives: pointsType,
	New:       func() pipeline.Stage { return &Levels{} },
	NewResult: func() pipeline.Result { return &LevelsResult{} },
}

// maxModelPoints bounds the lines times the biases that one stage computes.
const maxModelPoints = 2_000_000

// Levels computes a model's lines exactly, as points.
type Levels struct {
	Model      string        `yaml:"model" recipe:"required"`  // the circuit
	Params     Params        `yaml:"params" recipe:"required"` // a value for each of its parameters
	Truncation Truncation    `yaml:"truncation,omitempty"`     // the size of its basis; chosen to converge to 10 kHz where left out
	Lines      []Line        `yaml:"lines" recipe:"required"`  // the transitions to compute
	Bias       Grid[float64] `yaml:"bias" recipe:"required"`   // where to compute them; flux, unless params give an anchor or a period
	BiasUnit   string        `yaml:"bias_unit,omitempty"`      // the unit of bias, for pictures and tables
}

// LevelsResult describes exact points.
type LevelsResult struct {
	PointsResult
	Model      string                  `json:"model"`      // the circuit
	Truncation Truncation              `json:"truncation"` // the one used, with what the recipe left out filled in
	Derived    map[string]DerivedValue `json:"derived"`    // what follows from the parameters
	Lowest     map[string]float64      `json:"lowest"`     // each line's lowest frequency, in GHz
	Highest    map[string]float64      `json:"highest"`    // each line's highest frequency, in GHz
}

// A DerivedValue follows exactly from given parameters.
type DerivedValue struct {
	Value float64 `json:"value"` // in unit
	Unit  string  `json:"unit"`  // empty for a plain number
}

func (s *Levels) modelName() string { return s.Model }

// Check implements pipeline.Stage.
func (s *Levels) Check(pipeline.Chain) error {
	circuit, err := checkValues(s.Model, s.Params)
	if err != nil {
		return err
	}
	if err := circuit.CheckValues(newSetup(circuit, s.Params).Values); err != nil {
		return pipeline.Invalid("params", err)
	}
	if err := circuit.CheckTruncation(s.Truncation.physics()); err != nil {
		return pipeline.Invalid("truncation", err)
	}
	if count := len(s.Lines) * s.Bias.Len(); count > maxModelPoints {
		return pipeline.Invalid("bias", fmt.Errorf("%d lines at %d biases are past the limit of %d points", len(s.Lines), s.Bias.Len(), maxModelPoints))
	}
	return checkLines(circuit, s.Lines)
}

// checkLines vets a stage's `lines`.
func checkLines(circuit physics.Circuit, lines []Line) error {
	if len(lines) == 0 {
		return pipeline.Invalid("lines", errors.New("name at least one line, such as 0->1"))
	}
	for i, line := range lines {
		err := circuit.CheckLine(line.Line)
		if slices.Contains(lines[:i], line) {
			err = fmt.Errorf("line %s is listed twice", line)
		}
		if err != nil {
			return pipeline.Invalid(fmt.Sprint("lines.", i), err)
		}
	}
	return nil
}

func physicsLines(lines []Line) []physics.Line {
	plain := make([]physics.Line, len(lines))
	for i, line := range lines {
		plain[i] = line.Line
	}
	return plain
}

// biasName says what the bias is: flux, unless the params tie it to something else.
func (s *Levels) biasName() string {
	for _, name := range []string{"bias_zero", "bias_half", "period"} {
		if _, given := s.Params[name]; given {
			return "bias"
		}
	}
	return "flux"
}

// solve returns the model, and its frequencies line by line.
func (s *Levels) solve(ctx context.Context, in *pipeline.Inputs, biases []float64) (modelSetup, []float64, error) {
	circuit, err := circuitOf(s.Model, s.Params)
	if err != nil {
		return modelSetup{}, nil, err
	}
	setup, probes := newSetup(circuit, s.Params), physics.Probes(physicsLines(s.Lines), biases)
	truncation, err := circuit.ChooseTruncation(ctx, setup.Values, probes, s.Truncation.physics(), lineTolerance)
	if err != nil {
		return setup, nil, pipeline.Invalid("truncation", err)
	}
	setup.Truncation = truncationOf(truncation)
	solver, err := circuit.NewSolver(truncation)
	if err != nil {
		return setup, nil, pipeline.Invalid("truncation", err)
	}
	solver.Progress = in.Progress
	frequencies, err := solver.Frequencies(ctx, setup.Values, probes)
	return setup, frequencies, err
}

// Run implements pipeline.Stage.
func (s *Levels) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	biases := s.Bias.Values()
	setup, frequencies, err := s.solve(ctx, in, biases)
	if err != nil {
		return pipeline.Output{}, err
	}
	data := &pointsData{Points: spectrum.Points{BiasName: s.biasName(), BiasUnit: s.BiasUnit}, Source: &setup}
	result := &LevelsResult{Model: s.Model, Truncation: setup.Truncation,
		Derived: map[string]DerivedValue{}, Lowest: map[string]float64{}, Highest: map[string]float64{}}
	for i, line := range s.Lines {
		name, own := line.String(), frequencies[i*len(biases):][:len(biases)]
		for j, bias := range biases {
			data.List = append(data.List, spectrum.Point{Line: name, Bias: bias, Frequency: own[j]})
		}
		result.Lowest[name], result.Highest[name] = slices.Min(own), slices.Max(own)
	}
	result.PointsResult = countPoints(data.List)
	circuit, err := setup.circuit()
	if err != nil {
		return pipeline.Output{}, err
	}
	for _, quantity := range circuit.Derived(setup.Values, data.MiddleBias()) {
		result.Derived[quantity.Name] = DerivedValue{quantity.Value, unitText(quantity.Unit, s.BiasUnit)}
	}
	return pipeline.Output{Data: data, Result: result}, nil
}

// Draw implements pipeline.Drawer.
func (s *Levels) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return pointsPictures("Lines of the "+s.Model+" model", in, &out.Data.(*pointsData).Points)
}
