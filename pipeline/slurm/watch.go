package slurm

import (
	"context"
	"errors"
	"strings"
	"syscall"
	"time"
)

const (
	// Receipts are cheap to look for. Slurm's controller serves everyone, so it is asked less and less often.
	lookEvery  = 200 * time.Millisecond
	askAtFirst = time.Second
	askAtLast  = 30 * time.Second
	// askEagerly is the longest wait to learn of room in the queue, while tasks finish and others are held back.
	askEagerly = 5 * time.Second
	// silenceLimit is how long squeue or sbatch may fail before we give up. A controller's restart takes less.
	silenceLimit = 10 * time.Minute
	// systemd ends a login session with SIGTERM and then SIGHUP. This pause lets the second end the process before the
	// first has cancelled anything.
	hangUpFollowsWithin = time.Second
)

// A watch follows one job in Slurm's queue.
type watch struct {
	*Executor
	job   job
	owner owner

	start, asked, answered time.Time
	told                   map[string]bool
	stuck                  map[string]string // why Slurm would not start a task, by its id
}

func (e *Executor) newWatch(j job, o owner) *watch {
	now := time.Now()
	// The usual reasons for a task to wait are no news.
	told := map[string]bool{"None": true, "Resources": true, "Priority": true}
	return &watch{Executor: e, job: j, owner: o, start: now, answered: now, told: told, stuck: map[string]string{}}
}

// isNews reports whether the user has yet to be told of something.
func (w *watch) isNews(what string) bool {
	news := !w.told[what]
	w.told[what] = true
	return news
}

// pause waits until the next look. A long wait slows the looks down, since they list a folder on a shared file system.
func (w *watch) pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(min(max(lookEvery, time.Since(w.start)/50), askEagerly)):
		return nil
	}
}

// ask returns the job's tasks, if it is time to ask and squeue answers. Only a long silence is an error.
func (w *watch) ask(ctx context.Context, eager bool) (queue []queued, answered bool, err error) {
	interval := min(max(askAtFirst, time.Since(w.start)/10), askAtLast)
	if eager {
		interval = min(interval, askEagerly)
	}
	if time.Since(w.asked) < interval {
		return nil, false, nil
	}
	queue, err = w.list(ctx)
	w.asked = time.Now()
	switch {
	case ctx.Err() != nil:
		return nil, false, ctx.Err()
	case err != nil && (errors.Is(err, errNoSlurm) || time.Since(w.answered) > silenceLimit):
		return nil, false, err
	case err != nil:
		w.stillTrying(err)
		return nil, false, nil
	}
	w.answered = w.asked
	w.cancelStuck(ctx, queue)
	for _, q := range queue {
		if q.state == "PENDING" && !deadEnd.MatchString(q.reason) && w.isNews(q.reason) {
			w.Log.Info().Str("reason", q.reason).Msg("tasks wait in the queue")
		}
	}
	return queue, true, nil
}

func (w *watch) stillTrying(err error) {
	if w.isNews(err.Error()) {
		w.Log.Warn().Msg(err.Error() + "; still trying")
	}
}

// list asks the local cluster, and any other that sbatch has named.
func (w *watch) list(ctx context.Context) (queue []queued, err error) {
	knownLocally := false
	for _, cluster := range w.owner.Clusters {
		output, err := w.call(ctx, "squeue", append(jobsNamed(w.job.name(), cluster), "--all", "--array", "--states=all", "--noheader", queueFormat)...)
		// The cluster that sbatch named may be the local one, and --clusters fails without an accounting database.
		if err != nil && !knownLocally {
			return nil, err
		}
		queue = append(queue, parseQueue(output, cluster)...)
		knownLocally = knownLocally || cluster == "" && len(queue) > 0
	}
	return queue, nil
}

// cancel ends the job's tasks and no others, and reports whether it could.
func (w *watch) cancel(ctx context.Context) bool {
	if cause := context.Cause(ctx); cause != nil && strings.HasPrefix(cause.Error(), syscall.SIGTERM.String()) {
		time.Sleep(hangUpFollowsWithin)
	}
	cancelled := true
	for _, cluster := range w.owner.Clusters {
		if _, err := w.call(context.WithoutCancel(ctx), "scancel", jobsNamed(w.job.name(), cluster)...); err != nil {
			w.Log.Warn().Msgf("%v; tasks may still run: end them with scancel --name=%s", err, w.job.name())
			cancelled = false
		}
	}
	return cancelled
}
