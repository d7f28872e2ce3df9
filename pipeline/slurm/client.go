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

// call runs one of Slurm's commands, without a shell.
func call(ctx context.Context, program string, arguments ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, commandTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, arguments...)
	cmd.WaitDelay = time.Second
	// A user's default filters would hide our jobs, and these defaults of sbatch would block or silence it.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "SQUEUE_") || strings.HasPrefix(variable, "SCANCEL_") || strings.HasPrefix(variable, "SBATCH_WAIT=")
	})
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("there is no %s here; %w", program, errNoSlurm)
	} else if err != nil {
		return "", fmt.Errorf("%s failed: %s", program, cmp.Or(strings.TrimSpace(stderr.String()), err.Error()))
	}
	return string(out), nil
}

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

// A queue is what squeue says of our jobs.
type queue struct {
	alive   bool
	reasons []string // why tasks wait
}

const queueFormat = "--format=%T|%r"

func parseQueue(output string) queue {
	var q queue
	for line := range strings.Lines(output) {
		// With --clusters there is also a line that names the cluster.
		state, reason, isJob := strings.Cut(strings.TrimSpace(line), "|")
		if !isJob || slices.Contains(ended, state) {
			continue
		}
		if q.alive = true; state == "PENDING" && reason != "None" {
			q.reasons = append(q.reasons, reason)
		}
	}
	return q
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
