package axes

import (
	"context"
	"errors"
	"slices"
	"strings"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/traceset"
)

// A File is the contents of a data file, with the axes that come from elsewhere.
type File struct {
	array.Contents
	bias, frequency *outsideAxis // or nil
}

// An Opener lists the arrays of a file that holds an axis.
type Opener func(ctx context.Context, path string) (*array.Contents, error)

// NewFile adds to the contents the axes that the request takes from elsewhere, and joins a group for each trace.
func NewFile(ctx context.Context, contents *array.Contents, request Request, open Opener) (*File, error) {
	file := &File{Contents: *contents}
	if err := file.addOutsideAxes(ctx, request, open); err != nil {
		return nil, err
	}
	return file.withTracesJoined(ctx, request), nil
}

// withTracesJoined returns the file with its traces joined, if only that makes a map that fits the request.
func (f *File) withTracesJoined(ctx context.Context, request Request) *File {
	joined := *f
	joined.Remarks = f.Remarks.Clone()
	if !traceset.JoinGroups(ctx, &joined.Contents) || !joined.HoldsMap(ctx, request) {
		return f
	}
	// Searching thousands of traces takes time, and without a matrix it would find nothing.
	if slices.ContainsFunc(joined.Arrays, func(a *array.Array) bool {
		return len(a.LongDims()) > 1 && !strings.Contains(a.Name, "*")
	}) && f.HoldsMap(ctx, request) {
		return f
	}
	return &joined
}

// HoldsMap reports whether the request leads to a map, or to a choice of several.
func (f *File) HoldsMap(ctx context.Context, request Request) bool {
	_, err := f.choose(ctx, request, &Loaded{})
	_, asks := errors.AsType[*ChoiceError](err)
	return err == nil || asks
}
