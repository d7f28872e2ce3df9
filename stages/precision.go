package stages

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

var precisionType = &pipeline.Type{Name: "table", Decode: decodeJSON[*PrecisionResult]}

var precisionKind = &pipeline.Kind{Name: "precision", Gives: precisionType,
	New: func() pipeline.Stage {
		return &Precision{Slices: 10_000, FWHM: 10, Method: string(trace.Extremum), Seed: 1}
	},
	NewResult: func() pipeline.Result { return &PrecisionResult{} }}

// Precision measures how noise scatters traced points. It stacks simulated slices of one Lorentzian of height 1
// into a map, adds Gaussian noise, and traces it. All lengths are in pixels.
type Precision struct {
	Slices int           `yaml:"slices"` // how many are stacked
	FWHM   float64       `yaml:"fwhm"`   // the line's full width at half maximum
	Noise  Grid[float64] `yaml:"noise"`  // the widths of the noise to try; 0.25, 0.5, 1, 1.5 and 2 if left out
	Scale  *Scale        `yaml:"scale"`  // the filter's; fwhm / 2.355 if left out
	Region float64       `yaml:"region"` // how far from the true centre a point is looked for; fwhm if left out
	Method string        `yaml:"method"` // `extremum` or `lorentzian`, as in `extract`
	Seed   uint64        `yaml:"seed"`   // of the noise
}

// PrecisionResult is the noise study's table.
type PrecisionResult struct {
	Rows  []PrecisionRow `json:"rows"`  // one for each width of the noise
	Slope float64        `json:"slope"` // spread for each unit of noise, fitted to the rows with noise up to 1, or else to the first
	Bins  []float64      `json:"bins"`  // the centres of the histograms' bins
}

// A PrecisionRow describes the points at one width of the noise. Lengths are in pixels.
type PrecisionRow struct {
	Noise     float64 `json:"noise"`     // over the line's height
	Points    int     `json:"points"`    // slices that gave one
	Mean      float64 `json:"mean"`      // distance from the true centre
	Spread    float64 `json:"spread"`    // standard deviation
	Sigma     float64 `json:"sigma"`     // the median error that the points claim
	Histogram []int   `json:"histogram"` // points in each bin
}

// Summary gives the slope.
func (r *PrecisionResult) Summary() string {
	return fmt.Sprintf("spread %.2g pixels for each unit of noise", r.Slope)
}

// Encode writes the table for the cache.
func (r *PrecisionResult) Encode(w io.Writer) error { return encodeJSON(w, r) }

// Exports leaves the table without its histograms.
func (r *PrecisionResult) Exports() []pipeline.Export {
	table, cell := [][]string{{"noise", "points", "mean", "spread", "sigma"}}, formats.NumberCell
	for _, row := range r.Rows {
		table = append(table, []string{cell(row.Noise), strconv.Itoa(row.Points), cell(row.Mean), cell(row.Spread), cell(row.Sigma)})
	}
	return []pipeline.Export{{Suffix: ".csv", Write: func(w io.Writer) error { return csv.NewWriter(w).WriteAll(table) }}}
}

// Check fills in the defaults that follow from fwhm.
func (p *Precision) Check(pipeline.Chain) error {
	const maxLevels, maxFWHM, maxNoise = 100, 500, 1000
	if p.Noise.IsZero() {
		p.Noise = Grid[float64]{list: []float64{0.25, 0.5, 1, 1.5, 2}}
	}
	if p.Scale == nil {
		p.Scale = &Scale{p.FWHM / trace.FWHMPerScale, p.FWHM / trace.FWHMPerScale}
	}
	if p.Region == 0 {
		p.Region = p.FWHM
	}
	switch {
	case p.Slices < 10:
		return pipeline.Invalid("slices", errors.New("a spread takes at least 10 slices"))
	case p.FWHM < 1 || p.FWHM > maxFWHM:
		return pipeline.Invalid("fwhm", fmt.Errorf("fwhm is in pixels, from 1 to %d", maxFWHM))
	case p.Region < 1 || p.Region > 10*maxFWHM:
		return pipeline.Invalid("region", fmt.Errorf("region is in pixels, from 1 to %d", 10*maxFWHM))
	case p.Noise.Len() > maxLevels || slices.Min(p.Noise.Values()) < 0 || slices.Max(p.Noise.Values()) > maxNoise:
		return pipeline.Invalid("noise", fmt.Errorf("noise takes up to %d widths, each from 0 to %d", maxLevels, maxNoise))
	}
	if err := spectrum.CheckSize(p.Slices, int(p.study().Columns())); err != nil {
		return pipeline.Invalid("slices", err)
	}
	return checkChoice("method", trace.Method(p.Method), trace.Extremum, trace.Lorentzian)
}

func (p *Precision) study() trace.Study {
	return trace.Study{Slices: p.Slices, FWHM: p.FWHM, Scale: trace.Scale{Bias: p.Scale[0], Frequency: p.Scale[1]},
		Region: p.Region, Method: trace.Method(p.Method), Seed: p.Seed}
}

// Run traces one map for each width of the noise.
func (p *Precision) Run(ctx context.Context, in *pipeline.Inputs) (pipeline.Output, error) {
	const halfBins = 100
	result, binWidth := &PrecisionResult{}, p.Region/halfBins
	for k := -halfBins; k <= halfBins; k++ {
		result.Bins = append(result.Bins, float64(k)*p.Region/halfBins)
	}
	var along, squares float64
	for done, noise := range slices.Sorted(slices.Values(p.Noise.Values())) {
		in.Progress(done, p.Noise.Len())
		points, err := p.study().Run(ctx, noise)
		if err != nil {
			return pipeline.Output{}, err
		}
		if len(points.List) < 2 {
			return pipeline.Output{}, pipeline.Invalid("noise", fmt.Errorf("at noise %g the line gives no points", noise))
		}
		row := PrecisionRow{Noise: noise, Points: len(points.List), Histogram: make([]int, len(result.Bins))}
		var offsets, sigmas []float64
		for _, point := range points.List {
			offsets, sigmas = append(offsets, point.Frequency), append(sigmas, point.Sigma)
			row.Histogram[max(0, min(2*halfBins, halfBins+int(math.Round(point.Frequency/binWidth))))]++
		}
		row.Mean, row.Spread = stat.MeanStdDev(offsets, nil)
		row.Sigma = spectrum.Median(sigmas, sigmas)
		if result.Rows = append(result.Rows, row); noise > 0 && (noise <= 1 || squares == 0) {
			along, squares = along+noise*row.Spread, squares+noise*noise
			result.Slope = along / squares
		}
	}
	return pipeline.Output{Data: result, Result: result}, nil
}
