package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/slurm"
	"fluxtrace/stages"
)

const slurmConfigVariable = "FLUXTRACE_SLURM_CONFIG"

// executorFlags adds --executor and Slurm's flags, and returns the function that makes the executor. A local run
// has none.
func executorFlags(cmd *cobra.Command) func(pipeline.Options) (pipeline.Executor, error) {
	choice := choiceFlag(cmd, "executor", "where to compute", "local", "slurm")
	flags := cmd.Flags()
	var given slurm.Config
	file := flags.String("slurm-config", "", "YAML `file` of Slurm settings (default $"+slurmConfigVariable+", or fluxtrace/slurm.yaml in the user's config folder)")
	flags.StringVar(&given.Partition, "slurm-partition", "", "`name` of the partition")
	flags.StringVar(&given.Account, "slurm-account", "", "`name` of the account to charge")
	flags.StringVar(&given.Time, "slurm-time", "", "time `limit` of each task, such as 00:30:00")
	flags.StringVar(&given.Memory, "slurm-memory", "", "`size` of each task's memory, such as 4G")
	flags.IntVar(&given.CPUs, "slurm-cpus", 0, "CPUs for each task")
	flags.StringArrayVar(&given.Flags, "slurm-flag", nil, "a further `argument` for sbatch, such as --slurm-flag=--qos=short; may be repeated")
	flags.IntVar(&given.ItemsPerTask, "slurm-items-per-task", 0, "items that one task computes in turn (default by the size of the batch)")
	flags.IntVar(&given.MaxTasks, "slurm-max-tasks", 0, "most tasks in the queue at once, running or waiting (default 200)")
	flags.IntVar(&given.Retries, "slurm-retries", slurm.DefaultRetries, "times that a lost task is submitted again")
	return func(options pipeline.Options) (pipeline.Executor, error) {
		if name, err := choice(); name != "slurm" {
			// Someone who forgot --executor would otherwise start a whole batch on a login node.
			flags.Visit(func(flag *pflag.Flag) {
				if strings.HasPrefix(flag.Name, "slurm-") && !flags.Changed("executor") {
					err = fmt.Errorf("--%s needs --executor slurm", flag.Name)
				}
			})
			return nil, err
		}
		config, err := readSlurmConfig(*file)
		if err != nil {
			return nil, err
		}
		config.Partition, config.Account = cmp.Or(given.Partition, config.Partition), cmp.Or(given.Account, config.Account)
		config.Time, config.Memory = cmp.Or(given.Time, config.Time), cmp.Or(given.Memory, config.Memory)
		config.CPUs, config.ItemsPerTask = cmp.Or(given.CPUs, config.CPUs), cmp.Or(given.ItemsPerTask, config.ItemsPerTask)
		config.MaxTasks = cmp.Or(given.MaxTasks, config.MaxTasks)
		if config.Flags = append(config.Flags, given.Flags...); flags.Changed("slurm-retries") {
			config.Retries = given.Retries
		}
		program, err := os.Executable()
		executor := &slurm.Executor{Config: config, Cache: options.Cache, Worker: []string{program, "worker"}, Log: options.Log, Progress: options.Progress}
		return executor, errors.Join(err, config.Check())
	}
}

func readSlurmConfig(path string) (slurm.Config, error) {
	config := slurm.Config{Retries: slurm.DefaultRetries}
	if path = cmp.Or(path, os.Getenv(slurmConfigVariable)); path != "" {
		err := pipeline.DecodeFile(path, &config)
		return config, err
	}
	folder, err := os.UserConfigDir()
	if err != nil {
		return config, nil
	}
	if err = pipeline.DecodeFile(filepath.Join(folder, "fluxtrace", "slurm.yaml"), &config); errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return config, err
}

func newWorkerCommand() *cobra.Command {
	return &cobra.Command{
		Use: "worker LIST TASK", Short: "Compute one task of a Slurm job array", Hidden: true, Args: cobra.ExactArgs(2),
		RunE: func(cmd *cobra.Command, args []string) error {
			task, err := strconv.Atoi(args[1])
			if err != nil {
				return usageError(errors.New("TASK must be the number of a task"))
			}
			// A cluster that does not confine its tasks still expects them to keep to their share.
			if cpus, err := strconv.Atoi(os.Getenv("SLURM_CPUS_ON_NODE")); err == nil && cpus > 0 {
				runtime.GOMAXPROCS(min(cpus, runtime.GOMAXPROCS(0)))
			}
			return slurm.Work(cmd.Context(), stages.Kinds(), args[0], task, newTerminal(cmd).log)
		},
	}
}
