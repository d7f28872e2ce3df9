package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/netlist"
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
	Controls   Controls      `yaml:"controls,omitempty"`       // what each source does, where there is more than the bias

	recipeCircuits `yaml:"-"`
	declaration    *declaration
}

// LevelsResult describes exact points.
type LevelsResult struct {
	PointsResult
	Model      string                  `json:"model"`             // the circuit
	Truncation Truncation              `json:"truncation"`        // the one used, with what the recipe left out filled in
	Circuit    *netlist.Description    `json:"circuit,omitempty"` // how a netlist was understood; absent for a built-in model
	Derived    map[string]DerivedValue `json:"derived"`           // what follows from the parameters
	Lowest     map[string]float64      `json:"lowest"`            // each line's lowest frequency, in GHz
	Highest    map[string]float64      `json:"highest"`           // each line's highest frequency, in GHz
	Warnings   []string                `json:"warnings"`          // the texts of the doubts
	Doubts     []pipeline.Doubt        `json:"doubts"`            // what to know of the lines
}

// A DerivedValue follows exactly from given parameters.
type DerivedValue struct {
	Value float64 `json:"value"` // in unit
	Unit  string  `json:"unit"`  // empty for a plain number
}

func (s *Levels) declared() *declaration { return s.declaration }
func (s *Levels) controls() Controls     { return s.Controls }

// declare vets the settings that state the circuit.
func (s *Levels) declare() (err error) {
	s.declaration, err = design{s.Model, s.Params, s.Controls, s.Truncation, s.BiasUnit, &s.circuits}.declare()
	return err
}

// Check implements pipeline.Stage.
func (s *Levels) Check(pipeline.Chain) error {
	if err := s.declare(); err != nil {
		return err
	}
	circuit := s.declaration.circuit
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
	for name := range s.Params {
		if role := s.declaration.circuit.RoleOf(name); role != physics.RoleElement && role != physics.RoleCharge {
			return "bias"
		}
	}
	return "flux"
}

// exactLines are a model's lines at some biases.
type exactLines struct {
	infer.Setup
	frequencies []float64 // line by line
	doubts      []doubt.Doubt
}

func (s *Levels) solve(ctx context.Context, in *pipeline.Inputs, biases []float64) (lines exactLines, err error) {
	lines.Setup = s.declaration.setup()
	probes := physics.Probes(physicsLines(s.Lines), biases)
	if lines.Truncation, err = lines.Circuit.ChooseTruncation(ctx, lines.Values, probes, s.Truncation.physics(), infer.LineTolerance); err != nil {
		return lines, pipeline.Invalid("truncation", err)
	}
	solver, err := lines.Circuit.NewSolver(lines.Truncation)
	if err != nil {
		return lines, pipeline.Invalid("truncation", err)
	}
	solver.Progress = in.Progress
	if lines.frequencies, err = solver.Frequencies(ctx, lines.Values, probes); err != nil {
		return lines, err
	}
	solver.Progress = nil
	lines.doubts, err = infer.OverlapDoubts(ctx, solver, lines.Values, probes)
	return lines, err
}

// Run implements pipeline.Stage.
func (s *Levels) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	biases := s.Bias.Values()
	exact, err := s.solve(ctx, in, biases)
	if err != nil {
		return pipeline.Output{}, err
	}
	data := &pointsData{Points: spectrum.Points{BiasName: s.biasName(), BiasUnit: s.BiasUnit}, Source: &exact.Setup}
	result := &LevelsResult{Model: s.Model, Truncation: truncationOf(exact.Truncation),
		Derived: map[string]DerivedValue{}, Lowest: map[string]float64{}, Highest: map[string]float64{}}
	for i, line := range s.Lines {
		name, own := line.String(), exact.frequencies[i*len(biases):][:len(biases)]
		for j, bias := range biases {
			data.List = append(data.List, spectrum.Point{Line: name, Bias: bias, Frequency: own[j]})
		}
		result.Lowest[name], result.Highest[name] = slices.Min(own), slices.Max(own)
	}
	result.PointsResult = countPoints(data.List)
	var notes []doubt.Doubt
	result.Circuit, notes = understood(&exact.Setup)
	result.Warnings, result.Doubts = doubt.Listed(append(notes, exact.doubts...))
	for _, quantity := range exact.Circuit.Derived(exact.Values, data.MiddleBias()) {
		result.Derived[quantity.Name] = DerivedValue{quantity.Value, infer.UnitText(quantity.Unit, s.BiasUnit)}
	}
	return pipeline.Output{Data: data, Result: result}, nil
}

// Draw implements pipeline.Drawer.
func (s *Levels) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return pointsPictures("Lines of the "+s.Model+" model", in, &out.Data.(*pointsData).Points)
}
