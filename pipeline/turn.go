package pipeline

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/rogpeppe/go-internal/lockedfile"
)

// turnName is the file that a run keeps locked while it works in a results folder. The system frees the lock when
// the process dies.
const turnName = ".fluxtrace-running"

// takeTurn waits until no other run works in the results folder, so that it never holds a mixture of two.
func (r *runner) takeTurn(ctx context.Context) (release func(), err error) {
	const patience = 500 * time.Millisecond
	taken := make(chan func(), 1)
	go func() { taken <- lockFolder(r.Out) }()
	for slow := time.After(patience); ; {
		select {
		case release := <-taken:
			return release, nil
		case <-slow:
			r.Log.Info().Msgf("waiting for another run to finish in %s", r.Out)
		case <-ctx.Done():
			go func() { (<-taken)() }()
			return nil, ctx.Err()
		}
	}
}

// lockFolder does nothing where the folder cannot be written or its file system has no locks. A run may still
// find its results there, and says so if it cannot write.
func lockFolder(folder string) (release func()) {
	path := filepath.Join(folder, turnName)
	for {
		file, err := lockedfile.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
		if err != nil {
			return func() {}
		}
		file.Chmod(0o666) // for the other members of a group that shares the folder

		// The run before has removed the file that it held, and a third may have made a new one.
		held, errHeld := file.Stat()
		present, errPresent := os.Stat(path)
		if errHeld == nil && (os.IsNotExist(errPresent) || errPresent == nil && !os.SameFile(held, present)) {
			file.Close()
			continue
		}
		return func() {
			err := os.Remove(path)
			file.Close()
			if err != nil {
				os.Remove(path) // Windows removes only what nobody has open
			}
		}
	}
}
