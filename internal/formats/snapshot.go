package formats

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"

	"fluxtrace/internal/formats/container"
	"fluxtrace/internal/formats/container/qcodes"
	"fluxtrace/internal/parallel"
)

// A Snapshot is data that is more or less than one file: the traces that a wildcard matches, or one run of a
// database. Its Load reads just what was hashed, though the measurement goes on.
type Snapshot struct {
	Sum   [sha256.Size]byte // it goes into lock files, so what is hashed must never change
	Bytes int64

	traces []traceFile
	run    qcodes.State
}

// TakeSnapshot returns nil where the data is simply the file at path.
func TakeSnapshot(ctx context.Context, path string, run int) (*Snapshot, error) {
	if IsPattern(path) {
		return snapshotTraces(ctx, path)
	}
	handle, size, err := container.OpenRegular(path)
	if err != nil {
		return nil, nil // whoever reads the file says what is wrong with it
	}
	database := container.IsDatabase(io.NewSectionReader(handle, 0, size))
	if handle.Close(); !database {
		return nil, nil
	}
	state, err := qcodes.Hash(ctx, path, run)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return &Snapshot{Sum: state.Sum, Bytes: state.Bytes, run: state}, nil
}

func snapshotTraces(ctx context.Context, pattern string) (*Snapshot, error) {
	traces, err := matchTraces(pattern)
	if err != nil {
		return nil, err
	}
	sums := make([][sha256.Size]byte, len(traces))
	err = parallel.For(ctx, len(traces), func(_, i int) error {
		raw, err := os.ReadFile(traces[i].path)
		// Git converts the line ends of what has no zero byte in its first 8000, and a lock file must outlast that.
		if bytes.IndexByte(raw[:min(len(raw), 8000)], 0) < 0 {
			raw = bytes.ReplaceAll(raw, []byte("\r\n"), []byte("\n"))
		}
		sums[i] = sha256.Sum256(raw)
		return err
	})
	s, sum := &Snapshot{traces: traces}, sha256.New()
	fmt.Fprintln(sum, "traces 1")
	for i, trace := range traces {
		fmt.Fprintf(sum, "%x %x\n", trace.name, sums[i]) // the name may hold the bias
		s.Bytes += trace.size
	}
	sum.Sum(s.Sum[:0])
	return s, err
}
