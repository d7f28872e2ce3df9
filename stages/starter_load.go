package stages

import (
	"context"
	"fmt"
	"strings"

	"fluxtrace/internal/formats"
	"fluxtrace/pipeline"
)

// starterLoad writes the stage that loads a map again as it was read, as lines under a recipe's `stages`, with no
// newline after the last. The path is YAML text, such as ${data}.
func starterLoad(stage, path string, loaded *formats.Loaded) string {
	return stageLines(stage, loadKind.Name, path, loaded.Reading)
}

// starterPoints reads a file of which formats.HoldsPoints holds. Of the request it takes what load-points knows, and returns that.
func starterPoints(ctx context.Context, file string, request formats.Request) (formats.Request, *formats.LoadedPoints, error) {
	settings := LoadPoints{Path: pipeline.File(file), Bias: request.Bias, Frequency: request.Frequency, BiasUnit: request.BiasUnit,
		FrequencyUnit: request.FrequencyUnit, Sheet: request.Sheet}
	loaded, err := settings.read(ctx)
	if err != nil {
		return request, nil, err
	}
	reading := formats.Request{Bias: request.Bias, Frequency: request.Frequency, BiasUnit: request.BiasUnit,
		FrequencyUnit: request.FrequencyUnit, Sheet: request.Sheet}
	if request.FrequencyOffset != "" || request.Signal != "" {
		return request, nil, fmt.Errorf("%s holds points, which have no signal and take no frequency offset", file)
	}
	return reading, loaded, nil
}

func stageLines(stage, kind, path string, reading formats.Request) string {
	lines := append([]string{"use: " + kind, "path: " + path}, reading.Settings()...)
	return fmt.Sprintf("  %s:\n    %s", stage, strings.Join(lines, "\n    "))
}
