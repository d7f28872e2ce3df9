package stages

import (
	"context"
	"fmt"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/starter"
	"fluxtrace/physics"
	"fluxtrace/pipeline"
)

// Package starter writes first recipes. These wrappers lend it the stages' own reading of a recipe.

// StarterModel looks up a model that a Starter can write a recipe for.
func StarterModel(name string) (physics.Model, error) { return physics.Lookup(name) }

// StarterCircuit makes a model for a Starter from a file's contents: a list of branches, a map with `branches` as
// scqubits has it, or a recipe with `circuits`, of which name picks one. Otherwise name is what the model is called.
// Where the file names no element, each gets a name so that it is fitted. Where it has no flux, each loop gets one.
func StarterCircuit(contents []byte, name string) (physics.Model, error) {
	model, err := StarterCircuitAsWritten(contents, name)
	if err != nil {
		return nil, err
	}
	return starter.Completed(model)
}

// StarterCircuitAsWritten is StarterCircuit, but adds no name and no flux.
func StarterCircuitAsWritten(contents []byte, name string) (physics.Model, error) {
	return starter.Circuit(contents, name, readCircuit)
}

// StarterRecipe writes a recipe that takes a file's map to the parameters of a model from StarterModel. The recipe
// finds the file at path. The warnings are reasons why its run may not succeed.
func StarterRecipe(ctx context.Context, path string, loaded *formats.Loaded, model physics.Model) (recipe string, warnings []string, err error) {
	var s Starter
	s.AddMap(path, loaded)
	recipe, err = s.Recipe(ctx, model, nil)
	return recipe, nil, err
}

// A Starter gathers the scans of a first recipe.
type Starter struct{ scans starter.Scans }

// AddMap adds a scan that the recipe finds at path.
func (s *Starter) AddMap(path string, loaded *formats.Loaded) { s.scans.AddMap(path, loaded) }

// AddPoints reads a table of points from a file, which the recipe finds at path. Of the request it takes what
// load-points knows.
func (s *Starter) AddPoints(ctx context.Context, file, path string, request formats.Request) (warnings []string, err error) {
	settings := LoadPoints{Path: pipeline.File(file), Bias: request.Bias, Frequency: request.Frequency,
		BiasUnit: request.BiasUnit, FrequencyUnit: request.FrequencyUnit, Sheet: request.Sheet, Select: &request.Select}
	loaded, err := settings.read(ctx)
	if err != nil {
		return nil, err
	}
	if request.FrequencyOffset != "" || request.Signal != "" {
		return nil, fmt.Errorf("%s holds points, which have no signal and take no frequency offset", file)
	}
	reading := formats.Request{Bias: request.Bias, Frequency: request.Frequency,
		BiasUnit: request.BiasUnit, FrequencyUnit: request.FrequencyUnit, Sheet: request.Sheet, Select: request.Select}
	s.scans.AddPoints(path, reading, loaded)
	return loaded.Warnings(), nil
}

// Recipe writes the one that takes the scans to a model's parameters. Each of params is NAME=VALUE to fix one, or
// NAME=LOW:HIGH to bound it. Without a model it only reads the scans and finds their peaks.
func (s *Starter) Recipe(ctx context.Context, model physics.Model, params []string) (string, error) {
	return s.RecipeFor(ctx, starter.Request{Model: model, Params: params})
}

// RecipeFor is Recipe with all that init can be told.
func (s *Starter) RecipeFor(ctx context.Context, request starter.Request) (string, error) {
	return s.scans.Recipe(ctx, request, recipeReader{})
}
