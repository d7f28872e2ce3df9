package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"fluxtrace/internal/suggest"
	"fluxtrace/internal/textfile"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
	"fluxtrace/stages"
)

// suggestFlag offers the nearest flag for one that is unknown.
func suggestFlag(cmd *cobra.Command, err error) error {
	name, unknown := strings.CutPrefix(err.Error(), "unknown flag: ")
	if !unknown {
		return err
	}
	flags := regexp.MustCompile(`--[a-z-]+`).FindAllString(cmd.Flags().FlagUsages(), -1)
	if nearest, ok := suggest.Nearest(name, flags); ok {
		return fmt.Errorf("unknown flag %s; did you mean %s?", name, nearest)
	}
	return err
}

// refuseUnknownSubcommands keeps cobra from answering `cache clear` with its help and exit 0.
func refuseUnknownSubcommands(root *cobra.Command) {
	for _, group := range root.Commands() {
		if group.Runnable() || !group.HasSubCommands() {
			continue
		}
		var names []string
		for _, sub := range group.Commands() {
			names = append(names, sub.Name())
		}
		group.Args = cobra.ArbitraryArgs
		group.RunE = func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return usageError(fmt.Errorf("%s needs one of %s", group.Name(), strings.Join(names, ", ")))
			}
			return usageError(suggest.Unknown(group.Name()+" command", args[0], names))
		}
	}
}

// recipeArguments makes cmd take a recipe, and after it the names of stages if withStages is set. It adds --set,
// and returns the function that loads the recipe.
func recipeArguments(cmd *cobra.Command, withStages bool) func(args []string) (*pipeline.Recipe, error) {
	sets := cmd.Flags().StringArray("set", nil, "set a var (`var=value`) or a setting (stage.setting=value); may be repeated")
	setFile := cmd.Flags().String("set-file", "",
		"a `file` with what --set takes on each line, for lists too long for a command")
	cmd.Args = func(_ *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New("name a recipe, such as scan.yaml")
		}
		if len(args) > 1 && !withStages {
			return fmt.Errorf("expected one recipe, found %d arguments", len(args))
		}
		return nil
	}
	cmd.ValidArgsFunction = func(_ *cobra.Command, args []string, _ string) ([]string, cobra.ShellCompDirective) {
		if len(args) == 0 {
			return []string{"yaml", "yml"}, cobra.ShellCompDirectiveFilterFileExt
		}
		if recipe, err := pipeline.Load(args[0], stages.Kinds(), *sets); err == nil && withStages {
			return recipe.StageNames(), cobra.ShellCompDirectiveNoFileComp
		}
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return func(args []string) (*pipeline.Recipe, error) {
		fromFile, err := readSetFile(*setFile)
		if err != nil {
			return nil, usageError(fmt.Errorf("--set-file: %w", err))
		}
		recipe, err := pipeline.Load(args[0], stages.Kinds(), append(fromFile, *sets...))
		if err != nil && mayBeData(args[0]) {
			err = fmt.Errorf("%w\nif this is a data file, `fluxtrace init FILE --model MODEL` writes a recipe for it", err)
		}
		if err == nil {
			err = recipe.CheckStages(args[1:])
		}
		if err == nil {
			_, err = lock.ToleranceOf(recipe)
		}
		if err != nil {
			return nil, usageError(err)
		}
		return recipe, nil
	}
}

// readSetFile returns a file's lines, but for the empty ones. Without a path there are none.
func readSetFile(path string) (sets []string, err error) {
	if path == "" {
		return nil, nil
	}
	contents, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	text, err := textfile.Decode(contents)
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); line != "" {
			sets = append(sets, line)
		}
	}
	return sets, err
}

func mayBeData(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular() && !slices.Contains([]string{".yaml", ".yml"}, strings.ToLower(filepath.Ext(path)))
}

const maxJobs = 4096

// jobsFlag adds --jobs, and returns the function that checks it and holds the process to so many cores.
func jobsFlag(cmd *cobra.Command) func() (int, error) {
	jobs := cmd.Flags().IntP("jobs", "j", 0, "cores to use (default all)")
	return func() (int, error) {
		if *jobs < 0 || *jobs > maxJobs {
			return 0, fmt.Errorf("--jobs is %d, and must be from 1 to %d, or 0 for all cores", *jobs, maxJobs)
		}
		// Stages spread their own work over the cores, so a limit on stages alone would not be a limit on cores.
		if *jobs > 0 && *jobs < runtime.GOMAXPROCS(0) {
			runtime.GOMAXPROCS(*jobs)
		}
		return *jobs, nil
	}
}
