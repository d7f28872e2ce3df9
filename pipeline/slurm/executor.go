package slurm

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rs/zerolog"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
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

	simulated caller // stands in for the cluster, if set
}

func (e *Executor) call(ctx context.Context, program string, arguments ...string) (string, error) {
	if e.simulated != nil {
		return e.simulated(ctx, program, arguments...)
	}
	return call(ctx, program, arguments...)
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
		w := e.newWatch(j, earlier)
		err = w.untilEnded(ctx)
		if ctx.Err() != nil && earlier.dead() {
			w.cancel(ctx)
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

func (w *watch) untilEnded(ctx context.Context) error {
	for {
		queue, answered, err := w.ask(ctx, false)
		if err != nil || answered && !slices.ContainsFunc(queue, queued.alive) {
			return err
		}
		if answered && w.isNews("waiting") {
			w.Log.Info().Msgf("waiting for the Slurm job %s of an earlier run", w.job.name())
		}
		if err := w.pause(ctx); err != nil {
			return err
		}
	}
}

// Execute submits the units, and again those whose tasks end without a receipt. Only the end of ctx cancels tasks:
// after an error they go on, for the next run to take over.
func (e *Executor) Execute(ctx context.Context, batch string, order []byte, units int) ([]pipeline.Receipt, error) {
	host, _ := os.Hostname()
	j := job(filepath.Join(e.Cache.JobsFolder(), cache.JobPrefix+batch+"-"+strings.ToLower(rand.Text()[:8])))
	us := owner{Host: host, PID: os.Getpid(), Clusters: []string{""}}
	if err := errors.Join(atomicfile.Write(j.path(orderFile), order), writeJSON(j.path(ownerFile), us)); err != nil {
		return nil, fmt.Errorf("cannot write to the cache: %w", err)
	}
	s := newSubmission(e.newWatch(j, us), units)
	err := s.run(ctx)
	switch {
	case err != nil && ctx.Err() != nil:
		if s.cancel(ctx) {
			os.RemoveAll(string(j))
		}
		return nil, err
	case err != nil && len(s.sent) > 0:
		return nil, fmt.Errorf("%w\nthe tasks in the queue go on, and the same command takes them over", err)
	case err != nil && !s.accepted:
		os.RemoveAll(string(j))
		return nil, err
	case err != nil:
		return nil, err
	case s.mayHaveStrays:
		s.cancel(ctx)
	}
	if len(s.receipts) == units {
		os.RemoveAll(string(j)) // otherwise its logs stay
	}
	return s.outcome(), nil
}
