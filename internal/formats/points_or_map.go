package formats

import (
	"cmp"
	"context"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"sync"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/points"
	"fluxtrace/internal/formats/series"
	"fluxtrace/internal/spectrum"
)

// HoldsPoints reports whether a file is a table of line positions, for LoadPoints, rather than a map or a trace. The
// request may name its columns.
func HoldsPoints(ctx context.Context, path string, request Request) bool {
	// A map is not read twice for the sake of this question. No list of picked points is as large.
	const largestList = 1 << 24
	if info, err := os.Stat(path); err != nil || info.Size() > largestList || request.Signal != "" {
		return false
	}
	var opened *File
	open := sync.OnceValue(func() *File {
		opened, _ = Open(ctx, path, Request{Sheet: request.Sheet}) // what cannot be opened holds no map
		return opened
	})
	defer func() {
		if opened != nil {
			opened.Close()
		}
	}()
	holdsMap := func() bool {
		file := open()
		return file != nil && file.HoldsMap(ctx,
			Request{Bias: request.Bias, Frequency: request.Frequency, Beside: request.Beside})
	}
	loaded, err := tryPoints(ctx, path, request)
	if ask, asks := errors.AsType[*points.ColumnsError](err); asks {
		return ask.NamesLines || !holdsMap() // so that the user hears what is open about the points
	}
	if err != nil {
		return false
	}
	var biases, frequencies []float64
	for _, p := range loaded.List {
		if p.Line != "" {
			return true
		}
		biases, frequencies = append(biases, p.Bias), append(frequencies, p.Frequency)
	}
	// A trace's frequencies are stepped evenly while its other column is noise, and a map has far more of them at one
	// bias than a circuit has lines.
	const mostLines = 20
	swept, other := series.New(frequencies), series.New(biases)
	if swept.Steady && swept.Distinct == swept.Count && !other.Ordered || swept.Count > mostLines*other.Distinct {
		return false
	}
	file := open()
	if file == nil {
		return true
	}
	// A map's frequencies come round again, or are stepped at each bias. The two axes of a square one have the same
	// length too.
	square := slices.ContainsFunc(file.Arrays, func(a *array.Array) bool {
		return len(a.LongDims()) > 1 && a.Len() >= swept.Count*swept.Count
	})
	return !square && !((swept.Tabular || inWindows(loaded.List)) && holdsMap())
}

// tryPoints reads the points of a file's first qubit, and takes any text with an arrow for a line.
func tryPoints(ctx context.Context, path string, request Request) (*LoadedPoints, error) {
	trial := PointsRequest{Bias: request.Bias, Frequency: request.Frequency, Sheet: request.Sheet,
		Select: map[string]string{}}
	trial.ParseLine = func(text string) (string, error) {
		if !strings.Contains(text, "->") && !strings.Contains(text, "→") {
			return "", errors.New("no line")
		}
		return text, nil
	}
	for {
		loaded, err := LoadPoints(ctx, path, trial)
		several, asks := errors.AsType[*points.QubitsError](err)
		if !asks || trial.Select[several.Column] != "" {
			return loaded, err
		}
		trial.Select[several.Column] = several.Qubits[0]
	}
}

// inWindows reports whether most points lie amid evenly stepped ones at their bias, as no circuit's lines do.
func inWindows(list []spectrum.Point) bool {
	const reach = 4 // steps
	list = slices.SortedFunc(slices.Values(list), func(a, b spectrum.Point) int {
		return cmp.Or(cmp.Compare(a.Bias, b.Bias), cmp.Compare(a.Frequency, b.Frequency))
	})
	stepped := 0
	for k := reach; k < len(list); k++ {
		step, span := list[k].Frequency-list[k-1].Frequency, list[k].Frequency-list[k-reach].Frequency
		if list[k].Bias == list[k-reach].Bias && math.Abs(span/reach-step) < 0.02*step {
			stepped++
		}
	}
	return 3*stepped > len(list)
}
