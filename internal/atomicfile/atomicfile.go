// Package atomicfile writes files that appear whole or not at all, whenever the process is killed.
package atomicfile

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/robustio"
)

const (
	tempPrefix = ".fluxtrace-"
	tempSuffix = ".tmp"
	// abandonedAfter is how long a temporary file lies untouched before its writer is taken for dead.
	abandonedAfter = time.Hour
)

// A File is invisible until Commit.
type File struct {
	*os.File
	path  string
	temp  string
	named bool // whether the temporary name exists yet
}

// Create starts the file that Commit will put at path, and makes its folder.
func Create(path string) (*File, error) {
	folder := filepath.Dir(path)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return nil, err
	}
	f := &File{path: path, temp: filepath.Join(folder, tempPrefix+rand.Text()+tempSuffix)}
	if f.File = createUnnamed(folder, path); f.File != nil {
		return f, nil
	}
	// os.CreateTemp would ignore the umask, and shut a group out of a shared cache.
	file, err := os.OpenFile(f.temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, &fs.PathError{Op: "write", Path: path, Err: errors.Unwrap(err)}
	}
	f.File, f.named = file, true
	return f, nil
}

// Commit puts the file in place. Call Sync first where it must outlast a power cut.
func (f *File) Commit() error {
	defer f.Discard()
	if !f.named {
		if err := giveName(f.File, f.temp); err != nil {
			return &fs.PathError{Op: "write", Path: f.path, Err: err}
		}
		f.named = true
	}
	if err := f.Close(); err != nil {
		return err
	}
	// On Windows a virus scanner or a reader that holds either file makes a rename fail, so it is tried for a while.
	if err := robustio.Rename(f.temp, f.path); err != nil {
		return &fs.PathError{Op: "write", Path: f.path, Err: errors.Unwrap(err)}
	}
	f.named = false
	return nil
}

// Discard drops the file, unless it has been committed.
func (f *File) Discard() {
	f.Close()
	if f.named {
		robustio.RemoveAll(f.temp)
		f.named = false
	}
}

// Write puts data at path, and syncs it.
func Write(path string, data []byte) error {
	f, err := Create(path)
	if err != nil {
		return err
	}
	defer f.Discard()
	if _, err := f.Write(data); err != nil {
		return err
	}
	if err := f.Sync(); err != nil {
		return err
	}
	return f.Commit()
}

// Abandoned reports whether entry is a temporary file that a killed process left.
func Abandoned(entry fs.DirEntry) bool {
	if !strings.HasPrefix(entry.Name(), tempPrefix) || !strings.HasSuffix(entry.Name(), tempSuffix) {
		return false
	}
	info, err := entry.Info()
	return err == nil && time.Since(info.ModTime()) > abandonedAfter
}
