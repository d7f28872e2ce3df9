package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/spf13/cobra"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
	"fluxtrace/stages"
)

func newLockCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "lock RECIPE",
		Short: "Record a recipe's data, settings and results in its lock file",
		Long: "Run a recipe, and record the hashes of its data, its settings and its results beside it: name.yaml has name.lock.\n" +
			"Commit that file, and `fluxtrace check` will tell when the recipe stops giving the same answer.",
		Example: "  fluxtrace lock scan.yaml",
	}
	prepare, openCache := lockArguments(cmd), cacheFlag(cmd)
	force := cmd.Flags().Bool("force", false, "compute even what the cache holds")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		job, err := prepare(args)
		if err != nil {
			return err
		}
		// A damaged lock file may go, but not another program's file, nor what only a later version can read.
		raw, earlier, err := job.read()
		if errors.Is(err, lock.ErrForeign) && len(bytes.TrimSpace(raw)) > 0 || errors.Is(err, lock.ErrNewer) {
			return usageError(fmt.Errorf("%w; remove it, or choose another file with --lock", err))
		}
		job.options.Force = *force
		if job.options.Cache, err = openCache(); err != nil {
			return err
		}
		fresh, outcome, err := job.take(cmd)
		if err != nil {
			return err
		}
		if err := reportProblems(cmd.ErrOrStderr(), outcome); err != nil {
			fmt.Fprintf(cmd.ErrOrStderr(), "%s is not written\n", printable(job.path))
			return err
		}
		if err := job.tolerance.CheckNames(fresh); err != nil {
			return usageError(job.recipe.Explain(err))
		}
		text, verb := fresh.Bytes(), "is up to date"
		if !bytes.Equal(text, bytes.ReplaceAll(raw, []byte("\r\n"), []byte("\n"))) {
			if err := atomicfile.Write(job.path, text); err != nil {
				return fmt.Errorf("cannot write the lock file: %w", err)
			}
			verb = "is written"
		}
		var out bytes.Buffer
		if earlier != nil {
			writeChanges(&out, lock.Compare(earlier, fresh, job.tolerance).Changes, false)
		}
		writeUntrusted(&out, fresh.Untrusted())
		fmt.Fprintf(&out, "%s %s: %s%s\n", job.path, verb, describeSize(job.recipe, fresh),
			butUntrusted(fresh.Untrusted()))
		_, err = fmt.Fprint(cmd.OutOrStdout(), printable(out.String()))
		return err
	}
	return cmd
}

func describeSize(recipe *pipeline.Recipe, l *lock.Lock) string {
	items, results := l.Counts()
	if recipe.Batch() {
		return plural(results, "result") + " of " + plural(items, "item")
	}
	return plural(results, "result")
}

// A lockJob is what lock and check have in common.
type lockJob struct {
	recipe    *pipeline.Recipe
	tolerance lock.Tolerance
	path      string
	options   pipeline.Options
}

func lockArguments(cmd *cobra.Command) func(args []string) (*lockJob, error) {
	load := recipeArguments(cmd, false)
	path := cmd.Flags().String("lock", "", "the lock `file` (default: beside the recipe, ending in .lock)")
	limitJobs := jobsFlag(cmd)
	return func(args []string) (*lockJob, error) {
		jobs, err := limitJobs()
		if err != nil {
			return nil, usageError(err)
		}
		recipe, err := load(args)
		if err != nil {
			return nil, err
		}
		tolerance, err := lock.ToleranceOf(recipe)
		if err != nil {
			return nil, usageError(err)
		}
		return &lockJob{recipe, tolerance, cmp.Or(*path, lock.PathFor(recipe.Path)), pipeline.Options{Jobs: jobs}}, nil
	}
}

func (j *lockJob) read() (raw []byte, locked *lock.Lock, err error) {
	if raw, err = os.ReadFile(j.path); err == nil {
		locked, err = lock.Parse(raw)
	}
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	if err != nil {
		err = fmt.Errorf("%s: %w", j.path, err)
	}
	return raw, locked, err
}

func (j *lockJob) take(cmd *cobra.Command) (*lock.Lock, *pipeline.Outcome, error) {
	screen := newTerminal(cmd)
	defer screen.close()
	j.options.Log, j.options.Progress = screen.log, screen.progress
	return lock.Take(cmd.Context(), j.recipe, stages.Kinds(), j.options)
}
