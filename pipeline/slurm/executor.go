package slurm

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rs/zerolog"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
)

const (
	// Receipts are cheap to look for. Slurm's controller serves everyone, so it is asked less and less often.
	lookEvery  = 200 * time.Millisecond
	askAtFirst = time.Second
	askAtLast  = 30 * time.Second
	// silenceLimit is how long squeue may fail before we give up. A controller's restart takes less.
	silenceLimit = 10 * time.Minute
)

// An Executor is a pipeline.Executor that submits job arrays.
type Executor struct {
	Config
	// Cache must be on a file system that the nodes share.
	Cache *cache.Cache
	// Worker is the command that calls Work with its two last arguments.
	Worker   []string
	Log      zerolog.Logger
	Progress func(what string, done, total int)
}

// Resume waits for the jobs of earlier runs of the batch. Those whose submitter was killed become ours.
func (e *Executor) Resume(ctx context.Context, batch string) error {
	entries, _ := os.ReadDir(e.Cache.JobsFolder())
	for _, entry := range entries {
		j := job(filepath.Join(e.Cache.JobsFolder(), entry.Name()))
		if !strings.HasPrefix(entry.Name(), cache.JobPrefix+batch) {
			continue
		}
		earlier, err := j.owner()
		if err != nil {
			continue
		}
		q, err := j.ask(ctx, earlier.Clusters)
		if err == nil && q.alive {
			e.Log.Info().Msgf("waiting for the Slurm job %s of an earlier run", j.name())
			err = e.wait(ctx, j, earlier.Clusters, func() bool { return false })
		}
		if ctx.Err() != nil && earlier.dead() {
			e.cancel(ctx, j, earlier.Clusters)
		}
		if err != nil {
			return err
		}
		if earlier.dead() {
			os.RemoveAll(string(j))
		}
	}
	return nil
}

// Execute submits the units, and again those whose tasks end without a receipt.
func (e *Executor) Execute(ctx context.Context, batch string, order []byte, units int) (_ []pipeline.Receipt, err error) {
	host, _ := os.Hostname()
	s := &submission{
		Executor: e, logs: make([]string, units), owner: owner{Host: host, PID: os.Getpid(), Clusters: []string{""}},
		job: job(filepath.Join(e.Cache.JobsFolder(), cache.JobPrefix+batch+"-"+strings.ToLower(rand.Text()[:8]))),
	}
	if err := errors.Join(atomicfile.Write(s.job.path(orderFile), order), writeJSON(s.job.path(ownerFile), s.owner)); err != nil {
		return nil, fmt.Errorf("cannot write to the cache: %w", err)
	}
	defer func() {
		if err != nil && (errors.Is(err, errNoSlurm) || e.cancel(ctx, s.job, s.owner.Clusters)) {
			os.RemoveAll(string(s.job))
		}
	}()
	missing := s.missing()
	for attempt := 0; len(missing) > 0 && attempt <= e.Retries; attempt++ {
		if attempt > 0 {
			e.Log.Warn().Msgf("tasks ended with %d of %d items unfinished; submitting those again (retry %d of %d)", len(missing), units, attempt, e.Retries)
		}
		if err := s.submit(ctx, e.pack(missing, attempt, units)); err != nil {
			return nil, err
		}
		err := e.wait(ctx, s.job, s.owner.Clusters, func() bool {
			missing = s.missing()
			e.Progress("items on Slurm", units-len(missing), units)
			return len(missing) == 0
		})
		if err != nil {
			return nil, err
		}
	}
	e.Progress("items on Slurm", units, units)
	receipts := make([]pipeline.Receipt, units)
	for unit := range receipts {
		if receipts[unit].Report, receipts[unit].Lost = os.ReadFile(s.job.receipt(unit)); receipts[unit].Lost != nil {
			receipts[unit].Lost = s.whyLost(unit)
		}
	}
	if len(missing) == 0 {
		os.RemoveAll(string(s.job)) // otherwise its logs stay
	}
	return receipts, nil
}

// A submission is a job in the hands of its submitter.
type submission struct {
	*Executor
	job    job
	owner  owner
	arrays int      // submitted so far
	logs   []string // of each unit's latest task
}

func (s *submission) missing() []int {
	finished := s.job.finished()
	var units []int
	for unit := range s.logs {
		if !finished[unit] {
			units = append(units, unit)
		}
	}
	return units
}

// submit sends the tasks in as many arrays as the cluster's limit asks for.
func (s *submission) submit(ctx context.Context, tasks [][]int) error {
	config, _ := call(ctx, "scontrol", "show", "config") // some sites hide it
	limit := parseArrayLimit(config)
	if limit == 0 {
		return errors.New("this cluster has job arrays turned off (MaxArraySize is 0)")
	}
	for array := range slices.Chunk(tasks, limit) {
		if err := ctx.Err(); err != nil {
			return err
		}
		list, script := s.job.path(fmt.Sprintf("array-%d.json", s.arrays)), s.job.path(fmt.Sprintf("array-%d.sh", s.arrays))
		text := "#!/bin/sh\nexec"
		for _, word := range append(slices.Clip(s.Worker), list) {
			text += " " + quote(word)
		}
		if err := errors.Join(writeJSON(list, array), atomicfile.Write(script, []byte(text+" \"$SLURM_ARRAY_TASK_ID\"\n"))); err != nil {
			return err
		}
		arguments := append(s.arguments(), "--parsable", "--job-name="+s.job.name(),
			"--array=0-"+strconv.Itoa(len(array)-1), "--output="+logPattern(string(s.job)), script)
		s.arrays++
		// Killing sbatch could let a job arrive after we have cancelled the others.
		output, err := call(context.WithoutCancel(ctx), "sbatch", arguments...)
		if err != nil {
			return err
		}
		id, cluster, err := parseSubmission(output)
		if err != nil {
			return err
		}
		if !slices.Contains(s.owner.Clusters, cluster) {
			s.owner.Clusters = append(s.owner.Clusters, cluster)
			if err := writeJSON(s.job.path(ownerFile), s.owner); err != nil {
				return err
			}
		}
		items := 0
		for task, units := range array {
			for _, unit := range units {
				s.logs[unit] = s.job.path(fmt.Sprintf("%s_%d.log", id, task))
				items++
			}
		}
		s.Log.Info().Str("job", id).Int("tasks", len(array)).Int("items", items).Msg("submitted to Slurm")
	}
	return nil
}

func (s *submission) whyLost(unit int) error {
	lost := "its Slurm task ended without a result"
	if s.Retries > 0 {
		lost += fmt.Sprintf(" %d times", s.Retries+1)
	}
	log, err := os.ReadFile(s.logs[unit])
	if err != nil {
		return errors.New(lost + ", and left no log: it was cancelled in the queue, or the nodes do not share the cache's folder")
	}
	text := strings.TrimSpace(string(log))
	return fmt.Errorf("%s; %s ends with %.300q", lost, s.logs[unit], text[strings.LastIndexByte(text, '\n')+1:])
}

// ask asks the local cluster, and then the others until one has a live task.
func (j job) ask(ctx context.Context, clusters []string) (q queue, err error) {
	known := false // whether the local cluster has heard of the job
	for _, cluster := range clusters {
		output, err := call(ctx, "squeue", append(jobsNamed(j.name(), cluster), "--all", "--states=all", "--noheader", queueFormat)...)
		// The cluster that sbatch named may be the local one, and --clusters fails without an accounting database.
		if err != nil && !known {
			return q, err
		}
		if q, known = parseQueue(output), known || output != ""; q.alive {
			break
		}
	}
	return q, nil
}

// wait returns when done says so, or when none of the job's tasks is alive and done has had a last look.
func (e *Executor) wait(ctx context.Context, j job, clusters []string, done func() bool) error {
	start := time.Now()
	asked, answered, told := start, start, map[string]bool{"Resources": true, "Priority": true}
	for over := false; !done() && !over; {
		// A long wait slows the looks down as well, since they list a folder on a shared file system.
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(max(lookEvery, time.Since(start)/50), askAtLast)):
		}
		if time.Since(asked) < min(max(askAtFirst, time.Since(start)/10), askAtLast) {
			continue
		}
		q, err := j.ask(ctx, clusters)
		if asked = time.Now(); err == nil {
			answered, over = asked, !q.alive
		} else if time.Since(answered) > silenceLimit {
			return err
		} else if ctx.Err() == nil && !told[err.Error()] {
			told[err.Error()] = true
			e.Log.Warn().Msg(err.Error() + "; still trying")
		}
		for _, reason := range q.reasons {
			if !told[reason] {
				told[reason] = true
				e.Log.Info().Str("reason", reason).Msg("tasks wait in the queue")
			}
		}
	}
	return nil
}

// cancel ends the job's tasks and no others, and reports whether it could.
func (e *Executor) cancel(ctx context.Context, j job, clusters []string) bool {
	cancelled := true
	for _, cluster := range clusters {
		if _, err := call(context.WithoutCancel(ctx), "scancel", jobsNamed(j.name(), cluster)...); err != nil {
			e.Log.Warn().Msgf("%v; tasks may still run: end them with scancel --name=%s", err, j.name())
			cancelled = false
		}
	}
	return cancelled
}
