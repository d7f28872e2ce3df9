package stages

import (
	"context"
	"fmt"
	"strings"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/pipeline"
)

var satoFilterKind = &pipeline.Kind{Name: "sato-filter", Takes: []*pipeline.Type{mapType}, Gives: filteredType,
	New:       func() pipeline.Stage { return &SatoFilter{Lines: auto} },
	NewResult: func() pipeline.Result { return &FilterResult{} }}

// SatoFilter brings out a map's lines by their curvature, whatever their direction. Of a complex map it filters the
// deviation, in which a line is a ridge.
type SatoFilter struct {
	// Lines says whether they are dips (`valley`), peaks (`ridge`) or `both`. With `auto` the map decides.
	Lines string `yaml:"lines"`
	// Scales are the filter's widths in pixels, best a line's full width over 2.355. `auto` chooses one for each
	// axis, and also takes away each bias's own background.
	Scales Scales `yaml:"scales"`
}

// FilterResult says how a map was filtered.
type FilterResult struct {
	Lines    string           `json:"lines"`    // `valley`, `ridge` or `both`
	Scales   [][2]float64     `json:"scales"`   // each as [bias, frequency], in pixels
	Warnings []string         `json:"warnings"` // the texts of the doubts
	Doubts   []pipeline.Doubt `json:"doubts"`   // from this stage and all before it
}

// Summary gives the settings as a recipe would.
func (r FilterResult) Summary() string {
	var scales []string
	for _, s := range r.Scales {
		if s[0] == s[1] {
			scales = append(scales, fmt.Sprint(s[0]))
		} else {
			scales = append(scales, fmt.Sprintf("[%g, %g]", s[0], s[1]))
		}
	}
	return fmt.Sprintf("lines: %s, scales: [%s]", r.Lines, strings.Join(scales, ", "))
}

// Check vets the polarity.
func (s *SatoFilter) Check(pipeline.Chain) error {
	return checkChoice("lines", trace.Polarity(s.Lines), trace.Valley, trace.Ridge, trace.Both, trace.Auto)
}

// Run filters the map.
func (s *SatoFilter) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	data, err := pipeline.Input[mapData](in, mapType)
	if err != nil {
		return pipeline.Output{}, err
	}
	var scales []trace.Scale
	for _, scale := range s.Scales {
		scales = append(scales, trace.Scale{Bias: scale[0], Frequency: scale[1]})
	}
	f, err := trace.Sato(ctx, data.Map, trace.Polarity(s.Lines), scales)
	if err != nil {
		return pipeline.Output{}, err
	}
	result := &FilterResult{Lines: string(f.Lines)}
	var doubts []doubt.Doubt
	for _, scale := range f.Scales {
		result.Scales = append(result.Scales, [2]float64{scale.Bias, scale.Frequency})
	}
	if f.Seen != "" && f.Seen != trace.Both && f.Lines != trace.Both && f.Seen != f.Lines {
		doubts = append(doubts, doubt.Grave("polarity", "lines is %s, but this map's lines look like %ss, so the filter may "+
			"follow their flanks; try lines: %s", f.Lines, f.Seen, f.Seen))
	}
	result.Warnings, result.Doubts = doubt.Listed(doubts)
	return pipeline.Output{Data: filteredData{f}, Result: result}, nil
}
