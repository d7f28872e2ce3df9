package pipeline

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"fluxtrace/internal/build"
	"fluxtrace/internal/suggest"
	"fluxtrace/pipeline/cache"
)

// keyParts is everything that a stage's output depends on. It holds no name of a stage, no path and no time.
type keyParts struct {
	Build, Kernels string
	Kind           string
	Settings       json.RawMessage
	Borrowed       string            `json:",omitempty"`
	Gathered       string            `json:",omitempty"` // covers the items that the stage gathers
	Doubted        bool              `json:",omitempty"`
	Files          map[string]string `json:",omitempty"` // hashes by setting
	Inputs         []keyInput        `json:",omitempty"` // those that `from` names are first
}

type keyInput struct{ Type, Hash string }

func (p keyParts) key() cache.Key { return cache.NewKey("stage", string(compactJSON(p))) }

// ownParts leaves out the inputs.
func (t *task) ownParts() keyParts {
	identity := build.Current()
	parts := keyParts{Build: identity.ID, Kernels: identity.Kernels, Kind: t.kind.Name, Settings: t.keyed, Borrowed: t.borrowed(), Files: map[string]string{}}
	parts.Gathered = t.gatheredKey()
	for _, file := range t.outcome.Files {
		parts.Files[file.Setting] = file.SHA256
	}
	return parts
}

// findKey needs the outputs above t.
func (t *task) findKey() {
	t.parts = t.ownParts()
	t.parts.Doubted = t.doubted()
	for _, s := range t.reads {
		t.parts.Inputs = append(t.parts.Inputs, keyInput{s.kind.Gives.Name, t.item.all[s].hash.String()})
	}
	t.key = t.parts.key()
}

// maxFileBytes is far above any file that a stage accepts, and spares a mistaken one minutes of hashing.
const maxFileBytes = 32 << 30

// A fileStamp tells cheaply whether a file has been written to.
type fileStamp struct {
	path           string
	size, modified int64
}

func stampOf(path string, info fs.FileInfo) fileStamp {
	return fileStamp{path, info.Size(), info.ModTime().UnixNano()}
}

// A fileHasher reads each file once in a run, however many stages and items name it.
type fileHasher struct {
	hashes sync.Map // fileStamp to func() (cache.Hash, error)
}

func (h *fileHasher) hash(ctx context.Context, path string) (fileStamp, cache.Hash, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return fileStamp{}, cache.Hash{}, fmt.Errorf("cannot read %w%s", withoutOperation(err), nearestFile(path))
	case info.IsDir():
		return fileStamp{}, cache.Hash{}, fmt.Errorf("%s is a folder, not a file", path)
	case !info.Mode().IsRegular():
		return fileStamp{}, cache.Hash{}, fmt.Errorf("%s is a pipe or a device; save its data to a file", path)
	case info.Size() > maxFileBytes:
		return fileStamp{}, cache.Hash{}, fmt.Errorf("%s has %d GiB; the limit is %d GiB", path, info.Size()>>30, maxFileBytes>>30)
	}
	stamp := stampOf(path, info)
	once, _ := h.hashes.LoadOrStore(stamp, sync.OnceValues(func() (cache.Hash, error) { return hashFile(ctx, path) }))
	sum, err := once.(func() (cache.Hash, error))()
	if err != nil {
		err = fmt.Errorf("cannot read %w", withoutOperation(err))
	}
	return stamp, sum, err
}

// nearestFile offers the name that a missing file's may misspell.
func nearestFile(path string) string {
	const mostNames = 1000 // keeps a batch of missing files from taking time by the square
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return ""
	}
	defer folder.Close()
	names, _ := folder.Readdirnames(mostNames)
	if name, ok := suggest.Nearest(filepath.Base(path), names); ok && !slices.Contains(names, filepath.Base(path)) {
		return fmt.Sprintf("; did you mean %q?", name)
	}
	return ""
}

func hashFile(ctx context.Context, path string) (cache.Hash, error) {
	file, err := os.Open(path)
	if err != nil {
		return cache.Hash{}, err
	}
	defer file.Close()
	return cache.Sum(ctx, file, nil)
}

func (t *task) hashFiles(ctx context.Context) {
	for _, file := range t.files {
		digest, err := t.digest(ctx, file)
		if _, blamed := errors.AsType[*SettingError](err); err != nil && !blamed {
			err = Invalid(file.setting, err)
		}
		if t.fileErr = err; err != nil {
			return
		}
		t.item.fileBytes += digest.Bytes
		t.outcome.Files = append(t.outcome.Files, FileHash{file.setting, file.written, cache.Hash(digest.SHA256).String(), digest.Bytes})
	}
}

// A Digester is a Stage with a File that can stand for more or less than one file's bytes, such as all files that a
// wildcard matches, or one run in a database that keeps growing.
type Digester interface {
	// Digest hashes the data behind a setting, or returns nil where that is simply the file. Run must then read just
	// what was hashed, or fail. The hash goes into lock files, so it must be the same on every machine.
	Digest(ctx context.Context, setting string) (*Digest, error)
}

// A Digest stands for some data in cache keys and lock files.
type Digest struct {
	SHA256 [32]byte
	Bytes  int64
}

func (t *task) digest(ctx context.Context, file dataFile) (*Digest, error) {
	if digester, ok := t.stage.(Digester); ok {
		if digest, err := digester.Digest(ctx, file.setting); digest != nil || err != nil {
			return digest, err
		}
	}
	stamp, sum, err := t.item.runner.files.hash(ctx, file.path)
	if err != nil {
		return nil, err
	}
	t.stamps = append(t.stamps, stamp)
	return &Digest{sum, stamp.size}, nil
}

// checkFilesUnchanged keeps a measurement that is still being written from being cached under its earlier hash.
func (t *task) checkFilesUnchanged() error {
	for _, stamp := range t.stamps {
		if info, err := os.Stat(stamp.path); err != nil || stampOf(stamp.path, info) != stamp {
			return fmt.Errorf("%s changed during the run; run again once it is complete", stamp.path)
		}
	}
	return nil
}
