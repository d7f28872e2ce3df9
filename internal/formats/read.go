package formats

import (
	"context"
	"fmt"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/axes"
	"fluxtrace/internal/formats/container"
)

// Load reads the map in a file. With an empty request it does so unaided. Where the file has several readings, the
// error wraps a *ChoiceError that lists them.
func Load(ctx context.Context, path string, request Request) (*Loaded, error) {
	return (*Snapshot)(nil).Load(ctx, path, request)
}

// Load reads the map in the state that was hashed. Without a snapshot it reads the data as it is now.
func (s *Snapshot) Load(ctx context.Context, path string, request Request) (*Loaded, error) {
	file, err := s.open(ctx, path, request)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	loaded, err := file.Load(ctx, request)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, file.Remarks.Explain(err))
	}
	return loaded, nil
}

// Open reads a file's list of arrays. It tells the format from the contents, never from the name. Of the
// request it heeds what lies outside the file, such as the axes.
func Open(ctx context.Context, path string, request Request) (*File, error) {
	return (*Snapshot)(nil).open(ctx, path, request)
}

func (s *Snapshot) open(ctx context.Context, path string, request Request) (*File, error) {
	contents, err := s.contents(ctx, path, request)
	if err != nil {
		return nil, err
	}
	if request.Pixels != nil && !contents.Picture {
		contents.Close()
		return nil, &SettingError{Setting: "pixels", Err: fmt.Errorf("%s: only a picture has pixels", path)}
	}
	file, err := axes.NewFile(ctx, contents, request, openAxisFile)
	if err != nil {
		contents.Close()
	}
	return file, err
}

func (s *Snapshot) contents(ctx context.Context, path string, request Request) (*array.Contents, error) {
	if IsPattern(path) {
		return openTraceFiles(ctx, path, request, s)
	}
	options := optionsOf(request)
	if s != nil {
		options.RunState = &s.run
	}
	return container.Open(ctx, path, options)
}

func optionsOf(request Request) container.Options {
	return container.Options{Sheet: request.Sheet, Run: request.Run, Pixels: request.Pixels, Propose: request.Propose,
		OutsideAxes: request.OutsideAxes()}
}

func openAxisFile(ctx context.Context, path string) (*array.Contents, error) {
	return container.Open(ctx, path, container.Options{Use: array.ForAxis})
}
