package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/predict"
	"fluxtrace/internal/spectrum"
	"fluxtrace/physics"
	"fluxtrace/physics/netlist"
	"fluxtrace/pipeline"
)

var levelsKind = &pipeline.Kind{
	Name: "levels", Takes: []*pipeline.Type{fitType}, Standalone: true, Gives: pointsType,
	New:       func() pipeline.Stage { return &Levels{} },
	NewResult: func() pipeline.Result { return &LevelsResult{} },
}

// maxModelPoints bounds the lines times the biases that one stage computes.
const maxModelPoints = 2_000_000

// fittedBiases is how many biases a stage takes across a fit's scan, unless it is told.
const fittedBiases = 201

// Levels computes the lines of a model, or of a fit, as points.
type Levels struct {
	Model      string        `yaml:"model,omitempty"`      // the circuit; needed without from
	Params     Params        `yaml:"params,omitempty"`     // a value for each of its parameters; needed without from
	Truncation Truncation    `yaml:"truncation,omitempty"` // the size of its basis; chosen to converge to 10 kHz where left out
	Lines      []Line        `yaml:"lines,omitempty"`      // the transitions to compute; needed without from, and otherwise the fit's
	Bias       Grid[float64] `yaml:"bias,omitempty"`       // where to compute them; flux, unless params give an anchor or a period; with from, across the fit's scan by default
	BiasUnit   string        `yaml:"bias_unit,omitempty"`  // the unit of bias, for pictures and tables
	Controls   Controls      `yaml:"controls,omitempty"`   // what each source does, where there is more than the bias
	Scan       int           `yaml:"scan,omitempty"`       // which of a joint fit's scans, counted from 0

	recipeCircuits `yaml:"-"`
	fromFit        bool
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

// controls are the fit's in its scan, where there is one.
func (s *Levels) controls() Controls {
	if !s.fromFit {
		return s.Controls
	}
	tie, controls := s.declaration.circuit.Ties(), Controls{}
	for k, name := range tie.Controls {
		controls[name] = Control{Offset: tie.Scans[s.Scan][k].Offset, Slope: tie.Scans[s.Scan][k].Slope}
	}
	return controls
}

// Branch implements pipeline.Narrower.
func (s *Levels) Branch() int { return s.Scan }

func (s *Levels) design() design {
	return design{s.Model, s.Params, s.Controls, s.Truncation, s.BiasUnit, &s.circuits}
}

// Check implements pipeline.Stage.
func (s *Levels) Check(upstream pipeline.Chain) (err error) {
	if s.declaration, err = s.design().declareOr(upstream, s.Scan); err != nil {
		return err
	}
	switch s.fromFit = len(upstream) > 0; {
	case !s.fromFit && s.Lines == nil:
		return missingKey("lines")
	case !s.fromFit && s.Bias.IsZero():
		return missingKey("bias")
	case s.Lines == nil:
		return nil
	}
	if err := checkPointCount(len(s.Lines), s.Bias.Len()); err != nil {
		return err
	}
	return checkLines(s.declaration.circuit, s.Lines)
}

func checkPointCount(lines, biases int) error {
	if lines*biases > maxModelPoints {
		return pipeline.Invalid("bias", fmt.Errorf("%d lines at %d biases are past the limit of %d points", lines, biases, maxModelPoints))
	}
	return nil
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
	scan        spectrum.Points // without a list
	lines       []physics.Line
	biases      []float64
	frequencies []float64 // line by line
	doubts      []doubt.Doubt
}

// choose sets all but the frequencies. Without biases it covers a fit's scan.
func (s *Levels) choose(ctx context.Context, in *pipeline.Inputs, biases []float64) (e exactLines, err error) {
	if !s.fromFit {
		e = exactLines{Setup: s.declaration.setup(), lines: physicsLines(s.Lines), biases: biases,
			scan: spectrum.Points{BiasName: s.biasName(), BiasUnit: s.BiasUnit}}
		if e.Truncation, err = e.Circuit.ChooseTruncation(ctx, e.Values, physics.Probes(e.lines, biases), s.Truncation.physics(), infer.LineTolerance); err != nil {
			return e, pipeline.Invalid("truncation", err)
		}
		return e, nil
	}
	fitted, err := pipeline.Input[*fitData](in, fitType)
	if err != nil {
		return e, err
	}
	p := &predict.Predictor{Experiment: &fitted.Experiment, Solution: fitted.Solution}
	e.scan = spectrum.Points{BiasName: p.Scans[s.Scan].BiasName, BiasUnit: p.Scans[s.Scan].BiasUnit}
	if e.biases = biases; len(biases) == 0 {
		low, high := p.Range(s.Scan)
		e.biases = gridOf(low, high, fittedBiases).Values()
	}
	if e.lines, err = linesOr(s.Lines, p.Experiment, s.Scan); err != nil {
		return e, err
	}
	if err := checkPointCount(len(e.lines), len(e.biases)); err != nil {
		return e, err
	}
	e.Setup, err = p.Alone(ctx, s.Scan, physics.Probes(e.lines, e.biases))
	e.doubts = p.Doubts
	return e, err
}

func (s *Levels) solve(ctx context.Context, in *pipeline.Inputs, biases []float64) (exactLines, error) {
	e, err := s.choose(ctx, in, biases)
	if err != nil {
		return e, err
	}
	solver, err := e.Circuit.NewSolver(e.Truncation)
	if err != nil {
		return e, pipeline.Invalid("truncation", err)
	}
	solver.Progress = in.Progress
	probes := physics.Probes(e.lines, e.biases)
	if e.frequencies, err = solver.Frequencies(ctx, e.Values, probes); err != nil {
		return e, err
	}
	solver.Progress = nil
	poor, err := infer.OverlapDoubts(ctx, solver, e.Values, probes)
	e.doubts = append(e.doubts, poor...)
	return e, err
}

// Run implements pipeline.Stage.
func (s *Levels) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	exact, err := s.solve(ctx, in, s.Bias.Values())
	if err != nil {
		return pipeline.Output{}, err
	}
	biases, data := exact.biases, &pointsData{Points: exact.scan, Source: &exact.Setup}
	result := &LevelsResult{Model: exact.Circuit.Model.Name(), Truncation: truncationOf(exact.Truncation),
		Derived: map[string]DerivedValue{}, Lowest: map[string]float64{}, Highest: map[string]float64{}}
	for i, line := range exact.lines {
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
	// A fit has these itself, with their errors.
	if !s.fromFit {
		for _, quantity := range exact.Circuit.Derived(exact.Values, data.MiddleBias()) {
			result.Derived[quantity.Name] = DerivedValue{quantity.Value, infer.UnitText(quantity.Unit, s.BiasUnit)}
		}
	}
	return pipeline.Output{Data: data, Result: result}, nil
}
