package stages

import (
	"context"
	"fmt"

	"fluxtrace/pipeline"
)

const rabiModel = "rabi"

var fitRabiKind = &pipeline.Kind{
	Name: "fit-rabi", Takes: []*pipeline.Type{pointsType}, Gives: fitType,
	New:       func() pipeline.Stage { return &FitRabi{FitSettings{Loss: defaultLoss}} },
	NewResult: func() pipeline.Result { return &FitResult{} },
}

// FitRabi fits the quantum Rabi model to points.
type FitRabi struct {
	FitSettings `yaml:",inline"`
}

func (*FitRabi) modelName() string { return rabiModel }

// Check implements pipeline.Stage.
func (s *FitRabi) Check(upstream pipeline.Chain) error {
	found := inheritedModel(upstream)
	if found != "" && found != rabiModel {
		return pipeline.Invalid("use", fmt.Errorf("stage %q matches the %s model to the points; fit that with fit-circuit", upstream[0].Name, found))
	}
	return s.check(rabiModel, found != "")
}

// Run implements pipeline.Stage.
func (s *FitRabi) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	return s.fitInput(ctx, in, rabiModel)
}
