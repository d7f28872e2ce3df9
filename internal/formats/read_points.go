package formats

import (
	"context"
	"fmt"
	"io"

	"fluxtrace/internal/formats/container"
	"fluxtrace/internal/formats/container/matlab"
	"fluxtrace/internal/formats/points"
)

// LoadPoints reads line positions from a table or from vectors: a row for each point, or a column for each line.
func LoadPoints(ctx context.Context, path string, request PointsRequest) (*LoadedPoints, error) {
	handle, size, err := container.OpenRegular(path)
	if err != nil {
		return nil, err
	}
	defer handle.Close()
	loaded, err := readPoints(ctx, io.NewSectionReader(handle, 0, size), request)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return loaded, nil
}

func readPoints(ctx context.Context, source *io.SectionReader, request PointsRequest) (*LoadedPoints, error) {
	file, err := container.ParseArrays(ctx, source, container.Options{})
	if err != nil {
		return nil, err
	}
	if file != nil {
		file.Arrays = append(file.Arrays, matlab.Words(ctx, file.Arrays)...)
		return points.FromArrays(ctx, file, request)
	}
	var remarks Remarks
	text, err := container.TableText(ctx, source, request.Sheet, &remarks)
	if err != nil {
		return nil, err
	}
	loaded, err := points.FromText(ctx, text, request, remarks)
	return loaded, remarks.Explain(err)
}
