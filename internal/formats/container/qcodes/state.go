package qcodes

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"math"
)

// A State is how far a run had got when it was hashed.
type State struct {
	Sum   [sha256.Size]byte // it goes into lock files, so what is hashed must never change
	Bytes int64

	lastRow   int64
	completed bool
}

// Hash hashes one run of a database.
func Hash(ctx context.Context, path string, id int) (s State, err error) {
	err = withRun(ctx, path, id, func(db *Database, run Run, parameters []Parameter) (err error) {
		s = State{completed: run.Completed}
		sum := sha256.New()
		fmt.Fprintf(sum, "QCoDeS run 1 %t\n", run.Completed)
		for _, p := range parameters {
			fmt.Fprintf(sum, "%x %x %x %d\n", p.Name, p.Label, p.Unit, p.Axes)
		}
		var row []byte
		s.lastRow, err = db.Rows(run, parameters, math.MaxInt64, func(cells []Cell) error {
			row = row[:0]
			for _, cell := range cells {
				word := uint64(len(cell.Bytes))
				if cell.Kind == Number {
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
