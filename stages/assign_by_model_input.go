package stages

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"fluxtrace/internal/infer/search"
	"fluxtrace/internal/lines/trace"
	"fluxtrace/internal/spectrum"
	"fluxtrace/pipeline"
)

// Reads implements pipeline.ChainReader. The map says where a line could have been seen.
func (s *AssignByModel) Reads(upstream pipeline.Chain) []*pipeline.Type {
	var types []*pipeline.Type
	if len(upstream) > 0 && upstream[0].Kind.Gives == contoursType {
		types = append(types, filteredType)
	}
	if _, ok := upstream.Nearest(mapType); ok {
		types = append(types, mapType)
	}
	return types
}

// unassignedPoints returns the input as points without lines, by bias and then frequency, and their map if any.
func unassignedPoints(ctx context.Context, in *pipeline.Inputs) (spectrum.Points, *spectrum.Map, error) {
	given, err := pointsOrCrests(ctx, in)
	if err != nil {
		return spectrum.Points{}, nil, err
	}
	points := *given
	points.List = slices.Clone(points.List)
	for k := range points.List {
		points.List[k].Line = ""
	}
	slices.SortStableFunc(points.List, func(a, b spectrum.Point) int {
		return cmp.Or(cmp.Compare(a.Bias, b.Bias), cmp.Compare(a.Frequency, b.Frequency))
	})
	m, err := pipeline.Input[mapData](in, mapType)
	if errors.Is(err, pipeline.ErrNoInput) {
		return points, nil, nil
	}
	return points, m.Map, err
}

// pointsOrCrests takes contours point by point, since one contour may hold several lines.
func pointsOrCrests(ctx context.Context, in *pipeline.Inputs) (*spectrum.Points, error) {
	if in.From == pointsType {
		data, err := pipeline.Input[*pointsData](in, pointsType)
		if err != nil {
			return nil, err
		}
		return &data.Points, nil
	}
	contours, err := pipeline.Input[contoursData](in, contoursType)
	if err != nil {
		return nil, err
	}
	filtered, err := pipeline.Input[filteredData](in, filteredType)
	if err != nil {
		return nil, err
	}
	points, _, err := trace.Crests(ctx, filtered.Filtered, contours.Contours)
	return points, err
}

// searchSlices groups sorted points by bias, and adds the map's slices that have none. It also returns how many
// neighbouring slices share their noise.
func searchSlices(points *spectrum.Points, m *spectrum.Map) (list []search.Slice, overlap float64) {
	low, high := spectrum.Extent(points.List, spectrum.FrequencyOf)
	margin := max((high-low)/20, 1e-6)
	everywhere := []search.Band{{Low: low - margin, High: high + margin}}
	measured := map[float64][]search.Band{}
	var biases []float64
	if m != nil {
		for i, bias := range m.Bias {
			if measured[bias] = measuredBands(m, i); measured[bias] != nil {
				biases = append(biases, bias)
			}
		}
	}
	for _, p := range points.List {
		biases = append(biases, p.Bias)
	}
	slices.Sort(biases)
	left := points.List
	for _, bias := range slices.Compact(biases) {
		slice := search.Slice{Bias: bias, Measured: measured[bias]}
		if slice.Measured == nil {
			slice.Measured = everywhere
		}
		for ; len(left) > 0 && left[0].Bias == bias; left = left[1:] {
			p := left[0]
			slice.Peaks = append(slice.Peaks, search.Peak{Frequency: p.Frequency, Sigma: p.Sigma, Width: p.Width, Strength: math.Abs(p.SNR)})
		}
		list = append(list, slice)
	}
	if len(list) > 1 {
		step := (list[len(list)-1].Bias - list[0].Bias) / float64(len(list)-1)
		overlap = 2 * math.SqrtPi * points.Blur.Bias / step
	}
	return list, overlap
}

// measuredBands lists where slice i has values. It bridges holes too narrow to matter to a search.
func measuredBands(m *spectrum.Map, i int) (bands []search.Band) {
	n := len(m.Frequency)
	span := m.Frequency[n-1] - m.Frequency[0]
	hole := max(span/50, 8*span/float64(n))
	for j, value := range m.Slice(i) {
		switch frequency := m.Frequency[j]; {
		case math.IsNaN(value):
		case bands != nil && frequency-bands[len(bands)-1].High <= hole:
			bands[len(bands)-1].High = frequency
		default:
			bands = append(bands, search.Band{Low: frequency, High: frequency})
		}
	}
	if bands = slices.DeleteFunc(bands, func(b search.Band) bool { return b.Low == b.High }); len(bands) == 0 {
		return nil
	}
	return bands
}
