package stages

import (
	"context"
	"errors"
	"fmt"

	"fluxtrace/internal/doubt"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var contourKind = &pipeline.Kind{Name: "contour", Takes: []*pipeline.Type{filteredType}, Gives: contoursType,
	New:       func() pipeline.Stage { return &Contour{Height: 0.25} },
	NewResult: func() pipeline.Result { return &ContourResult{} }}

// Contour outlines the parts of a filtered map that stand above a height.
type Contour struct {
	// Height is a share of the filtered map's maximum.
	Height float64 `yaml:"height"`
	// MinLength is the fewest outline points: noise makes short outlines, and lines make long ones. `auto` takes
	// three times the mean of the noise's outlines.
	MinLength Length `yaml:"min_length"`
	// MinSNR is how far a contour must stand above the noise. `auto` grows with the map's size, so that pure noise
	// gives nothing 99 times in 100. Once a map has a line, `auto` also keeps fainter contours too long to be noise.
	MinSNR SNR `yaml:"min_snr"`
}

// listedContours bounds the size of a result. The table beside it has them all.
const listedContours = 1000

// ContourResult describes the contours.
type ContourResult struct {
	Count     int              `json:"count"`      // how many there are
	Height    float64          `json:"height"`     // as used
	MinLength int              `json:"min_length"` // as used
	MinSNR    float64          `json:"min_snr"`    // as used
	TooFaint  int              `json:"too_faint"`  // areas dropped for their snr
	TooShort  int              `json:"too_short"`  // other areas dropped for their length
	Contours  []trace.Facts    `json:"contours"`   // what rules can ask about each of the first 1000
	Warnings  []string         `json:"warnings"`   // the texts of the doubts
	Doubts    []pipeline.Doubt `json:"doubts"`     // from this stage and all before it
}

// Summary counts the contours.
func (r ContourResult) Summary() string { return wording.Count(r.Count, "contour") }

// Check vets the height.
func (c *Contour) Check(pipeline.Chain) error {
	if c.Height <= 0 || c.Height >= 1 {
		return pipeline.Invalid("height",
			fmt.Errorf("height is a share of the filtered map's maximum, above 0 and below 1, not %g", c.Height))
	}
	return nil
}

// Run fails where there is no line.
func (c *Contour) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	filtered, err := pipeline.Input[filteredData](in, filteredType)
	if err != nil {
		return pipeline.Output{}, err
	}
	found, err := trace.Outline(ctx, filtered.Filtered,
		trace.Cut{Height: c.Height, MinLength: c.MinLength.orNegative(), MinSNR: c.MinSNR.orNegative()})
	if errors.As(err, new(trace.NoLineError)) {
		err = nothingFound(pipeline.SeePicture(filteredType, err), contoursData{&trace.Contours{}},
			&ContourResult{Contours: []trace.Facts{}, Warnings: []string{}, Doubts: []pipeline.Doubt{}})
	}
	if err != nil {
		return pipeline.Output{}, err
	}
	result := &ContourResult{Count: len(found.List), MinLength: found.MinLength, MinSNR: found.MinSNR,
		TooFaint: found.Faint, TooShort: found.Short, Height: found.Height}
	var doubts []doubt.Doubt
	if found.Lowered {
		doubts = append(doubts, doubt.Minor("lowered-height", "a glitch, a stripe or a lone dash sets the filtered map's maximum, so "+
			"height counts from the strongest line instead, which makes it %.2g of the maximum", found.Height))
	}
	if found.Missed > 0 {
		doubts = append(doubts, doubt.Minor("missed-dashes", "%s", found.DashAdvice()))
	}
	for _, contour := range found.List[:min(len(found.List), listedContours)] {
		result.Contours = append(result.Contours, contour.Facts)
	}
	result.Warnings, result.Doubts = doubt.Listed(doubts)
	return pipeline.Output{Data: contoursData{found}, Result: result}, nil
}
