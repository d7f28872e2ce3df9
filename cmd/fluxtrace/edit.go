package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/pkg/browser"
	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"fluxtrace/internal/view/editor"
	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

const maxPort = 65535

func newEditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "edit RECIPE | FILE [--model MODEL]",
		Short: "Correct an analysis by eye, on a page in the browser",
		Long: "edit shows the recipe's maps, points, model and doubts on a local page. Each action there is saved to\n" +
			"the recipe as text, and the recipe runs again. Given data, it first writes the recipe as\n" +
			"init does, and takes init's flags.",
		Example: "  fluxtrace edit scan.yaml\n  fluxtrace edit scan.h5 --model fluxonium\n  fluxtrace edit scan.yaml --port 8800 --no-browser",
	}
	openCache, jobs, flags := cacheFlag(cmd), jobsFlag(cmd), cmd.Flags()
	out := flags.String("out", "", "`folder` for the results (default results/<recipe name>)")
	port := flags.Int("port", 0, "`port` to listen on, at the loopback address (default any free one)")
	noBrowser := flags.Bool("no-browser", false, "only print the page's address")
	recipeOf := recipeOrData(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		run := pipeline.Options{Plots: "png", Hooks: []pipeline.Hook{writeReports}, Log: zerolog.Nop()}
		if *port < 0 || *port > maxPort {
			return usageError(fmt.Errorf("--port is %d, and must be from 1 to %d", *port, maxPort))
		}
		if run.Jobs, err = jobs(); err != nil {
			return usageError(err)
		}
		if run.Cache, err = openCache(); err != nil {
			return err
		}
		path, err := recipeOf(args)
		if err != nil {
			return err
		}
		run.Out = cmp.Or(*out, filepath.Join("results", cmp.Or(stem(path), "recipe")))
		log := newTerminal(cmd).log
		if verbose, _ := flags.GetBool("verbose"); verbose {
			run.Log = log
		}
		opened, err := editor.Open(path, editor.Options{
			Kinds: stages.Kinds(), Output: stages.EditorOutput, Setup: stages.EditorSetup,
			Circuit: stages.StarterCircuit, Run: run,
		})
		if err != nil {
			return usageError(err)
		}
		server, err := opened.Listen(*port)
		if err != nil {
			return err
		}
		fmt.Fprintln(cmd.OutOrStdout(), server.Address())
		log.Info().Msgf("each change is saved to %s at once; press Ctrl-C to stop", path)
		if !*noBrowser {
			go openBrowser(server.Invitation(), log)
		}
		return server.Serve(cmd.Context())
	}
	return cmd
}

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

// recipeOrData lends the command init's flags, and returns the function that finds the recipe, or writes it.
func recipeOrData(cmd *cobra.Command) func(args []string) (path string, err error) {
	starter, flags := newInitCommand(), cmd.Flags()
	flags.AddFlagSet(starter.Flags())
	starter.Flags().VisitAll(func(flag *pflag.Flag) { flag.Hidden = flag.Name != "model" && flag.Name != "output" })
	output := flags.Lookup("output")
	output.Usage = "given data, the `file` to write the recipe to (default <data file's name>.yaml)"
	isData := func(args []string) bool {
		return flags.Changed("model") || len(args) > 0 && mayBeData(args[0]) && !isRecipe(args[0])
	}
	cmd.Args = func(_ *cobra.Command, args []string) (err error) {
		switch {
		case isData(args):
			return starter.Args(cmd, args)
		case len(args) != 1:
			return errors.New("name one recipe, such as scan.yaml, or data files")
		}
		starter.Flags().VisitAll(func(flag *pflag.Flag) {
			if flag.Changed {
				err = fmt.Errorf("--%s is for writing a recipe from data, but this is a recipe", flag.Name)
			}
		})
		return err
	}
	return func(args []string) (string, error) {
		if !isData(args) {
			return args[0], nil
		}
		// A wildcard makes no file's name.
		path := cmp.Or(output.Value.String(), cmp.Or(strings.Trim(stem(args[0]), "*?_-. "), "scan")+".yaml")
		if err := output.Value.Set(path); err != nil {
			return "", err
		}
		err := starter.RunE(cmd, args)
		if err != nil && isRecipe(path) {
			err = fmt.Errorf("%w\nto go on with that recipe: fluxtrace edit %s", err, shellWord(path))
		}
		return path, err
	}
}

func isRecipe(path string) bool {
	_, err := pipeline.Load(path, stages.Kinds(), nil)
	return err == nil
}

func openBrowser(address string, log zerolog.Logger) {
	// Without a screen, the system would start a text browser in this terminal.
	if runtime.GOOS == "linux" && os.Getenv("DISPLAY")+os.Getenv("WAYLAND_DISPLAY")+os.Getenv("BROWSER") == "" {
		log.Info().Msg("there is no screen here: open the address above, from another machine through `ssh -L`")
		return
	}
	browser.Stdout, browser.Stderr = io.Discard, io.Discard
	if err := browser.OpenURL(address); err != nil {
		log.Warn().Msg("no browser could be started: open the address above")
	}
}
