// Package slurm computes a recipe's items as Slurm job arrays.
//
// A submitter and its workers talk through files in the cache. A unit is done when its receipt is there, which a
// worker writes atomically after the unit's outputs. Slurm is only asked which tasks are still alive.
package slurm

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Config says what to ask Slurm for. None of it enters a cache key.
type Config struct {
	Partition string `yaml:"partition"`
	Account   string `yaml:"account"`
	Time      string `yaml:"time"`   // for each task, as sbatch reads it
	Memory    string `yaml:"memory"` // for each task, as sbatch reads it
	CPUs      int    `yaml:"cpus"`   // for each task
	// Flags are further arguments for sbatch.
	Flags []string `yaml:"flags"`
	// ItemsPerTask is how many items one task computes in turn; 0 chooses.
	ItemsPerTask int `yaml:"items_per_task"`
	// Retries is how often an item whose task ended without a result is submitted again.
	Retries int `yaml:"retries"`
	// MaxTasks is the most tasks that are in the queue at once, running or waiting; 0 chooses.
	MaxTasks int `yaml:"max_tasks"`
}

// DefaultRetries is Config.Retries unless the user says otherwise.
const DefaultRetries = 3

const maxRetries = 20

// reserved are the options that we set ourselves, or that would cut us off from our tasks.
var reserved = regexp.MustCompile(`^(--(array|job-name|chdir|output|error|wait|wrap|test-only|quiet)(=|$)|-[aJDoeWQ])`)

// Check refuses what cannot work. Slurm itself judges the values.
func (c Config) Check() error {
	switch {
	case c.CPUs < 0 || c.ItemsPerTask < 0 || c.MaxTasks < 0:
		return fmt.Errorf("the Slurm settings cpus, items_per_task and max_tasks cannot be negative")
	case c.Retries < 0 || c.Retries > maxRetries:
		return fmt.Errorf("the Slurm setting retries must be from 0 to %d", maxRetries)
	}
	for _, flag := range c.Flags {
		if !strings.HasPrefix(flag, "-") {
			return fmt.Errorf("the sbatch flag %q must start with a dash; join a flag and its value, as in --qos=short", flag)
		}
		if reserved.MatchString(flag) {
			return fmt.Errorf("the sbatch flag %q cannot be given, since fluxtrace needs it to follow its tasks", flag)
		}
	}
	return nil
}

func (c Config) arguments() []string {
	var arguments []string
	for _, option := range [][2]string{{"partition", c.Partition}, {"account", c.Account}, {"time", c.Time}, {"mem", c.Memory}} {
		if option[1] != "" {
			arguments = append(arguments, "--"+option[0]+"="+option[1])
		}
	}
	if c.CPUs > 0 {
		arguments = append(arguments, "--cpus-per-task="+strconv.Itoa(c.CPUs))
	}
	return append(arguments, c.Flags...)
}

// Most items take less time than Slurm needs to start a task, so by default a task takes several.
const (
	usualItems  = 10
	fewestTasks = 4
	mostTasks   = 200 // also the default of MaxTasks, so that a whole batch is queued at once where the cluster lets it
)

// pack deals units out to tasks. Each retry makes tasks smaller, since the cause may be the time limit, and the
// last gives each unit its own, since the cause may be one unit.
func (c Config) pack(units []int, attempt, total int) []*task {
	size := c.ItemsPerTask
	if size == 0 {
		size = max(min(usualItems, ceilDivide(total, fewestTasks)), ceilDivide(total, max(mostTasks, c.MaxTasks)))
	}
	if size = max(1, size>>(2*attempt)); attempt > 0 && attempt == c.Retries {
		size = 1
	}
	var tasks []*task
	for share := range slices.Chunk(units, size) {
		tasks = append(tasks, &task{units: share, attempt: attempt})
	}
	return tasks
}

func ceilDivide(a, b int) int { return (a + b - 1) / b }
