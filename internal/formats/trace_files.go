package formats

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"fluxtrace/internal/formats/array"
	"fluxtrace/internal/formats/container"
	"fluxtrace/internal/formats/pick"
	"fluxtrace/internal/formats/table"
	"fluxtrace/internal/formats/traceset"
	"fluxtrace/internal/parallel"
)

// Limits on a map that is saved as a file for each trace.
const (
	maxTraceFiles = 200_000
	maxTraceBytes = 1 << 28
)

// A traceFile is one match of a wildcard.
type traceFile struct {
	path     string
	name     string // the path from the first folder or name with a wildcard on
	size     int64
	modified time.Time
}

// IsPattern reports whether a path has a wildcard, * or ?, and is not simply a file's name.
func IsPattern(path string) bool {
	_, err := os.Stat(path)
	return err != nil && strings.ContainsAny(strings.TrimPrefix(path, filepath.VolumeName(path)), "*?")
}

func matchTraces(pattern string) ([]traceFile, error) {
	pattern = filepath.Clean(pattern)
	volume := len(filepath.VolumeName(pattern))
	folder, _ := filepath.Split(pattern[:volume+strings.IndexAny(pattern[volume:]+"*", "*?")])
	// Brackets are common in names, as round a unit, so they stand for themselves.
	rest := strings.NewReplacer("[", `\[`, `\`, `\\`).Replace(filepath.ToSlash(pattern[len(folder):]))
	names, err := fs.Glob(os.DirFS(filepath.Join(folder, ".")), rest)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", pattern, err)
	}
	if len(names) > maxTraceFiles {
		return nil, fmt.Errorf("%s matches %d files, which is past the limit of %d", pattern, len(names), maxTraceFiles)
	}
	var traces []traceFile
	for _, name := range names {
		path := filepath.Join(folder, name)
		info, err := os.Stat(path)
		switch {
		case strings.HasPrefix(array.BaseName(name), ".") &&
			!strings.HasPrefix(array.BaseName(rest), "."): // as in a shell
		case err != nil:
			return nil, err
		case info.Size() > maxTraceBytes:
			return nil, fmt.Errorf("%s has %d bytes, which is past the limit of %d for one trace", path, info.Size(),
				maxTraceBytes)
		case info.Mode().IsRegular():
			traces = append(traces, traceFile{path, name, info.Size(), info.ModTime()})
		}
	}
	if len(traces) == 0 {
		return nil, fmt.Errorf("no file matches %s", pattern)
	}
	return traces, nil
}

// openTraceFiles reads a map that is saved as a file for each trace, in any format.
func openTraceFiles(ctx context.Context, pattern string, request Request, snapshot *Snapshot) (_ *array.Contents,
	err error) {
	var files []traceFile
	if snapshot != nil {
		files = snapshot.traces
	} else if files, err = matchTraces(pattern); err != nil {
		return nil, err
	}
	r := traceReader{request: request}
	traces, remarks := make([]traceset.Trace, len(files)), make([]Remarks, len(files))
	first, err := r.read(ctx, files[0], &traces[0])
	if err != nil {
		return nil, err
	}
	r.first, remarks[0] = first, first.remarks
	err = parallel.For(ctx, len(files)-1, func(_, i int) error {
		own, err := r.read(ctx, files[i+1], &traces[i+1])
		if err == nil {
			remarks[i+1] = own.remarks
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	file := &array.Contents{Format: first.format + ", a file for each trace"}
	if doubted := slices.IndexFunc(remarks, func(r Remarks) bool { return r.Doubts != nil }); doubted >= 0 {
		d := remarks[doubted].Doubts[0]
		file.Remarks.Warn(d.Code, "%s: %s", files[doubted].name, d.Text)
	}
	file.Remarks.Note(fmt.Sprintf("%d files are joined as the traces of one map", len(files)))
	file.Arrays = traceset.Join(ctx, file, "", traces)
	return file, nil
}

// A traceReader holds the values of many files, since they cannot all stay open.
type traceReader struct {
	request Request
	first   *readTrace
	held    atomic.Int64
}

type readTrace struct {
	format  string
	values  map[string][]float64 // of the real vectors
	remarks Remarks
}

func (r *traceReader) read(ctx context.Context, source traceFile, into *traceset.Trace) (*readTrace, error) {
	file, err := container.Open(ctx, source.path, container.Options{Sheet: r.request.Sheet, Use: array.ForTrace})
	if err != nil {
		return nil, err
	}
	defer file.Close()
	read := &readTrace{format: file.Format, values: map[string][]float64{}, remarks: file.Remarks}
	into.Name = source.name
	all := traceset.Vectors(file.ArraysAndNumbers())
	if !slices.ContainsFunc(all, func(a *array.Array) bool { return a.Len() > 1 }) ||
		slices.ContainsFunc(file.Arrays, traceset.IsMap) ||
		r.first == nil && traceset.HoldsTable(ctx, file, pick.Best(all, (*array.Array).Len)[0].Len()) {
		return nil, fmt.Errorf("%s: this is no single trace, as each file that a wildcard matches must be; to fit "+
			"many maps, use `foreach`", source.path)
	}
	if named, _, err := array.NamedSignal(all, r.request.Signal); err == nil && len(named) == 1 && named[0].Complex {
		all = pick.Filter(all, func(a *array.Array) bool { return !a.Complex || a == named[0] })
	}
	for _, a := range all[:min(len(all), traceset.MaxFields)] {
		kept, err := r.hold(ctx, a, read)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", source.path, err)
		}
		into.Arrays = append(into.Arrays, kept)
	}
	if info, err := os.Stat(source.path); err != nil || info.Size() != source.size ||
		!info.ModTime().Equal(source.modified) {
		return nil, fmt.Errorf("%s changed during the run; run again once it is complete", source.path)
	}
	return read, nil
}

// hold reads a vector into memory. One that is constant, as a column of the bias is, becomes a single number, and one
// that the first file has too, as the frequencies are, shares its memory.
func (r *traceReader) hold(ctx context.Context, a *array.Array, read *readTrace) (*array.Array, error) {
	if r.held.Load()+2*int64(a.Len()) > array.MaxValues {
		return nil, fmt.Errorf("the traces are past the limit of %d values", array.MaxValues)
	}
	re, im, err := a.Values(ctx)
	if err != nil {
		return nil, err
	}
	switch {
	case im == nil && a.Role != array.Measured && !slices.ContainsFunc(re, func(v float64) bool { return v != re[0] }):
		re = []float64{re[0]}
	case im == nil && r.first != nil && slices.Equal(re, r.first.values[a.Name]):
		re = r.first.values[a.Name]
	default:
		r.held.Add(int64(len(re) + len(im)))
	}
	read.values[a.Name] = re
	// the name would keep the file's whole text
	kept := (&table.Column{Re: re, Im: im}).Array(strings.Clone(a.Name), len(re))
	kept.Label, kept.Unit, kept.Role = strings.Clone(a.Label), strings.Clone(a.Unit), a.Role
	return kept, nil
}
