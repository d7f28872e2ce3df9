package editor

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/internal/textfile"
)

const (
	maxRecipeBytes = 1 << 20 // as for any run
	byteOrderMark  = "\ufeff"
)

// A recipeFile is the recipe as it is on disk.
type recipeFile struct {
	raw  []byte
	text string // as UTF-8 with "\n" line ends
	err  error
}

func readRecipe(path string) (f recipeFile) {
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		f.raw, err = io.ReadAll(io.LimitReader(file, maxRecipeBytes+1))
	}
	switch {
	case err != nil:
		err = errors.Unwrap(err)
	case len(f.raw) > maxRecipeBytes:
		err = fmt.Errorf("it is larger than the limit of %d MiB", maxRecipeBytes>>20)
	default:
		f.text, err = textfile.Decode(f.raw)
	}
	if err != nil {
		f.err = fmt.Errorf("cannot read the recipe %s: %w", path, err)
	}
	return f
}

func (f recipeFile) same(other recipeFile) bool {
	return bytes.Equal(f.raw, other.raw) && (f.err == nil) == (other.err == nil)
}

// with returns another text in UTF-8, with this file's line ends and mark.
func (f recipeFile) with(text string) recipeFile {
	raw := text
	if bytes.Contains(f.raw, []byte("\r")) {
		raw = strings.ReplaceAll(raw, "\n", "\r\n")
	}
	if bytes.HasPrefix(f.raw, []byte(byteOrderMark)) {
		raw = byteOrderMark + raw
	}
	return recipeFile{raw: []byte(raw), text: text}
}

// replace puts the file at path, whole or not at all, if the old one is still there.
func (f recipeFile) replace(path string, old recipeFile) error {
	if len(f.raw) > maxRecipeBytes {
		return fmt.Errorf("the recipe would pass the limit of %d MiB", maxRecipeBytes>>20)
	}
	// A link stays a link.
	path, err := filepath.EvalSymlinks(path)
	if err != nil {
		return err
	}
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	const writable = 0o222
	if info.Mode()&writable == 0 {
		return fmt.Errorf("nothing was changed, since %s is read-only", path)
	}
	file, err := atomicfile.Create(path)
	if err != nil {
		return err
	}
	defer file.Discard()
	_ = file.Chmod(info.Mode().Perm()) // some network drives have no modes
	if _, err := file.Write(f.raw); err != nil {
		return err
	}
	if err := file.Sync(); err != nil {
		return err
	}
	// The sync takes longest, so this look comes after it.
	if !readRecipe(path).same(old) {
		return errOvertaken
	}
	return file.Commit()
}
