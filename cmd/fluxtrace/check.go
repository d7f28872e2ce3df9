package main

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/spf13/cobra"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
)

func newCheckCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check RECIPE",
		Short: "Recompute a recipe without the cache, and compare it with its lock file",
		Long: "Recompute a recipe without the cache, and compare its data, settings and results with its lock file.\n" +
			"A result may move by 5% of its standard error, or as the recipe's `check` says. " +
			"Exits with 3 if anything differs.\n" +
			"With --strict it also does so if a result is not trusted, or is missing from the lock file.",
		Example: "  fluxtrace check scan.yaml\n" +
			"  fluxtrace check scan.yaml --out checked   # with pictures and a report",
	}
	prepare := lockArguments(cmd)
	out := cmd.Flags().String("out", "", "`folder` for the results, pictures and report (default: none are written)")
	asJSON := cmd.Flags().Bool("json", false, "print the comparison as JSON")
	strict := cmd.Flags().Bool("strict", false, "also fail where a result is not trusted, or could not be compared")
	// A check reads no cache. Taking the flag lets a command line go from lock to check.
	cmd.Flags().String("cache", "", "")
	cmd.Flags().MarkHidden("cache")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := prepare(args)
		if err != nil {
			return err
		}
		_, locked, err := job.read()
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return usageError(fmt.Errorf("there is no lock file %s; write it with `fluxtrace lock %s`", job.path, args[0]))
		case errors.Is(err, lock.ErrForeign) || errors.Is(err, lock.ErrNewer):
			return usageError(err)
		case err != nil:
			return usageError(fmt.Errorf("%w; restore it, or write it anew with `fluxtrace lock %s`", err, args[0]))
		}
		if job.options.Out = *out; *out != "" {
			job.options.Plots, job.options.Force = "png", true
			job.options.Hooks = []pipeline.Hook{writeReports, lock.NoteInputs}
		}
		fresh, outcome, err := job.take(cmd)
		if err != nil {
			return err
		}
		if err := job.tolerance.CheckNames(locked, fresh); err != nil && !outcome.Failed() {
			return usageError(job.recipe.Explain(err))
		}
		verdict := checkVerdict{job, outcome, locked.Program, *strict, lock.Compare(locked, fresh, job.tolerance)}
		problems := reportProblems(cmd.ErrOrStderr(), outcome)
		if verbose, _ := cmd.Flags().GetBool("verbose"); *asJSON {
			err = verdict.printJSON(cmd.OutOrStdout())
		} else {
			err = verdict.print(cmd.OutOrStdout(), verbose)
		}
		switch {
		case err != nil:
			return err
		case len(verdict.Changes) > 0: // it comes before a failed stage, which it may well explain
			return exitWith(exitUnmet, nil)
		case problems == nil && !verdict.met():
			return exitWith(exitUnmet, nil)
		}
		return problems
	}
	return cmd
}
