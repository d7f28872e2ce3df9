package cache

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
	"time"
)

func put(t *testing.T, c *Cache, name string) Key {
	t.Helper()
	key := NewKey(name)
	w := c.Begin(t.Context(), key)
	io.WriteString(w, "payload of "+name)
	if err := w.Commit([]byte("record")); err != nil {
		t.Fatal(err)
	}
	return key
}

func TestAnyDamageIsAMiss(t *testing.T) {
	c, _ := At(t.TempDir())
	key, other := put(t, c, "a"), put(t, c, "b")
	var payload []byte
	entry, err := c.Get(t.Context(), key, func(r io.Reader) (err error) { payload, err = io.ReadAll(r); return err })
	if err != nil || string(payload) != "payload of a" || string(entry.Record) != "record" {
		t.Fatal(entry, err)
	}
	path := c.path(entriesFolder, key)
	good, _ := os.ReadFile(path)
	misplaced, _ := os.ReadFile(c.path(entriesFolder, other))
	damaged := [][]byte{misplaced, append(good[:len(good):len(good)], 0)}
	for i := range good {
		flipped := append([]byte(nil), good...)
		flipped[i] ^= 0x80
		damaged = append(damaged, flipped, good[:i])
	}
	for _, content := range damaged {
		os.WriteFile(path, content, 0o666)
		if _, err := c.Get(t.Context(), key, nil); !errors.Is(err, ErrDamaged) {
			t.Fatalf("%q: %v", content, err)
		}
	}
}

func TestUncommittedEntriesAreInvisible(t *testing.T) {
	c, _ := At(t.TempDir())
	key := NewKey("a")
	w := c.Begin(t.Context(), key)
	w.Write(make([]byte, 1<<20))
	if _, err := c.Get(t.Context(), key, nil); !errors.Is(err, ErrMissing) {
		t.Error(err)
	}
	w.Discard()
	if left, _ := os.ReadDir(filepath.Dir(c.path(entriesFolder, key))); len(left) > 0 {
		t.Error("left behind:", left)
	}
}

func TestKeyPartsDoNotRunTogether(t *testing.T) {
	if NewKey("ab", "c") == NewKey("a", "bc") {
		t.Error("the keys are equal")
	}
}

func TestCleanRemovesOnlyOurUnusedFiles(t *testing.T) {
	c, _ := At(t.TempDir())
	unused, used := put(t, c, "unused"), put(t, c, "used")
	foreign := filepath.Join(c.Folder(), entriesFolder, "thesis.tex")
	os.WriteFile(foreign, nil, 0o666)
	past := time.Now().Add(-48 * time.Hour)
	for _, path := range []string{c.path(entriesFolder, unused), c.path(entriesFolder, used), foreign} {
		os.Chtimes(path, past, past)
	}
	c.Get(t.Context(), used, nil)
	if removed, err := c.Clean(24 * time.Hour); removed.Entries != 1 || err != nil {
		t.Error(removed, err)
	}
	if _, err := c.Get(t.Context(), used, nil); err != nil {
		t.Error(err)
	}
	c.Clean(0)
	if usage, err := c.Usage(); usage != (Usage{}) || err != nil {
		t.Error(usage, err)
	}
	if _, err := os.Stat(foreign); err != nil {
		t.Error(err)
	}
}
