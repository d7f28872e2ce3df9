package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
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
		Long: "init writes a recipe on standard output that finds the file's peaks, assigns them to the lines of a model\n" +
			"and fits it. The ranges to search come from the data, and the recipe runs as written.",
		Example: "  fluxtrace init scan.h5 --model transmon > scan.yaml\n  fluxtrace run scan.yaml",
	}
	var load stages.Load
	models, flags := starterModels(), cmd.Flags()
	modelName := flags.String("model", "", "the circuit: "+strings.Join(models, ", "))
	flags.StringVar(&load.Signal, "signal", "", "the signal's `name` in the file, where it holds several maps")
	flags.StringVar(&load.Bias, "bias", "", "the bias' `name` in the file")
	flags.StringVar(&load.Frequency, "frequency", "", "the probe frequency's `name` in the file")
	flags.StringVar(&load.BiasUnit, "bias-unit", "", "the `unit` that the biases are in")
	flags.StringVar(&load.FrequencyUnit, "frequency-unit", "", "the `unit` that the frequencies are in, from Hz to THz")
	flags.StringVar(&load.Part, "part", "", "the `part` of a complex signal: magnitude, phase, real, imag or deviation")
	flags.StringVar(&load.Rows, "rows", "", "the first `axis` of a square signal: bias or frequency")
	selected := flags.StringArray("select", nil, "the value to keep of a further axis (`name=value`); may be repeated")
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
		request, err := loadRequest(load, *selected)
		if err != nil {
			return usageError(err)
		}
		return writeStarter(cmd, args[0], request, model)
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

// loadRequest vets the flags as the load stage vets its settings.
func loadRequest(load stages.Load, selected []string) (formats.Request, error) {
	err := load.Check(nil)
	request := formats.Request{Signal: load.Signal, Bias: load.Bias, Frequency: load.Frequency, BiasUnit: load.BiasUnit,
		FrequencyUnit: load.FrequencyUnit, Part: load.Part, Rows: load.Rows, Select: map[string]string{}}
	for _, choice := range selected {
		name, value, ok := strings.Cut(choice, "=")
		if !ok {
			return request, fmt.Errorf("--select takes name=value, not %q", choice)
		}
		request.Select[name] = value
	}
	return request, err
}

func writeStarter(cmd *cobra.Command, file string, request formats.Request, model physics.Model) error {
	loaded, err := loadFirstMap(cmd.Context(), file, request)
	if choice, ok := errors.AsType[*formats.ChoiceError](err); ok {
		return usageError(fmt.Errorf("%s: %s; add one of these:%s", file, choice.Reason, choiceFlags(choice.Choices)))
	}
	if _, ok := errors.AsType[*formats.SettingError](err); ok {
		return usageError(err)
	}
	if err != nil {
		return err
	}
	path, err := pathFromOutput(file)
	if err != nil {
		return err
	}
	recipe, warnings, err := stages.StarterRecipe(cmd.Context(), path, loaded, model)
	if err != nil {
		return err
	}
	// The recipe names every choice, so its run will not warn of them again.
	log := newTerminal(cmd).log
	for _, warning := range append(loaded.Warnings, warnings...) {
		log.Warn().Msg(warning)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), recipe)
	return err
}

// pathFromOutput returns the path by which the recipe will find a file. A recipe's paths start from its own folder,
// which is known only if standard output goes to a file in the working directory.
func pathFromOutput(file string) (string, error) {
	if output, err := os.Stdout.Stat(); err == nil && output.Mode().IsRegular() {
		entries, _ := os.ReadDir(".")
		for _, entry := range entries {
			if info, err := entry.Info(); err == nil && os.SameFile(info, output) {
				return filepath.ToSlash(file), nil
			}
		}
	}
	path, err := filepath.Abs(file)
	return filepath.ToSlash(path), err
}
