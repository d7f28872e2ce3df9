package stages

import (
	"fmt"
	"strings"

	"fluxtrace/internal/formats"
)

// starterLoad writes the stage that loads a map again as it was read, as lines under a recipe's `stages`, with no
// newline after the last. The path is YAML text, such as ${data}.
func starterLoad(stage, path string, loaded *formats.Loaded) string {
	lines := append([]string{"use: load", "path: " + path}, loaded.Reading.Settings()...)
	return fmt.Sprintf("  %s:\n    %s", stage, strings.Join(lines, "\n    "))
}
