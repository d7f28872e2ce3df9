package slurm

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// commandTimeout is longer than Slurm's own tries to reach its controller.
const commandTimeout = 3 * time.Minute

var errNoSlurm = errors.New("--executor slurm must run on a machine that can submit jobs")

// A caller runs one of Slurm's commands, and returns what it printed.
type caller func(ctx context.Context, program string, arguments ...string) (string, error)

// call is the caller for a real cluster. It uses no shell.
func call(ctx context.Context, program string, arguments ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, arguments...)
	cmd.WaitDelay = time.Second
	cmd.Env = slices.DeleteFunc(os.Environ(), harmfulDefault.MatchString)
	stderr := &complaints{stop: cancel}
	cmd.Stderr = stderr
	out, err := cmd.Output()
	switch {
	case err == nil:
		return string(out), nil
	case errors.Is(err, exec.ErrNotFound):
		return "", fmt.Errorf("there is no %s here; %w", program, errNoSlurm)
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return "", fmt.Errorf("%s timed out after %v", program, commandTimeout)
	}
	return "", fmt.Errorf("%s failed: %s", program, cmp.Or(strings.TrimSpace(stderr.text.String()), err.Error()))
}

// A user's default filters would hide our jobs, and these defaults of sbatch would block it or divert our logs.
var harmfulDefault = regexp.MustCompile(`^(SQUEUE_|SCANCEL_|SBATCH_(WAIT|ERROR)=)`)

// complaints keeps a command's standard error. When the cluster holds MaxJobCount jobs, sbatch says so and then
// offers the same array for two minutes. It is stopped in its first sleep, since a smaller array may fit at once.
type complaints struct {
	text bytes.Buffer
	stop func()
}

func (c *complaints) Write(p []byte) (int, error) {
	c.text.Write(p)
	if bytes.Contains(c.text.Bytes(), []byte("sleeping and retrying")) {
		c.stop()
	}
	return len(p), nil
}

// What a failure of sbatch means. The words are from Slurm's slurm_errno.c and sbatch.c, and its reasons for a limit.
var (
	// Each task of an array counts against the user's or the account's MaxSubmitJobs, and the cluster's MaxJobCount.
	queueFull = regexp.MustCompile(`MaxSubmitJob|GrpSubmitJob|MaxJobCount|sleeping and retrying|Resource temporarily unavailable`)
	// MaxArraySize is lower than we took it to be, since scontrol did not tell.
	arrayTooLong = regexp.MustCompile(`Invalid job array specification`)
	// The controller is busy or restarting. It may have taken the array all the same.
	passingFault = regexp.MustCompile(`(?i)timed out|unable to contact|connection|(send|receive) failure|zero bytes|socket error|` +
		`unexpected message|authentication error|standby mode|shutting down|try again|please retry|I/O error|signal: |no job id`)
)

var submitted = regexp.MustCompile(`(?m)^(\d+)(?:;(\S+))?\s*$`)

// parseSubmission reads sbatch --parsable, past whatever a site's wrapper prints first.
func parseSubmission(output string) (id, cluster string, err error) {
	matches := submitted.FindAllStringSubmatch(output, -1)
	if matches == nil {
		return "", "", fmt.Errorf("sbatch printed no job id: %q", output)
	}
	last := matches[len(matches)-1]
	return last[1], last[2], nil
}

const defaultMaxArraySize = 1001

var arrayLimits = regexp.MustCompile(`(?m)(?:^MaxArraySize\s*=\s*|\bmax_array_tasks=)(\d+)`)

// parseArrayLimit reads the most tasks that one array may have from scontrol show config.
func parseArrayLimit(config string) int {
	var limits []int
	for _, match := range arrayLimits.FindAllStringSubmatch(config, -1) {
		limit, _ := strconv.Atoi(match[1])
		limits = append(limits, limit)
	}
	if limits == nil {
		return defaultMaxArraySize
	}
	return slices.Min(limits)
}

// jobsNamed selects this user's jobs of one name. Unlike ids, a name is known before sbatch returns, and is no
// error once Slurm has forgotten the job.
func jobsNamed(name, cluster string) []string {
	arguments := []string{"--user=" + strconv.Itoa(os.Getuid()), "--name=" + name}
	if cluster != "" {
		arguments = append(arguments, "--clusters="+cluster)
	}
	return arguments
}

// ended are the states from which a task never runs again by itself.
var ended = []string{
	"BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED",
	"REVOKED", "SPECIAL_EXIT", "TIMEOUT",
}

// A queued is a line of squeue: one task, or those of an array that Slurm has not yet told apart.
type queued struct {
	state, reason string
	array         string // its job id
	index         int    // wholeArray if the line names no single task
	script        string
	cluster       string
}

const (
	queueFormat = "--format=%T|%r|%F|%K|%o"
	wholeArray  = -1
)

func (q queued) alive() bool { return !slices.Contains(ended, q.state) }

func parseQueue(output, cluster string) []queued {
	var queue []queued
	for line := range strings.Lines(output) {
		// With --clusters there is also a line that names the cluster.
		fields := strings.SplitN(strings.TrimSpace(line), "|", 5)
		if len(fields) < 5 {
			continue
		}
		index, err := strconv.Atoi(fields[3])
		if err != nil {
			index = wholeArray
		}
		queue = append(queue, queued{state: fields[0], reason: fields[1], array: fields[2], index: index, script: fields[4], cluster: cluster})
	}
	return queue
}

// quote makes text one word for the shell.
func quote(text string) string { return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'" }

// logPattern names each task's log in folder. sbatch has no way to write a path with a backslash.
func logPattern(folder string) string {
	if strings.Contains(folder, `\`) {
		return os.DevNull
	}
	return strings.ReplaceAll(folder, "%", "%%") + "/%A_%a.log"
}
