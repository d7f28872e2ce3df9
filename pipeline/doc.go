// Package pipeline turns a recipe into a graph of stages and runs it, computing each stage once for given inputs.
//
// Load reads and checks a recipe against a list of kinds. Recipe.Run computes it and writes its results folder,
// and Recipe.Plan says what a run would compute. The package knows no physics: stage.go holds all that it asks of
// a stage.
package pipeline
