package main

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"fluxtrace/internal/formats"
	"fluxtrace/physics"
	"fluxtrace/stages"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init FILE --model MODEL",
		Short: "Write a recipe that takes a data file to a model's parameters",
		Long: "init writes a recipe that finds the file's peaks, assigns them to the lines of a model\n" +
			"and fits it. The ranges to search come from the data, and the recipe runs as written.",
		Example: "  fluxtrace init scan.h5 --model transmon -o scan.yaml\n  fluxtrace run scan.yaml",
	}
	models, flags := starterModels(), cmd.Flags()
	modelName := flags.String("model", "", "the circuit: "+strings.Join(models, ", "))
	load, output := addLoadFlags(flags), addRecipeOutputFlags(flags)
	cmd.RegisterFlagCompletionFunc("model", cobra.FixedCompletions(models, cobra.ShellCompDirectiveNoFileComp))
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case len(args) != 1:
			return fmt.Errorf("expected one data file, found %s", plural(len(args), "argument"))
		case *modelName == "":
			return errors.New("name the circuit with --model: " + strings.Join(models, ", "))
		case !utf8.ValidString(args[0]):
			return errors.New("a recipe cannot hold this file's name, which is not UTF-8 text: rename the file")
		}
		return nil
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		model, err := stages.StarterModel(*modelName)
		if err != nil {
			return usageError(err)
		}
		request, err := load.request()
		if err != nil {
			return usageError(err)
		}
		request.NeverLow = strings.HasPrefix(model.Name(), "transmon") || model.Name() == "rabi"
		return writeStarter(cmd, args[0], request, model, output)
	}
	return cmd
}

func starterModels() (names []string) {
	for _, model := range physics.Models() {
		if _, err := stages.StarterModel(model.Name()); err == nil {
			names = append(names, model.Name())
		}
	}
	return names
}

func writeStarter(cmd *cobra.Command, file string, request formats.Request, model physics.Model, output *recipeOutput) error {
	loaded, path, err := loadForRecipe(cmd.Context(), file, request, output)
	if err != nil {
		return err
	}
	recipe, warnings, err := stages.StarterRecipe(cmd.Context(), path, loaded, model)
	if err != nil {
		return err
	}
	// The recipe names every choice, so its run will not warn of them again.
	log := newTerminal(cmd).log
	for _, warning := range append(loaded.Warnings(), warnings...) {
		log.Warn().Msg(warning)
	}
	return output.write(cmd.OutOrStdout(), recipe)
}
