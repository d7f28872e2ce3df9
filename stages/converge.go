package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"fluxtrace/internal/infer"
	"fluxtrace/internal/infer/converge"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

var convergenceType = &pipeline.Type{Name: "convergence tables", Decode: decodeJSON[*ConvergeResult]}

var convergeKind = &pipeline.Kind{
	Name: "converge", Takes: []*pipeline.Type{fitType, pointsType}, Gives: convergenceType,
	New:       func() pipeline.Stage { return &Converge{Tolerance: 1e-3} },
	NewResult: func() pipeline.Result { return &ConvergeResult{} },
}

// Converge checks the truncation of a fit, or of `levels`, against a clearly larger one, and finds the cheapest
// that is good enough.
type Converge struct {
	Tolerance Frequency     `yaml:"tolerance"`            // for the lines' summed absolute errors, at the worst bias
	Bias      Grid[float64] `yaml:"bias,omitempty"`       // where to compare; by default across the input's points
	Lines     []Line        `yaml:"lines,omitempty"`      // what to compare; by default the input's lines
	QubitOnly bool          `yaml:"qubit_only,omitempty"` // compare the qubit's own lines, without the resonator
	Reference Truncation    `yaml:"reference,omitempty"`  // what to compare with; sizes left out are chosen to be converged
	Vary      Vary          `yaml:"vary,omitempty"`       // which sizes to try; by default all that matter, of every truncation
}

// Check implements pipeline.Stage.
func (s *Converge) Check(upstream pipeline.Chain) error {
	const maxBiases, finest = 10_000, 1e-8
	declared := inputDeclaration(upstream)
	if _, exact := upstream[0].Stage.(*Levels); declared == nil || upstream[0].Kind.Gives != fitType && !exact {
		return pipeline.Invalid("from", fmt.Errorf("stage %q has no truncation to check: name a fit, or a levels stage", upstream[0].Name))
	}
	circuit, name := declared.circuit, declared.circuit.Model.Name()
	switch {
	case s.Tolerance < finest:
		return pipeline.Invalid("tolerance", fmt.Errorf("tolerance must be at least %s, since the solvers resolve no less", wording.Frequency(finest)))
	case s.Bias.Len() > maxBiases:
		return pipeline.Invalid("bias", fmt.Errorf("%d biases are past the limit of %d", s.Bias.Len(), maxBiases))
	case len(circuit.Axes()) == 0:
		return pipeline.Invalid("from", fmt.Errorf("the %s model is solved exactly, and has no truncation to check", name))
	case s.QubitOnly && physics.NetlistOf(circuit.Model) != nil:
		return pipeline.Invalid("qubit_only", errors.New("a netlist is solved whole; write the qubit alone as a circuit of its own"))
	case s.QubitOnly && len(s.axes(circuit)) == 0:
		return pipeline.Invalid("qubit_only", fmt.Errorf("the qubit of the %s model has no truncation of its own", name))
	}
	if err := circuit.CheckTruncation(s.Reference.physics()); err != nil {
		return pipeline.Invalid("reference", err)
	}
	if s.Lines != nil {
		if err := checkLines(circuit, s.Lines); err != nil {
			return err
		}
	}
	_, _, err := s.Vary.split(circuit, s.axes(circuit))
	return err
}

// axes lists the numbers of a truncation that can move the lines.
func (s *Converge) axes(circuit physics.Circuit) []physics.Axis {
	return slices.DeleteFunc(circuit.Axes(), func(axis physics.Axis) bool {
		return s.QubitOnly && (axis.Key == "fock" || axis.Key == "qubit_levels")
	})
}

// Run implements pipeline.Stage.
func (s *Converge) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	e, err := experimentOf(in)
	if err != nil {
		return pipeline.Output{}, err
	}
	subject, err := s.subject(e)
	if err != nil {
		return pipeline.Output{}, err
	}
	var solved atomic.Int64
	subject.Progress = func() {
		done := int(solved.Add(1))
		in.Progress(done, done+10)
	}
	axes := s.axes(subject.Circuit)
	variations, across, err := s.Vary.split(subject.Circuit, axes)
	if err != nil {
		return pipeline.Output{}, err
	}
	study := &converge.Study{Subject: subject, Used: e.Truncation, Tolerance: float64(s.Tolerance),
		Reference: s.Reference.physics(), Variations: variations}
	found, err := study.Run(ctx)
	if err != nil {
		return pipeline.Output{}, err
	}
	result := describeStudy(study, found, axes)
	if across == "" {
		return pipeline.Output{Data: result, Result: result}, nil
	}
	index := e.Circuit.Index(across)
	result.Across = &ParameterStudy{Parameter: across, Unit: e.UnitOf(physics.Quantity{Name: across, Unit: e.Circuit.Params()[index].Unit})}
	for _, value := range s.Vary[across].grid.Values() {
		values := slices.Clone(e.Values)
		values[index] = value
		tables, err := study.TablesAt(ctx, values, found.Reference)
		if err != nil {
			return pipeline.Output{}, pipeline.Invalid("vary."+across, fmt.Errorf("at %s = %g: %w", across, value, err))
		}
		result.Across.Steps = append(result.Across.Steps, ParameterStep{Value: value, Tables: result.tablesOf(tables, subject.Circuit)})
	}
	return pipeline.Output{Data: result, Result: result}, nil
}

// experimentOf returns that of a fit or of exact points.
func experimentOf(in *pipeline.Inputs) (*infer.Experiment, error) {
	if in.From == fitType {
		data, err := pipeline.Input[*fitData](in, fitType)
		if err != nil {
			return nil, err
		}
		return &data.Experiment, nil
	}
	data, err := pipeline.Input[*pointsData](in, pointsType)
	if err != nil {
		return nil, err
	}
	if data.Source == nil {
		return nil, errors.New("these points come from no model")
	}
	return infer.NewExperiment(*data.Source, data.scans()), nil
}

func (s *Converge) subject(e *infer.Experiment) (subject *converge.Subject, err error) {
	subject = &converge.Subject{Circuit: e.Circuit, Values: e.Values, Lines: physicsLines(s.Lines), QubitOnly: s.QubitOnly}
	if s.Lines == nil {
		if subject.Lines, err = e.ParseLines(spectrum.LineNames(e.Points)); err != nil {
			return nil, err
		}
	}
	// The errors of a costly model change slowly with flux, and each flux is dear.
	const fine, cheapBiases, costlyBiases = 2001, 41, 6
	count := cheapBiases
	if e.Circuit.Model.Traits().Cost > physics.CostLow {
		count = costlyBiases
	}
	for scan, points := range e.Split() {
		biases := s.Bias.Values()
		if low, high := spectrum.Extent(points.List, spectrum.BiasOf); s.Bias.IsZero() && points.List != nil {
			biases = e.Circuit.SpreadIn(scan, e.Values, gridOf(low, high, fine).Values(), count)
		}
		for _, bias := range biases {
			subject.Places = append(subject.Places, physics.Place{Scan: scan, Bias: bias})
		}
	}
	return subject, nil
}
