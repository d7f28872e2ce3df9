package formats

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"os"

	"fluxtrace/internal/formats/qcodes"
	"fluxtrace/internal/parallel"
)

// A Snapshot is data that is more or less than one file: the traces that a wildcard matches, or one run of a
// database. A Request that carries it reads just what was hashed, though the measurement goes on.
type Snapshot struct {
	Sum   [sha256.Size]byte // it goes into lock files, so what is hashed must never change
	Bytes int64

	traces    []traceFile
	lastRow   int64
	completed bool
}

// TakeSnapshot returns nil where the data is simply the file at path.
func TakeSnapshot(ctx context.Context, path string, run int) (*Snapshot, error) {
	if IsPattern(path) {
		return snapshotTraces(ctx, path)
	}
	handle, size, err := openRegular(path)
	if err != nil {
		return nil, nil // whoever reads the file says what is wrong with it
	}
	head, _ := readHead(io.NewSectionReader(handle, 0, size))
	if handle.Close(); !bytes.HasPrefix(head, []byte(qcodes.Magic)) {
		return nil, nil
	}
	s, err := snapshotRun(ctx, path, run)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func snapshotRun(ctx context.Context, path string, id int) (s *Snapshot, err error) {
	err = withRun(ctx, path, id, func(db *qcodes.Database, run qcodes.Run, parameters []qcodes.Parameter) (err error) {
		s = &Snapshot{completed: run.Completed}
		sum := sha256.New()
		fmt.Fprintf(sum, "QCoDeS run 1 %t\n", run.Completed)
		for _, p := range parameters {
			fmt.Fprintf(sum, "%x %x %x %d\n", p.Name, p.Label, p.Unit, p.Axes)
		}
		var row []byte
		s.lastRow, err = db.Rows(run, parameters, math.MaxInt64, func(cells []qcodes.Cell) error {
			row = row[:0]
			for _, cell := range cells {
				word := uint64(len(cell.Bytes))
				if cell.Kind == qcodes.Number {
					word = math.Float64bits(cell.Number)
				}
				row = append(binary.LittleEndian.AppendUint64(append(row, byte(cell.Kind)), word), cell.Bytes...)
			}
			s.Bytes += int64(len(row))
			_, err := sum.Write(row)
			return err
		})
		sum.Sum(s.Sum[:0])
		return err
	})
	return s, err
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
