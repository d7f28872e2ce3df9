package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"fluxtrace/internal/suggest"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

func newRunCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "run RECIPE [STAGE...]",
		Short: "Run a recipe, or only the stages named and their inputs",
		Example: "  fluxtrace run scan.yaml\n" +
			"  fluxtrace run scan.yaml contours --set contours.height=0.3\n" +
			"  fluxtrace run chip.yaml --executor slurm --slurm-partition short",
	}
	load, openCache, jobs := recipeArguments(cmd, true), cacheFlag(cmd), jobsFlag(cmd)
	var options pipeline.Options
	flags := cmd.Flags()
	flags.StringVar(&options.Out, "out", "", "`folder` for the results (default results/<recipe name>)")
	flags.BoolVar(&options.Force, "force", false, "compute even what the cache holds")
	memory := flags.String("memory", "", "`size` that the items of a batch should stay within, such as 8GB (default half of the machine's)")
	asJSON := flags.Bool("json", false, "print the outcome as JSON")
	plots := choiceFlag(cmd, "plots", "format of the pictures", "png", "svg", "pdf", "none")
	executor := executorFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if options.Plots, err = plots(); options.Plots == "none" {
			options.Plots = ""
		}
		if err == nil && *memory != "" {
			options.Memory, err = parseSize(*memory)
		}
		if err == nil {
			options.Jobs, err = jobs()
		}
		if err != nil {
			return usageError(err)
		}
		recipe, err := load(args)
		if err != nil {
			return err
		}
		if options.Cache, err = openCache(); err != nil {
			return err
		}
		if options.Out == "" {
			options.Out = filepath.Join("results", recipe.Name)
		}
		screen := newTerminal(cmd)
		options.Stages, options.Log, options.Progress = args[1:], screen.log, screen.progress
		options.Hooks = []pipeline.Hook{writeReports, lock.NoteInputs}
		if options.Executor, err = executor(options); err != nil {
			return usageError(err)
		}
		show := printOutcome
		options.Finished = func(*pipeline.Item) error { return nil } // the closing table needs no item in full
		if *asJSON {
			output := &jsonOutput{recipe: recipe}
			defer output.close()
			show, options.Finished = output.print, output.add
		}
		outcome, err := recipe.Run(cmd.Context(), options)
		if screen.close(); err != nil {
			return err
		}
		if err := show(cmd.OutOrStdout(), outcome); err != nil {
			return err
		}
		return reportProblems(cmd.ErrOrStderr(), outcome)
	}
	return cmd
}

// choiceFlag adds a flag that takes one of a few words, the first by default.
func choiceFlag(cmd *cobra.Command, name, usage string, choices ...string) func() (string, error) {
	value := cmd.Flags().String(name, choices[0], usage+": `"+strings.Join(choices, "|")+"`")
	cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
	return func() (string, error) {
		if !slices.Contains(choices, *value) {
			return "", suggest.Unknown("--"+name+" value", *value, choices)
		}
		return *value, nil
	}
}

// parseSize reads 500MB, 8G or 1.5GiB, all in powers of 1024.
func parseSize(text string) (int64, error) {
	if match := regexp.MustCompile(`^(\d{1,6}(?:\.\d+)?) *([KMGT])(?:I?B)?$`).FindStringSubmatch(strings.ToUpper(text)); match != nil {
		number, _ := strconv.ParseFloat(match[1], 64)
		if bytes := int64(number * float64(int64(1024)<<(10*strings.Index("KMGT", match[2])))); bytes > 0 {
			return bytes, nil
		}
	}
	return 0, fmt.Errorf("--memory %q is not a size such as 500MB or 8GB", text)
}
