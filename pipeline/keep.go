package pipeline

import (
	"context"
	"slices"
)

// KeepFile lets a hook stand by a file that it wrote in an earlier run, instead of writing it again. It reports
// whether the file is unedited and comes from this recipe, these data and this build.
func (it *Item) KeepFile(ctx context.Context, name string) bool {
	if it.folder == nil || !it.folder.holds(ctx, name, "") {
		return false
	}
	if !slices.Contains(it.Files, name) {
		it.Files = append(it.Files, name)
	}
	return true
}
