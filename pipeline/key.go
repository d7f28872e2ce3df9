package pipeline

import (
	"context"
	"encoding/json"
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
	Files          map[string]string `json:",omitempty"` // hashes by setting
	Inputs         []keyInput        `json:",omitempty"` // those that `from` names are first
}

type keyInput struct{ Type, Hash string }

func (p keyParts) key() cache.Key { return cache.NewKey("stage", string(compactJSON(p))) }

// ownParts leaves out the inputs.
func (t *task) ownParts() keyParts {
	identity := build.Current()
	parts := keyParts{Build: identity.ID, Kernels: identity.Kernels, Kind: t.kind.Name, Settings: t.keyed, Borrowed: t.borrowed(), Files: map[string]string{}}
	for _, file := range t.outcome.Files {
		parts.Files[file.Setting] = file.SHA256
	}
	return parts
}

// findKey needs the outputs above t.
func (t *task) findKey() {
	t.parts = t.ownParts()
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
		stamp, sum, err := t.item.runner.files.hash(ctx, file.path)
		if err != nil {
			t.fileErr = Invalid(file.setting, err)
			return
		}
		t.stamps = append(t.stamps, stamp)
		t.item.fileBytes += stamp.size
		t.outcome.Files = append(t.outcome.Files, FileHash{file.setting, file.written, sum.String(), stamp.size})
	}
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
