package cache

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// SharingDelay is how long a file that another machine has written may stay unseen. NFS remembers that a name was
// not found until the folder's attributes expire, which by default takes up to a minute (acdirmax in nfs(5)).
const SharingDelay = 90 * time.Second

// Has reports whether there is an entry for key, without checking it.
func (c *Cache) Has(key Key) bool {
	_, err := os.Stat(c.path(entriesFolder, key))
	return err == nil
}

// Await waits for entries that another machine has written, and counts those that did not show within SharingDelay.
func (c *Cache) Await(ctx context.Context, keys []Key) (unseen int, err error) {
	const firstPause, lastPause = 10 * time.Millisecond, 2 * time.Second
	start := time.Now()
	keys = slices.DeleteFunc(slices.Clone(keys), c.Has)
	for pause := firstPause; len(keys) > 0 && time.Since(start) < SharingDelay; pause = min(2*pause, lastPause) {
		select {
		case <-ctx.Done():
			return len(keys), ctx.Err()
		case <-time.After(pause):
		}
		c.refresh(keys)
		keys = slices.DeleteFunc(keys, c.Has)
	}
	return len(keys), nil
}

// refresh opens the folders above the entries. NFS then asks its server whether they have changed, and if so forgets
// the names that it did not find there.
func (c *Cache) refresh(keys []Key) {
	folders := []string{c.folder, filepath.Join(c.folder, entriesFolder)}
	for _, key := range keys {
		folders = append(folders, filepath.Dir(c.path(entriesFolder, key)))
	}
	slices.Sort(folders) // a folder comes before those inside it
	for _, folder := range slices.Compact(folders) {
		if file, err := os.Open(folder); err == nil {
			file.Close()
		}
	}
}
