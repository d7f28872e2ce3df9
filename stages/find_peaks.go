package stages

import (
	"context"
	"errors"
	"fmt"

	"fluxtrace/internal/lines/peaks"
	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/wording"
	"fluxtrace/pipeline"
)

var findPeaksKind = &pipeline.Kind{
	Name: "find-peaks", Takes: []*pipeline.Type{mapType}, Gives: pointsType,
	New:       func() pipeline.Stage { return &FindPeaks{} },
	NewResult: func() pipeline.Result { return &PeaksResult{} },
}

// FindPeaks finds the dips and peaks in each bias slice of a map. It serves steep and dashed lines, which have no
// contour.
type FindPeaks struct {
	// The least height over the noise. Left out, it is one that pure noise does not reach, and weaker peaks count
	// too where they line up across biases.
	MinSNR *float64 `yaml:"min_snr,omitempty"`
}

// PeaksResult describes the peaks that were found.
type PeaksResult struct {
	PointsResult
	MinSNR float64 `json:"min_snr"` // what a peak had to reach on its own
	Weak   int     `json:"weak"`    // how many are below min_snr, and count because they line up across biases
	Dips   int     `json:"dips"`    // how many point downwards
}

// Summary counts the peaks.
func (r PeaksResult) Summary() string { return wording.Count(r.Count, "peak") }

// Check implements pipeline.Stage.
func (s *FindPeaks) Check(pipeline.Chain) error {
	if s.MinSNR != nil && !(*s.MinSNR >= 2) {
		return pipeline.Invalid("min_snr", errors.New("min_snr must be at least 2: below that, every ripple of noise is a peak"))
	}
	return nil
}

// Run implements pipeline.Stage.
func (s *FindPeaks) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	m, err := pipeline.Input[mapData](in, mapType)
	if err != nil {
		return pipeline.Output{}, err
	}
	points, found, err := s.find(ctx, m.Map)
	if err != nil {
		none := &pointsData{Points: spectrum.Points{BiasName: m.BiasName, BiasUnit: m.BiasUnit}}
		return pipeline.Output{}, nothingFound(pipeline.SeePicture(mapType, err), none, &PeaksResult{PointsResult: countPoints(nil)})
	}
	result := &PeaksResult{PointsResult: countPoints(points.List), MinSNR: found.MinSNR, Weak: found.Weak}
	for _, p := range points.List {
		if p.SNR < 0 {
			result.Dips++
		}
	}
	return pipeline.Output{Data: &pointsData{Points: points}, Result: result}, nil
}

func (s *FindPeaks) find(ctx context.Context, m *spectrum.Map) (spectrum.Points, *peaks.Found, error) {
	minSNR := 0.0
	if s.MinSNR != nil {
		minSNR = *s.MinSNR
	}
	found, err := peaks.Find(ctx, m, minSNR)
	if err != nil {
		return spectrum.Points{}, nil, err
	}
	if len(found.Points) == 0 {
		return spectrum.Points{}, nil, fmt.Errorf("no line stands above the noise: there is no peak or dip (best snr %.1f, min_snr %.1f)", found.Best, found.MinSNR)
	}
	sweep := [2]float64{m.Bias[0], m.Bias[len(m.Bias)-1]}
	return spectrum.Points{List: found.Points, BiasName: m.BiasName, BiasUnit: m.BiasUnit, Sweep: sweep}, found, nil
}
