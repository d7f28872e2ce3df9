package pipeline

import (
	"io/fs"
	"slices"
	"strings"
)

// ResultFiles names the JSON files in a results folder, and parts those that its note of stale files lists from the
// rest.
func ResultFiles(folder fs.FS) (current, stale []string, err error) {
	names, err := fs.Glob(folder, "*.json")
	note, _ := fs.ReadFile(folder, StaleName) // there is none while all is current
	listed := strings.Fields(string(note))
	for _, name := range names {
		if slices.Contains(listed, name) {
			stale = append(stale, name)
		} else {
			current = append(current, name)
		}
	}
	return current, stale, err
}
