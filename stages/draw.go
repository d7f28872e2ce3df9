package stages

import (
	"context"
	"errors"
	"fmt"

	"fluxtrace/internal/spectrum"
	"fluxtrace/internal/view/pictures"
	"fluxtrace/internal/view/render"
	"fluxtrace/pipeline"
)

// The Draw methods only fetch what a picture shows. Package pictures composes it.

// picture hands a figure to the runner. A stage's main picture has no suffix.
func picture(suffix string, figure *render.Figure) pipeline.Picture {
	return pipeline.Picture{Suffix: suffix, Render: figure.Write}
}

func onePicture(figure *render.Figure) []pipeline.Picture {
	return []pipeline.Picture{picture("", figure)}
}

// scanSuffix tells a later scan's picture from the first one's.
func scanSuffix(scan int) string {
	if scan == 0 {
		return ""
	}
	return fmt.Sprint("-scan", scan+1)
}

// scanPictures has a picture for each scan for which draw gives one. The map is nil where a scan has none.
func scanPictures(in *pipeline.Inputs, suffix string,
	draw func(scan int, m *spectrum.Map) (*render.Figure, error)) (drawn []pipeline.Picture, err error) {
	branches := in.Branches()
	for scan, branch := range branches {
		m, err := nearestMap(branch)
		if err != nil {
			return nil, err
		}
		figure, err := draw(scan, m)
		if err != nil {
			return nil, err
		}
		if figure == nil {
			continue
		}
		if len(branches) > 1 {
			figure.Title += fmt.Sprintf(", scan %d of %d", scan+1, len(branches))
		}
		drawn = append(drawn, picture(suffix+scanSuffix(scan), figure))
	}
	return drawn, nil
}

// nearestMap returns the first map up the chain, or nil if there is none.
func nearestMap(in *pipeline.Inputs) (*spectrum.Map, error) {
	data, err := pipeline.Input[mapData](in, mapType)
	if errors.Is(err, pipeline.ErrNoInput) {
		return nil, nil
	}
	return data.Map, err
}

func regionsPictures(title string, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	filtered, err := pipeline.Input[filteredData](in, filteredType)
	if err != nil {
		return nil, err
	}
	return onePicture(pictures.Regions(title, filtered.Filtered, out.Data.(regionsData).Regions)), nil
}

// Draw shows the map.
func (*Load) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return onePicture(pictures.Map("Loaded map", out.Data.(mapData).Map)), nil
}

// Draw shows the points.
func (*LoadPoints) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return onePicture(pictures.Points("Loaded points", nil, &out.Data.(*pointsData).Points)), nil
}

// Draw shows the map.
func (s *Simulate) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	title := "Simulated spectrum of the " + s.declaration.circuit.Model.Name() + " model"
	return onePicture(pictures.Map(title, out.Data.(mapData).Map)), nil
}

// Draw shows the cleaned map.
func (*Clean) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return onePicture(pictures.Map("Cleaned map", out.Data.(mapData).Map)), nil
}

// Draw shows the response.
func (*SatoFilter) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	title := "Filtered map (" + out.Result.Summary() + ")"
	return onePicture(pictures.Filtered(title, out.Data.(filteredData).Filtered)), nil
}

// Draw numbers the contours on the filtered map.
func (*Contour) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	filtered, err := pipeline.Input[filteredData](in, filteredType)
	if err != nil {
		return nil, err
	}
	contours := out.Data.(contoursData).Contours
	title := fmt.Sprintf("%s at height %.3g", out.Result.Summary(), contours.Height)
	return onePicture(pictures.Contours(title, filtered.Filtered, contours)), nil
}

// Draw tints each line's contours.
func (*AssignByRule) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return regionsPictures("Contours assigned to lines", in, out)
}

// Draw tints the regions and marks what they lost.
func (*XOR) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	return regionsPictures("Widened regions", in, out)
}

// Draw shows the points on the map, and slices through the map with the peaks that were picked.
func (*Extract) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	data, err := pipeline.Input[mapData](in, mapType)
	if err != nil {
		return nil, err
	}
	filtered, err := pipeline.Input[filteredData](in, filteredType)
	if err != nil {
		return nil, err
	}
	points := &out.Data.(*pointsData).Points
	return []pipeline.Picture{
		picture("", pictures.Points("Traced points", data.Map, points)),
		picture("-slices", pictures.Slices(data.Map, filtered.Filtered, points.List)),
	}, nil
}

// Draw plots the spread against the noise, and one histogram.
func (*Precision) Draw(_ context.Context, _ *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	result := out.Data.(*PrecisionResult)
	var levels []pictures.NoiseLevel
	for _, row := range result.Rows {
		levels = append(levels, pictures.NoiseLevel(row))
	}
	return onePicture(pictures.Precision(levels, result.Slope, result.Bins)), nil
}

// Draw shows the peaks and dips on the map.
func (*FindPeaks) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	m, err := nearestMap(in)
	if err != nil {
		return nil, err
	}
	return onePicture(pictures.Peaks(m, &out.Data.(*pointsData).Points)), nil
}

// Draw has a picture for each scan, which marks the points that were dropped.
func (*EditPoints) Draw(_ context.Context, in *pipeline.Inputs, out pipeline.Output) ([]pipeline.Picture, error) {
	before, err := pipeline.Input[*pointsData](in, pointsType)
	if err != nil {
		return nil, err
	}
	return scanPictures(in, "", func(scan int, m *spectrum.Map) (*render.Figure, error) {
		return pictures.Edited(m, &before.scans()[scan], &out.Data.(*pointsData).scans()[scan]), nil
	})
}
