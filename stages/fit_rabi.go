package stages

import (
	"context"
	"fmt"

	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

var fitRabiKind = &pipeline.Kind{
	Name: "fit-rabi", Takes: []*pipeline.Type{pointsType}, Joins: true, Gives: fitType,
	New:       func() pipeline.Stage { return &FitRabi{FitSettings{Loss: defaultLoss}} },
	NewResult: func() pipeline.Result { return &FitResult{} },
}

// FitRabi fits the quantum Rabi model to points.
type FitRabi struct {
	FitSettings `yaml:",inline"`
}

// Check implements pipeline.Stage.
func (s *FitRabi) Check(upstream pipeline.Chain) error {
	model, err := physics.Lookup("rabi")
	if err != nil {
		return err
	}
	if found := inheritable(upstream); found != nil && found.circuit.Model != model {
		return pipeline.Invalid("use", fmt.Errorf("stage %q matches the %s model to the points; fit that with fit-circuit", upstream[0].Name, found.circuit.Model.Name()))
	}
	return s.check(model, upstream)
}

// ResultKeys implements pipeline.KeyLister.
func (s *FitRabi) ResultKeys() map[string][]string { return s.declaration.resultKeys() }

// Run implements pipeline.Stage.
func (s *FitRabi) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	return s.fitInput(ctx, in)
}
