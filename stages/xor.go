package stages

import (
	"context"
	"errors"
	"fmt"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/pipeline"
)

var xorKind = &pipeline.Kind{Name: "xor", Takes: []*pipeline.Type{regionsType}, Gives: regionsType,
	New:       func() pipeline.Stage { return &XOR{Widen: Widen{Bias: 1, Frequency: 2}} },
	NewResult: func() pipeline.Result { return &RegionsResult{} }}

// XOR widens each line's region, and then takes from all of them every pixel that two or more hold.
type XOR struct {
	// Widen is how many pixels to add on each side.
	Widen Widen `yaml:"widen"`
}

// Widen is a number of pixels along each axis.
type Widen struct {
	Bias      int `yaml:"bias"`      // pixels along bias
	Frequency int `yaml:"frequency"` // pixels along frequency
}

// Check vets the widths.
func (x *XOR) Check(pipeline.Chain) error {
	for k, pixels := range []int{x.Widen.Bias, x.Widen.Frequency} {
		if pixels < 0 || pixels > trace.MaxWiden {
			return pipeline.Invalid([]string{"widen.bias", "widen.frequency"}[k],
				fmt.Errorf("widen is in pixels, from 0 to %d, not %d", trace.MaxWiden, pixels))
		}
	}
	return nil
}

// Run fails if no line keeps anything.
func (x *XOR) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	before, err := pipeline.Input[regionsData](in, regionsType)
	if err != nil {
		return pipeline.Output{}, err
	}
	after, err := before.Separate(ctx, x.Widen.Bias, x.Widen.Frequency)
	if err != nil {
		return pipeline.Output{}, err
	}
	const advice = "make the rules' `when` differ, or cut a shared contour with `where`"
	var emptied []string
	for _, region := range after.List {
		if len(region.Area) == 0 {
			emptied = append(emptied, region.Line)
		}
	}
	if len(emptied) == len(after.List) {
		return pipeline.Output{}, pipeline.SeePicture(regionsType,
			errors.New("every pixel is claimed by two or more lines, so nothing is left; "+advice))
	}
	var doubts []doubt.Doubt
	for _, line := range emptied {
		doubts = append(doubts, doubt.Minor("lost-region", "line %s lost its whole region to other lines; %s", line, advice))
	}
	return regionsOutput(after, doubts), nil
}
