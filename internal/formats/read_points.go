package formats

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container"
	"fluxtrace/internal/formats/container/matlab"
	"fluxtrace/internal/formats/points"
	"fluxtrace/internal/formats/series"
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
	return points.FromText(ctx, text, request, remarks)
}

// HoldsPoints reports whether a file is a table of line positions, for LoadPoints, rather than a map or a trace.
func HoldsPoints(ctx context.Context, path string) bool {
	// A map is not read twice for the sake of this question. No list of picked points is as large.
	const largestList = 1 << 24
	if info, err := os.Stat(path); err != nil || info.Size() > largestList {
		return false
	}
	loaded, err := LoadPoints(ctx, path, PointsRequest{ParseLine: func(text string) (string, error) {
		if !strings.Contains(text, "->") && !strings.Contains(text, "→") {
			return "", errors.New("no line")
		}
		return text, nil
	}})
	if err != nil {
		return false
	}
	var biases, frequencies []float64
	named := false
	for _, p := range loaded.List {
		biases, frequencies, named = append(biases, p.Bias), append(frequencies, p.Frequency), named || p.Line != ""
	}
	if named {
		return true
	}
	// A trace's frequencies are stepped evenly while its other column is noise, and a map has far more of them at one
	// bias than a circuit has lines.
	const mostLines = 20
	swept, other := series.New(frequencies), series.New(biases)
	if swept.Steady && swept.Distinct == swept.Count && !other.Ordered || swept.Count > mostLines*other.Distinct {
		return false
	}
	file, err := Open(ctx, path, Request{})
	if err != nil {
		return true
	}
	defer file.Close()
	// A map's frequencies come round again, and the two axes of a square one have the same length too.
	square := slices.ContainsFunc(file.Arrays, func(a *array.Array) bool {
		return len(a.LongDims()) > 1 && a.Len() >= swept.Count*swept.Count
	})
	return !square && !(swept.Tabular && file.HoldsMap(ctx, Request{}))
}
