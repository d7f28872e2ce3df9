// Fluxtrace takes measured flux/frequency maps of superconducting circuits to fitted parameters.
//
// Each command is one file.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"fluxtrace/internal/build"
	"fluxtrace/internal/machine"
	"fluxtrace/internal/parallel"
)

const (
	exitFailed      = 1 // a stage failed, or something else went wrong in the work itself
	exitUsage       = 2 // a bad recipe or command line
	exitUnmet       = 3 // an expect line or the lock file is not met
	exitInterrupted = 130
)

// An exitError chooses the exit code. Any other error from a command gives exitFailed.
type exitError struct {
	code int
	err  error // nil if the command has already said what is wrong
}

func (e *exitError) Error() string { return fmt.Sprint(e.err) }
func (e *exitError) Unwrap() error { return e.err }

// exitWith ends the program with code, after printing err unless it is nil.
func exitWith(code int, err error) error { return &exitError{code, err} }

// usageError blames the recipe or the command line.
func usageError(err error) error { return exitWith(exitUsage, err) }

// ballastBytes are allocated and never touched, so they take no memory but count as live. With the few megabytes that
// a batch of small maps keeps, the collector would otherwise run every few milliseconds and stall the other cores.
const ballastBytes = 32 << 20

// collectAbove is the share of the memory from which garbage is collected at once, not when the heap has doubled.
const collectAbove = 0.8

func main() {
	ballast := make([]byte, ballastBytes)
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(int64(collectAbove * float64(machine.Memory())))
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second Ctrl-C ends the process at once, which is safe too. So does SIGHUP: a lost terminal cancels no Slurm job.
	context.AfterFunc(ctx, stop)
	code := execute(ctx)
	runtime.KeepAlive(ballast)
	os.Exit(code)
}

// reportShortage words a lack of memory in a command that reads a file itself. Within a run the runner does.
func reportShortage(code *int) {
	recovered := recover()
	if recovered == nil {
		return
	}
	cause, _ := parallel.Origin(recovered)
	shortage, ok := cause.(*machine.Shortage)
	if !ok {
		panic(recovered)
	}
	fmt.Fprintln(os.Stderr, "cannot read the file, since", shortage)
	*code = exitFailed
}

func execute(ctx context.Context) (code int) {
	defer reportShortage(&code)
	started := false
	root := &cobra.Command{
		Use:   "fluxtrace",
		Short: "From a measured flux/frequency map to fitted circuit parameters",
		Long: "fluxtrace takes a measured flux/frequency map of a superconducting circuit to fitted parameters,\n" +
			"through a recipe of cached stages.\n\n" +
			"Exit codes: 0 done, 1 a stage failed, 2 bad recipe or usage, 3 an expect line or the lock file is not met.",
		Version:       build.Current().Version,
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
			started = err == nil
			return err
		},
	}
	root.PersistentFlags().BoolP("quiet", "q", false, "log only warnings")
	root.PersistentFlags().BoolP("verbose", "v", false, "log details")
	root.PersistentFlags().Bool("log-json", false, "write the log and the progress as lines of JSON, for other programs")
	root.SetFlagErrorFunc(suggestFlag)
	root.AddCommand(newRunCommand(), newEditCommand(), newPlanCommand(), newLockCommand(), newCheckCommand(), newInspectCommand(), newInitCommand(),
		newDiffCommand(), newExportCommand(), newExampleCommand(), newSchemaCommand(), newCacheCommand(),
		newVersionCommand(), newWorkerCommand())
	root.InitDefaultCompletionCmd()
	refuseUnknownSubcommands(root)
	cmd, err := root.ExecuteContextC(ctx)
	exit, chosen := errors.AsType[*exitError](err)
	switch {
	case err == nil:
		return 0
	case ctx.Err() != nil:
		fmt.Fprintln(os.Stderr, "interrupted; the next run goes on from the stages that finished")
		return exitInterrupted
	case !started:
		fmt.Fprintf(os.Stderr, "%s\nusage: %s\nSee %s --help.\n", printable(err.Error()), cmd.UseLine(), cmd.CommandPath())
		return exitUsage
	case !chosen:
		exit = &exitError{exitFailed, err}
	}
	if exit.err != nil {
		fmt.Fprintln(os.Stderr, printable(err.Error()))
	}
	return exit.code
}
