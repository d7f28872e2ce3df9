package stages

import (
	"cmp"
	"context"
	"errors"
	"slices"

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

// scansToAssign returns each scan's points, by bias and then frequency.
func scansToAssign(ctx context.Context, in *pipeline.Inputs) (scans []spectrum.Points, err error) {
	// An input that holds several scans serves as many branches.
	for branches := in.Branches(); len(scans) < len(branches); {
		more, err := pointsOrCrests(ctx, branches[len(scans)])
		if err != nil {
			return nil, err
		}
		scans = append(scans, more...)
	}
	for k := range scans {
		scans[k].List = slices.SortedStableFunc(slices.Values(scans[k].List), func(a, b spectrum.Point) int {
			return cmp.Or(cmp.Compare(a.Bias, b.Bias), cmp.Compare(a.Frequency, b.Frequency))
		})
	}
	return scans, nil
}

// pointsOrCrests takes contours point by point, since one contour may hold several lines.
func pointsOrCrests(ctx context.Context, in *pipeline.Inputs) ([]spectrum.Points, error) {
	if in.From == pointsType {
		data, err := pipeline.Input[*pointsData](in, pointsType)
		if err != nil {
			return nil, err
		}
		return data.scans(), nil
	}
	contours, contoursErr := pipeline.Input[contoursData](in, contoursType)
	filtered, filteredErr := pipeline.Input[filteredData](in, filteredType)
	if err := errors.Join(contoursErr, filteredErr); err != nil {
		return nil, err
	}
	if len(contours.List) == 0 {
		return []spectrum.Points{{}}, nil
	}
	points, _, err := trace.Crests(ctx, filtered.Filtered, contours.Contours)
	if err != nil {
		return nil, err
	}
	return []spectrum.Points{*points}, nil
}
