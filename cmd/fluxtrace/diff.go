package main

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"fluxtrace/pipeline/lock"
	"fluxtrace/stages"
)

// usualSigmas is how far a value must move to be shown unfolded. Of 370 that did not change, one does so by chance.
const usualSigmas = 3

func newDiffCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Say how far each value moved between two results, in standard errors",
		Long: "diff compares two results. Each is a lock file, a results folder, or either of them in git, as " +
			"REV:PATH.\n" +
			"It lists the values that moved by more than 3 standard errors, and then the data and settings that " +
			"changed.",
		Example: "  fluxtrace diff cooldown-7/chip.lock cooldown-8/chip.lock\n" +
			"  fluxtrace diff main:chip.lock chip.lock --fail-beyond 5",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 2 {
				return errors.New("name two results: the old one and the new one")
			}
			return nil
		},
	}
	flags := cmd.Flags()
	limit := flags.Float64("fail-beyond", 0, "exit with 3 if a value moved by more than `N` standard errors")
	asJSON := flags.Bool("json", false, "print the comparison as JSON")
	markdown := flags.Bool("markdown", false, "print it as Markdown, for a pull request")
	cmd.MarkFlagsMutuallyExclusive("json", "markdown")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if !flags.Changed("fail-beyond") {
			*limit = math.Inf(1)
		}
		if !(*limit >= 0) {
			return usageError(fmt.Errorf("--fail-beyond is %g, and must not be below 0", *limit))
		}
		var sides [2]*lock.Lock
		for i, name := range args {
			var err error
			if sides[i], err = readResults(cmd.Context(), name); err != nil {
				return usageError(fmt.Errorf("%s: %w", name, err))
			}
		}
		difference := lock.Diff(sides[0], sides[1])
		var err error
		if verbose, _ := flags.GetBool("verbose"); *asJSON {
			err = printJSON(cmd.OutOrStdout(), difference)
		} else {
			err = newDiffPage(difference, min(usualSigmas, *limit)).print(cmd.OutOrStdout(), *markdown, verbose)
		}
		fails := func(m lock.Move) bool { return m.Sigmas != nil && m.Beyond(*limit) }
		if err == nil && slices.ContainsFunc(difference.Values, fails) {
			return exitWith(exitUnmet, nil)
		}
		return err
	}
	return cmd
}

// readResults takes a name for git's only if there is no such file, so that C:\results stays a path.
func readResults(ctx context.Context, name string) (*lock.Lock, error) {
	info, err := os.Stat(name)
	switch {
	case err != nil && strings.Contains(name, ":"):
		return readFromGit(ctx, name)
	case err != nil:
		return nil, errors.Unwrap(err)
	case info.IsDir():
		return lock.ReadResults(os.DirFS(name), stages.Kinds())
	}
	raw, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	return parseLock(raw)
}

func parseLock(raw []byte) (*lock.Lock, error) {
	locked, err := lock.Parse(raw)
	if errors.Is(err, lock.ErrForeign) {
		err = fmt.Errorf("%w; name a lock file or a results folder", err)
	}
	return locked, err
}

// readFromGit looks for PATH from the repository's root, as git does, and then from the working directory.
func readFromGit(ctx context.Context, name string) (*lock.Lock, error) {
	resolve := func(name string) ([]byte, error) { return git(ctx, "rev-parse", "--verify", "--end-of-options", name) }
	id, err := resolve(name)
	if revision, path, _ := strings.Cut(name, ":"); err != nil {
		id, _ = resolve(revision + ":./" + path)
		if id == nil {
			return nil, fmt.Errorf("there is no such file, and git has none either: %w", err)
		}
	}
	object := strings.TrimSpace(string(id))
	if raw, err := git(ctx, "cat-file", "blob", object); err == nil {
		return parseLock(raw)
	}
	root, err := git(ctx, "rev-parse", "--show-toplevel")
	if err != nil {
		return nil, err
	}
	packed, err := git(ctx, "-C", strings.TrimSpace(string(root)), "archive", "--format=zip", "-0", object)
	if err != nil {
		return nil, err
	}
	folder, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return nil, err
	}
	return lock.ReadResults(folder, stages.Kinds())
}

// git returns what the command prints, or its complaint as the error.
func git(ctx context.Context, args ...string) ([]byte, error) {
	out, err := exec.CommandContext(ctx, "git", args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = errors.New(strings.TrimPrefix(strings.TrimSpace(string(exit.Stderr)), "fatal: "))
	}
	if err != nil {
		return nil, err
	}
	return out, nil
}
