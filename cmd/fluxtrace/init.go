package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"fluxtrace/internal/formats"
	"fluxtrace/internal/starter"
	"fluxtrace/physics"
	"fluxtrace/stages"
)

func newInitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init FILE... [--model MODEL]",
		Short: "Write a recipe that takes a data file to a model's parameters",
		Long: "init writes a recipe that finds the file's peaks, assigns them to the lines of a model\n" +
			"and fits it. The ranges to search come from the data, and the recipe runs as written.\n" +
			"Without --model it searches for each built-in model, and takes the one that explains the data best.\n" +
			"A file is a map or a table of points. Several files are scans of one device, and are fitted together.",
		Example: "  fluxtrace init scan.h5 --model transmon -o scan.yaml\n  fluxtrace run scan.yaml\n" +
			"  fluxtrace init wide.h5 zoom.h5 --model fluxonium --param EC=0.9 --param EJ=3:6 -o both.yaml\n" +
			"  fluxtrace init --scans scans.csv --model transmon-resonator -o chip.yaml",
	}
	models, flags := starterModels(), cmd.Flags()
	modelName := flags.String("model", "", "the circuit: "+strings.Join(models, ", ")+"; or auto, to choose")
	circuit := flags.String("circuit", "", "fit the netlist or scqubits circuit in this `FILE`, in place of a built-in model")
	var wanted starter.Request
	flags.StringArrayVar(&wanted.Params, "param", nil,
		"fix a parameter (`NAME=VALUE`), bound it (NAME=LOW:HIGH) or give it a prior (NAME=246+-15%); may be repeated")
	flags.BoolVar(&wanted.OnlyParams, "only-params", false,
		"hold all that --param leaves out and that has a value, such as a netlist's other elements")
	flags.StringArrayVar(&wanted.Controls, "controls", nil,
		"what each source did, as a `map` such as '{z1: bias, z2: 0.3}'; once, or once for each file")
	flags.StringSliceVar(&wanted.PerScan, "per-scan", nil,
		"the `parameters` of which each scan has its own value (default the flux offset)")
	flags.StringVar(&wanted.Sweep, "sweep", starter.SweepFlux, "what the bias changes: flux, or charge for a gate")
	table := flags.String("scans", "", "write a recipe for a whole chip, from this `table` with a row for each scan")
	load, output := addLoadFlags(flags), addRecipeOutputFlags(flags)
	for _, other := range []string{"controls", "per-scan", "only-params", "sweep"} {
		cmd.MarkFlagsMutuallyExclusive("scans", other)
	}
	cmd.RegisterFlagCompletionFunc("model", cobra.FixedCompletions(models, cobra.ShellCompDirectiveNoFileComp))
	cmd.Args = func(_ *cobra.Command, args []string) error {
		switch {
		case *table != "" && len(args) > 0:
			return errors.New("the table of --scans names the data files, so give none here")
		case *table != "" && *modelName == autoModel:
			return errors.New("a chip's model is not chosen: name it, or run init on one scan to see the ranking")
		case *table != "":
		case len(args) == 0:
			return errors.New("expected a data file, or one for each scan")
		case !utf8.ValidString(strings.Join(args, "")):
			return errors.New("a recipe cannot hold this file's name, which is not UTF-8 text: rename the file")
		}
		return checkDistinct(args)
	}
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		request, err := load.request()
		if err != nil {
			return usageError(err)
		}
		model, err := initModel(*modelName, *circuit, wanted.OnlyParams)
		if err != nil {
			return usageError(err)
		}
		if *table != "" {
			return initChip(cmd, *table, model, wanted.Params, request, output)
		}
		if model != nil { // there is none where it is to be chosen, or another program adds its own to the JSON
			request.NeverLow = model.Traits().NeverLow
		}
		scans, err := readScans(cmd, args, request, output)
		if err != nil {
			return err
		}
		wanted.Model, wanted.Reporter.Log = model, newTerminal(cmd).log
		wanted.Choose = model == nil && (*modelName == autoModel || !output.asJSON)
		recipe, err := scans.RecipeFor(cmd.Context(), wanted)
		if errors.As(err, new(starter.NoModelError)) || cmd.Context().Err() != nil {
			return err
		}
		if err != nil {
			return usageError(err)
		}
		return output.write(cmd.OutOrStdout(), recipe)
	}
	return cmd
}

// checkDistinct refuses a file that stands twice, under whatever names. One that cannot be read is left to its reader.
func checkDistinct(files []string) error {
	var seen []os.FileInfo
	for _, file := range files {
		info, err := os.Stat(file)
		if err != nil {
			continue
		}
		if slices.ContainsFunc(seen, func(other os.FileInfo) bool { return os.SameFile(info, other) }) {
			return fmt.Errorf("%s is given twice, which would count its data twice", file)
		}
		seen = append(seen, info)
	}
	return nil
}

func starterModels() (names []string) {
	for _, model := range physics.Models() {
		names = append(names, model.Name())
	}
	return names
}

// readScans logs what to know of each file. The recipe names every choice, so its run will not warn of them again.
func readScans(cmd *cobra.Command, files []string, request formats.Request, output *recipeOutput) (*stages.Starter, error) {
	starter, log := &stages.Starter{}, newTerminal(cmd).log
	request.Beside = len(files) > 1
	for _, file := range files {
		warnings, err := addScan(cmd.Context(), starter, file, request, output)
		if err != nil {
			return nil, err
		}
		for _, warning := range warnings {
			if len(files) > 1 {
				warning = file + ": " + warning
			}
			log.Warn().Msg(warning)
		}
	}
	return starter, nil
}

func addScan(ctx context.Context, starter *stages.Starter, file string, request formats.Request, output *recipeOutput) (warnings []string, err error) {
	if formats.HoldsPoints(ctx, file, request) {
		path, err := output.pathTo(file)
		if err != nil {
			return nil, err
		}
		warnings, err = starter.AddPoints(ctx, file, path, request)
		return warnings, inFlagWords(err)
	}
	loaded, path, err := loadForRecipe(ctx, file, request, output)
	if err != nil {
		return nil, err
	}
	starter.AddMap(path, loaded)
	return loaded.Warnings(), nil
}
