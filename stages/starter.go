package stages

import (
	"context"
	"fmt"
	"strings"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/infer/search"
	"fluxtrace/physics"
)

// StarterModel looks up a model that StarterRecipe can write a recipe for.
func StarterModel(name string) (physics.Model, error) {
	model, err := physics.Lookup(name)
	if err == nil && !search.Searchable(model) {
		err = fmt.Errorf("the %s model is too costly to search: use --model rabi, and add a fit-circuit stage from that fit", name)
	}
	return model, err
}

// StarterRecipe writes a recipe that takes a file's map to the parameters of a model from StarterModel. The recipe
// finds the file at path. The warnings are reasons why its run may not succeed.
func StarterRecipe(ctx context.Context, path string, loaded *formats.Loaded, model physics.Model) (recipe string, warnings []string, err error) {
	peaks, background, err := starterPeaks(ctx, loaded.Map)
	if err != nil {
		return "", nil, err
	}
	cleaning, peaksFrom := "", "spectrum"
	if background != "" {
		cleaning, peaksFrom = fmt.Sprintf(cleaningTemplate, background), "cleaned"
	}
	guess, err := guessRanges(model, loaded.Map, peaks)
	if err != nil {
		return "", nil, err
	}
	fitKind := fitCircuitKind
	if model.Traits().Effective {
		fitKind = fitRabiKind
	}
	const indent = "\n    "
	return fmt.Sprintf(starterTemplate, model.Name(), formats.QuoteYAML(path), starterLoad("spectrum", "${data}", loaded),
		strings.Join(guess.text, indent), fitKind.Name, cleaning, peaksFrom), guess.warnings, nil
}

const cleaningTemplate = `
  # A background that is the same at every bias hides this map's lines.
  cleaned: {use: clean, from: spectrum, background: %s}`

const starterTemplate = `# From a map to the parameters of the %[1]s model. Save this as scan.yaml, then: fluxtrace run scan.yaml
version: 1
vars:
  data: %[2]s
stages:
%[3]s%[6]s
  # Dips and peaks at each bias.
  peaks: {use: find-peaks, from: %[7]s}
  # The circuit that explains them, and the line that each is on. Look at points.png.
  points:
    use: assign-by-model
    from: peaks
    model: %[1]s
    %[4]s
  # Values with errors. Read its warnings: they name what the map cannot fix.
  fit: {use: %[5]s, from: points}
`
