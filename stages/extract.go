package stages

import (
	"context"
	"errors"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/pipeline"
)

var extractKind = &pipeline.Kind{Name: "extract", Takes: []*pipeline.Type{regionsType}, Gives: pointsType,
	New:       func() pipeline.Stage { return &Extract{Method: string(trace.Extremum)} },
	NewResult: func() pipeline.Result { return &ExtractResult{} }}

// Extract gives each line a point at each bias where its region holds a peak.
type Extract struct {
	// Method is `extremum`, the top of the filter's response, or `lorentzian`, the centre of a Lorentzian fitted to
	// the unfiltered slice. That is noisier, but the filter does not shift it.
	Method string `yaml:"method"`
}

// ExtractResult describes traced points.
type ExtractResult struct {
	PointsResult
	Warnings []string         `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt `json:"doubts"`   // from this stage and all before it
}

// Check vets the method.
func (e *Extract) Check(pipeline.Chain) error {
	return checkChoice("method", trace.Method(e.Method), trace.Extremum, trace.Lorentzian)
}

// Reads adds the filtered map, which also holds the unfiltered signal.
func (e *Extract) Reads(pipeline.Chain) []*pipeline.Type { return []*pipeline.Type{filteredType} }

// Run fails if there is no point at all.
func (e *Extract) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	filtered, err := pipeline.Input[filteredData](in, filteredType)
	if err != nil {
		return pipeline.Output{}, err
	}
	regions, err := pipeline.Input[regionsData](in, regionsType)
	if err != nil {
		return pipeline.Output{}, err
	}
	points, err := trace.Extract(ctx, filtered.Filtered, regions.Regions, trace.Method(e.Method))
	if err != nil {
		return pipeline.Output{}, err
	}
	if len(points.List) == 0 {
		return pipeline.Output{}, pipeline.SeePicture(regionsType,
			errors.New("no line has a peak inside its region, away from its rim and from the map's borders"))
	}
	result := &ExtractResult{PointsResult: countPoints(points.List)}
	var doubts []doubt.Doubt
	for _, region := range regions.List {
		if result.Lines[region.Line] == 0 {
			doubts = append(doubts, doubt.Minor("line-without-points", "line %s has no peak inside its region, and gets no points", region.Line))
		}
	}
	result.Warnings, result.Doubts = doubt.Listed(doubts)
	return pipeline.Output{Data: &pointsData{Points: *points}, Result: result}, nil
}
