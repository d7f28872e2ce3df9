package pipeline

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/pipeline/cache"
)

const (
	// journalName lists the files that we wrote, one JSON object a line. A line is added before its file appears,
	// so even a killed run leaves no file unaccounted for.
	journalName = ".fluxtrace-files"
	// StaleName is the note in a results folder that lists the files which no longer match the recipe.
	StaleName    = "STALE.txt"
	staleHeading = "These files are from an earlier run. They do not match the recipe and data as last run:\n\n"
)

// A folder is a results folder in the course of a run. A nil folder takes no files.
type folder struct {
	path, recipe string
	// lineages tells what is current, by stage. The files of hooks belong to the stage "".
	lineages map[string]string
	inputs   []string // never overwritten or removed

	mu      sync.Mutex
	files   map[string]ownFile
	changed bool // whether the journal may differ from files, written out in order
}

// An ownFile is a line of the journal.
type ownFile struct {
	Name    string `json:"name"`
	Recipe  string `json:"recipe"`
	Stage   string `json:"stage"`
	Lineage string `json:"lineage"`
	SHA256  string `json:"sha256"`
}

// openFolder marks the stale files at once, since the run may not live to replace them.
func openFolder(path, recipe string, lineages map[string]string, inputs []string) *folder {
	f := &folder{path: path, recipe: recipe, lineages: lineages, inputs: inputs, files: map[string]ownFile{}}
	journal, _ := os.ReadFile(filepath.Join(path, journalName))
	for line := range bytes.Lines(journal) {
		var file ownFile
		if json.Unmarshal(line, &file) != nil || !isPlainName(file.Name) {
			f.changed = true
			continue
		}
		// Of two lines for one name, the later stands only if its file did appear.
		if _, again := f.files[file.Name]; again {
			if f.changed = true; !f.intact(context.Background(), file) {
				continue
			}
		}
		f.files[file.Name] = file
	}
	f.noteStale()
	return f
}

// resultsIn names the files that runs of a recipe have written into a folder.
func resultsIn(path, recipe string) map[string]bool {
	names := map[string]bool{}
	journal, _ := os.ReadFile(filepath.Join(path, journalName))
	for line := range bytes.Lines(journal) {
		var file ownFile
		if json.Unmarshal(line, &file) == nil && file.Recipe == recipe {
			names[file.Name], names[StaleName] = true, true
		}
	}
	return names
}

func isPlainName(name string) bool {
	return filepath.IsLocal(name) && name != "." && !strings.ContainsAny(name, `/\`)
}

func (f *folder) current(file ownFile) bool { return file.Lineage == f.lineages[file.Stage] }

func (f *folder) intact(ctx context.Context, file ownFile) bool {
	sum, err := hashFile(ctx, filepath.Join(f.path, file.Name))
	return err == nil && sum.String() == file.SHA256
}

func (f *folder) isInput(name string) bool {
	return slices.ContainsFunc(f.inputs, func(input string) bool { return sameFile(filepath.Join(f.path, name), input) })
}

// holds reports whether the file is there just as the stage would write it.
func (f *folder) holds(ctx context.Context, name, stage string) bool {
	f.mu.Lock()
	file, ours := f.files[name]
	f.mu.Unlock()
	return ours && file.Stage == stage && file.Recipe == f.recipe && f.current(file) && f.intact(ctx, file)
}

func (f *folder) write(ctx context.Context, name, stage string, write func(io.Writer) error) error {
	path := filepath.Join(f.path, name)
	if !isPlainName(name) {
		return fmt.Errorf("%q is no name for a file of results", name)
	}
	if f.isInput(name) {
		return fmt.Errorf("writing %s would overwrite an input of the recipe; rename the stage, or choose another --out", path)
	}
	if err := f.writeAndList(ctx, path, ownFile{Name: name, Recipe: f.recipe, Stage: stage, Lineage: f.lineages[stage]}, write); err != nil {
		return fmt.Errorf("cannot write to the results: %w", withoutOperation(err))
	}
	return nil
}

func (f *folder) writeAndList(ctx context.Context, path string, file ownFile, write func(io.Writer) error) error {
	out, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer out.Discard()
	sum := (*cache.Cache)(nil).Begin(ctx, cache.Key{})
	buffered := bufio.NewWriter(io.MultiWriter(sum, out))
	if err := write(buffered); err != nil {
		return err
	}
	if err := buffered.Flush(); err != nil {
		return err
	}
	file.SHA256 = sum.Hash().String()

	f.mu.Lock()
	defer f.mu.Unlock()
	if f.files[file.Name] != file {
		f.changed = true
		if err := appendLine(filepath.Join(f.path, journalName), compactJSON(file)); err != nil {
			return err
		}
	}
	if err := out.Commit(); err != nil {
		return err
	}
	f.files[file.Name] = file
	return nil
}

func appendLine(path string, line []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.Write(append(line, '\n')); err != nil {
		return err
	}
	return file.Close()
}

// writeExtra writes a hook's file, and adds its name to names.
func (f *folder) writeExtra(name string, write func(io.Writer) error, names *[]string) error {
	if f == nil {
		return nil
	}
	err := f.write(context.Background(), name, "", write)
	if f.mu.Lock(); err == nil && !slices.Contains(*names, name) {
		*names = append(*names, name)
	}
	f.mu.Unlock()
	return err
}

// close returns the stale files that remain. After a complete run it removes those that this recipe wrote and
// nobody has edited. After any other they may be the last good results, so they stay, listed in the note.
func (f *folder) close(complete bool) []string {
	if f == nil {
		return nil
	}
	for name, file := range f.files {
		if !complete || f.current(file) || file.Recipe != f.recipe {
			continue
		}
		if f.isInput(name) || !f.intact(context.Background(), file) || os.Remove(filepath.Join(f.path, name)) == nil {
			delete(f.files, name)
			f.changed = true
		}
	}
	if f.changed {
		f.tidyJournal()
	}
	entries, _ := os.ReadDir(f.path)
	for _, entry := range entries {
		if atomicfile.Abandoned(entry) {
			os.Remove(filepath.Join(f.path, entry.Name()))
		}
	}
	return f.noteStale()
}

// tidyJournal sorts the journal, so that equal results give equal folders. It may fail, since the untidy one says
// the same.
func (f *folder) tidyJournal() {
	var journal []byte
	for _, name := range slices.Sorted(maps.Keys(f.files)) {
		journal = append(append(journal, compactJSON(f.files[name])...), '\n')
	}
	out, err := atomicfile.Create(filepath.Join(f.path, journalName))
	if err != nil {
		return
	}
	defer out.Discard()
	if _, err := out.Write(journal); err == nil {
		out.Commit()
	}
}

// noteStale brings the note up to date, and returns the names in it.
func (f *folder) noteStale() []string {
	var stale []string
	for name, file := range f.files {
		if !f.current(file) && exists(filepath.Join(f.path, name)) && !f.isInput(name) {
			stale = append(stale, name)
		}
	}
	slices.Sort(stale)
	path, text := filepath.Join(f.path, StaleName), staleHeading+strings.Join(stale, "\n")+"\n"
	switch present, err := os.ReadFile(path); {
	case err == nil && !bytes.HasPrefix(present, []byte(staleHeading)): // not ours
	case stale == nil && err == nil:
		os.Remove(path)
	case stale != nil && string(present) != text:
		atomicfile.Write(path, []byte(text)) // the caller also shows the names
	}
	return stale
}

// openBatchFolder opens the folder above the items'. Its own files count as stale until this run has rewritten
// them, since they depend on every item.
func (r *runner) openBatchFolder() {
	if r.Out == "" {
		return
	}
	own := openFolder(r.Out, r.recipe.Name, nil, []string{r.recipe.Path, r.recipe.table})
	for name, file := range own.files {
		file.Lineage = "earlier"
		own.files[name] = file
	}
	own.lineages, r.outcome.folder = map[string]string{"": "batch"}, own
	// An item that has left the batch keeps its folder, but everything there is marked as stale.
	present := map[string]bool{}
	for _, it := range r.recipe.items {
		present[it.Name] = true
	}
	entries, _ := os.ReadDir(r.Out)
	for _, entry := range entries {
		if entry.IsDir() && !present[entry.Name()] && itemFolder.MatchString(entry.Name()) {
			openFolder(filepath.Join(r.Out, entry.Name()), r.recipe.Name, nil, nil)
		}
	}
}
