package formats

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
)

// HoldsPoints reports whether a file is a table of line positions, for LoadPoints, rather than a map or a trace.
func HoldsPoints(ctx context.Context, path string) bool {
	// A map is not read twice for the sake of this question. No list of picked points is as large.
	const largestList = 1 << 24
	if info, err := os.Stat(path); err != nil || info.Size() > largestList {
		return false
	}
	points, err := LoadPoints(ctx, path, PointsRequest{ParseLine: func(text string) (string, error) {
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
	for _, p := range points.List {
		biases, frequencies, named = append(biases, p.Bias), append(frequencies, p.Frequency), named || p.Line != ""
	}
	// The frequencies of a map come round again at each bias, those of a trace are stepped evenly, and either has
	// far more of them at one bias than a circuit has lines.
	const mostLines = 20
	swept := newSeries(frequencies)
	if !named && (swept.tabular && points.unread > 0 || swept.steady && swept.count > mostLines || swept.count > mostLines*len(levels(biases))) {
		return false
	}
	if named {
		return true
	}
	// The two axes of a square map have one length too.
	file, err := Open(ctx, path, Request{})
	if err != nil {
		return true
	}
	defer file.Close()
	return !slices.ContainsFunc(file.Arrays, func(a *array.Array) bool {
		return len(a.LongDims()) > 1 && a.Len() >= len(points.List)*len(points.List)
	})
}
