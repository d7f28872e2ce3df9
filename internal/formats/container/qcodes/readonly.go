package qcodes

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/ncruces/go-sqlite3/vfs"
)

// readerVFS names the file system for SQLite that readerFiles is.
var readerVFS = sync.OnceValue(func() string {
	const name = "qcodes-reader"
	vfs.Register(name, readerFiles{vfs.Find("os").(vfs.VFSFilename)})
	return name
})

// readerFiles opens a write-ahead log for reading where it may not be written, as another account's. SQLite's own
// file system does so too, but the library's does not.
type readerFiles struct{ vfs.VFSFilename }

func (r readerFiles) OpenFilename(name *vfs.Filename, flags vfs.OpenFlag) (vfs.File, vfs.OpenFlag, error) {
	file, opened, err := r.VFSFilename.OpenFilename(name, flags)
	if err != nil && flags&vfs.OPEN_WAL != 0 {
		return r.VFSFilename.OpenFilename(name, flags&^(vfs.OPEN_READWRITE|vfs.OPEN_CREATE)|vfs.OPEN_READONLY)
	}
	return file, opened, err
}

// readCopy serves where the log's index, the -shm file, is missing and may not be made. Nobody is writing then.
func readCopy(ctx context.Context, path string, read func(*Database) error) error {
	folder, err := os.MkdirTemp("", "fluxtrace-qcodes")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	copied := filepath.Join(folder, "copy.db")
	before, _ := stateOf(path)
	for _, suffix := range []string{"", "-wal", "-journal"} {
		if err := copyFile(path+suffix, copied+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	if after, _ := stateOf(path); after != before {
		return errors.New("the database changed while it was read; try again")
	}
	return readWith(ctx, copied, "mode=ro", read)
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(target, source)
	return errors.Join(err, target.Close())
}
