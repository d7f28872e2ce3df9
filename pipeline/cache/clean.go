package cache

import (
	"crypto/sha256"
	"encoding/hex"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"fluxtrace/internal/atomicfile"
)

// JobPrefix starts the name of each folder in JobsFolder.
const JobPrefix = "fluxtrace-"

// jobsRestAfter is how long a job's folder is spared, since its tasks may still wait in a queue.
const jobsRestAfter = 7 * 24 * time.Hour

// Usage counts entries and their bytes.
type Usage struct {
	Entries int   `json:"entries"`
	Bytes   int64 `json:"bytes"`
}

// Usage measures the cache.
func (c *Cache) Usage() (Usage, error) {
	var usage Usage
	err := c.walk(entriesFolder, func(_ string, info fs.FileInfo) error {
		if isKey(info.Name()) {
			usage.Entries++
			usage.Bytes += info.Size()
		}
		return nil
	})
	return usage, err
}

// Clean removes the entries that have not been used for the time given, or all of them if that is zero, and
// returns what it removed. It touches no file that the cache did not write.
func (c *Cache) Clean(unusedFor time.Duration) (Usage, error) {
	var removed Usage
	for _, section := range []string{entriesFolder, notesFolder} {
		err := c.walk(section, func(path string, info fs.FileInfo) error {
			if unusedFor > 0 && time.Since(info.ModTime()) < unusedFor {
				return nil
			}
			err := os.Remove(path)
			if err == nil && section == entriesFolder && isKey(info.Name()) {
				removed.Entries++
				removed.Bytes += info.Size()
			}
			return ignoreMissing(err)
		})
		if err != nil {
			return removed, err
		}
	}
	jobs, err := os.ReadDir(c.JobsFolder())
	for _, job := range jobs {
		info, statErr := job.Info()
		if statErr == nil && strings.HasPrefix(job.Name(), JobPrefix) && time.Since(info.ModTime()) > max(unusedFor, jobsRestAfter) {
			if err := os.RemoveAll(filepath.Join(c.JobsFolder(), job.Name())); err != nil {
				return removed, err
			}
		}
	}
	return removed, ignoreMissing(err)
}

// walk visits a section's files, and the temporary ones that killed processes left.
func (c *Cache) walk(section string, visit func(path string, info fs.FileInfo) error) error {
	return filepath.WalkDir(filepath.Join(c.folder, section), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !isKey(entry.Name()) && !atomicfile.Abandoned(entry) {
			return ignoreMissing(err)
		}
		info, err := entry.Info()
		if err != nil {
			return ignoreMissing(err)
		}
		return visit(path, info)
	})
}

func isKey(name string) bool {
	raw, err := hex.DecodeString(name)
	return err == nil && len(raw) == sha256.Size
}
