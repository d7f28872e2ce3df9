package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/infer/converge"
	"fluxtrace/internal/spectrum"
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
	name := inputModel(upstream)
	if _, exact := upstream[0].Stage.(*Levels); name == "" || upstream[0].Kind.Gives != fitType && !exact {
		return pipeline.Invalid("from", fmt.Errorf("stage %q has no truncation to check: name a fit, or a levels stage", upstream[0].Name))
	}
	model, err := physics.Lookup(name)
	if err != nil {
		return err
	}
	circuit := physics.Circuit{Model: model}
	switch {
	case s.Tolerance < finest:
		return pipeline.Invalid("tolerance", fmt.Errorf("tolerance must be at least %s, since the solvers resolve no less", frequencyText(finest)))
	case s.Bias.Len() > maxBiases:
		return pipeline.Invalid("bias", fmt.Errorf("%d biases are past the limit of %d", s.Bias.Len(), maxBiases))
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
	// The input decides which anchor the circuit has, so either may be varied as far as can be told here.
	if _, half := s.Vary["bias_half"]; half {
		circuit.Anchor = physics.AnchorHalf
	}
	_, _, err = s.Vary.split(circuit, s.axes(circuit))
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
	setup, points, err := modelAndPoints(in)
	if err != nil {
		return pipeline.Output{}, err
	}
	subject, err := s.subject(setup, points)
	if err != nil {
		return pipeline.Output{}, err
	}
	solved := 0
	subject.Progress = func() { solved++; in.Progress(solved, solved+10) }
	axes := s.axes(subject.Circuit)
	variations, across, err := s.Vary.split(subject.Circuit, axes)
	if err != nil {
		return pipeline.Output{}, err
	}
	study := &converge.Study{Subject: subject, Used: setup.Truncation.physics(), Tolerance: float64(s.Tolerance),
		Reference: s.Reference.physics(), Variations: variations}
	found, err := study.Run(ctx)
	if err != nil {
		return pipeline.Output{}, err
	}
	result := describeStudy(study, found, axes)
	if across == "" {
		return pipeline.Output{Data: result, Result: result}, nil
	}
	index := paramIndex(subject.Circuit.Params(), across)
	result.Across = &ParameterStudy{Parameter: across, Unit: unitText(subject.Circuit.Params()[index].Unit, points.BiasUnit)}
	for _, value := range s.Vary[across].grid.Values() {
		values := slices.Clone(setup.Values)
		values[index] = value
		tables, err := study.TablesAt(ctx, values, found.Reference)
		if err != nil {
			return pipeline.Output{}, pipeline.Invalid("vary."+across, fmt.Errorf("at %s = %g: %w", across, value, err))
		}
		result.Across.Steps = append(result.Across.Steps, ParameterStep{Value: value, Tables: result.tablesOf(tables, subject.Circuit)})
	}
	return pipeline.Output{Data: result, Result: result}, nil
}

// modelAndPoints returns the model of a fit or of exact points, and those points.
func modelAndPoints(in *pipeline.Inputs) (modelSetup, *spectrum.Points, error) {
	if in.From == fitType {
		data, err := pipeline.Input[*fitData](in, fitType)
		if err != nil {
			return modelSetup{}, nil, err
		}
		return data.Setup, &data.Points, nil
	}
	data, err := pipeline.Input[*pointsData](in, pointsType)
	if err != nil {
		return modelSetup{}, nil, err
	}
	if data.Source == nil {
		return modelSetup{}, nil, errors.New("these points come from no model")
	}
	return *data.Source, &data.Points, nil
}

func (s *Converge) subject(setup modelSetup, points *spectrum.Points) (*converge.Subject, error) {
	circuit, err := setup.circuit()
	if err != nil {
		return nil, err
	}
	subject := &converge.Subject{Circuit: circuit, Values: setup.Values, Lines: physicsLines(s.Lines), Biases: s.Bias.Values(), QubitOnly: s.QubitOnly}
	if s.Lines == nil {
		for _, name := range lineNames(points.List) {
			line, err := physics.ParseLine(name)
			if err != nil {
				return nil, err
			}
			subject.Lines = append(subject.Lines, line)
		}
	}
	if s.Bias.IsZero() {
		// The errors of a lattice change slowly with flux, and each flux is dear.
		const fine, cheapBiases, latticeBiases = 2001, 41, 6
		count := cheapBiases
		if setup.Truncation.lattice() {
			count = latticeBiases
		}
		low, high := extent(points.List, biasOf)
		subject.Biases = circuit.Spread(setup.Values, gridOf(low, high, fine).Values(), count)
	}
	return subject, nil
}
