package stages

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"fluxtrace/internal/lines/trace"
	"fluxtrace/pipeline"
)

var cleanKind = &pipeline.Kind{Name: "clean", Takes: []*pipeline.Type{mapType}, Gives: mapType,
	New:       func() pipeline.Stage { return &Clean{Background: "none"} },
	NewResult: func() pipeline.Result { return &CleanResult{} }}

// Clean crops a map, masks cells, and takes away its background. A complex map stays complex.
type Clean struct {
	// Crop is the part of the map to keep.
	Crop Crop `yaml:"crop,omitempty"`
	// Background is what to subtract after cropping: the median at each bias (`per-bias`), at each frequency
	// (`per-frequency`, which also removes a line that does not move), `both`, or `none`.
	Background string `yaml:"background"`
	// Mask is a condition on `bias` and `freq` (GHz), or a list of them. The cells where any holds are left out,
	// also from the background.
	Mask *Conditions `yaml:"mask,omitempty"`
}

// A Crop keeps a range of each axis, ends included. An axis left out is kept whole.
type Crop struct {
	Bias      *[2]float64   `yaml:"bias,omitempty"`      // in the map's unit
	Frequency *[2]Frequency `yaml:"frequency,omitempty"` // in GHz, or with a unit
}

// CleanResult describes the cleaned map.
type CleanResult struct {
	Biases      int `json:"biases"`           // how many are left
	Frequencies int `json:"frequencies"`      // how many are left
	Masked      int `json:"masked,omitempty"` // measured cells that the mask left out
}

// Summary gives the map's size.
func (r CleanResult) Summary() string { return fmt.Sprintf("%d x %d cells", r.Biases, r.Frequencies) }

// Check also puts each range's ends in order.
func (c *Clean) Check(pipeline.Chain) error {
	if c.Crop.Bias != nil {
		slices.Sort(c.Crop.Bias[:])
	}
	if c.Crop.Frequency != nil {
		slices.Sort(c.Crop.Frequency[:])
	}
	if _, err := c.Mask.compile(); err != nil {
		return err
	}
	return checkChoice("background", c.Background, "per-bias", "per-frequency", "both", "none")
}

// Run cleans a copy of the map.
func (c *Clean) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	data, err := pipeline.Input[mapData](in, mapType)
	if err != nil {
		return pipeline.Output{}, err
	}
	i0, i1, j0, j1 := 0, len(data.Bias), 0, len(data.Frequency)
	if r := c.Crop.Bias; r != nil {
		if i0, i1, err = trace.Within(data.Bias, r[0], r[1]); err != nil {
			return pipeline.Output{}, pipeline.Invalid("crop.bias", fmt.Errorf("cropping bias to the range %w", err))
		}
	}
	if r := c.Crop.Frequency; r != nil {
		if j0, j1, err = trace.Within(data.Frequency, float64(r[0]), float64(r[1])); err != nil {
			return pipeline.Output{}, pipeline.Invalid("crop.frequency", fmt.Errorf("cropping frequency to the range %w GHz", err))
		}
	}
	m := trace.Crop(data.Map, i0, i1, j0, j1)
	if !anyMeasured(m) {
		return pipeline.Output{}, pipeline.Invalid("crop", errors.New("nothing was measured inside the crop"))
	}
	masked, err := c.Mask.blank(ctx, m, in)
	if err != nil {
		return pipeline.Output{}, err
	}
	both := c.Background == "both"
	err = trace.RemoveBackground(ctx, m, both || c.Background == "per-bias", both || c.Background == "per-frequency")
	return pipeline.Output{Data: mapData{m}, Result: &CleanResult{len(m.Bias), len(m.Frequency), masked}}, err
}
