package slurm

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// How long a limit may refuse a single task.
const (
	// ownLimitPatience serves where the user's own limit is reached, and the user has no job. Slurm may still count
	// one that has just ended.
	ownLimitPatience = 10 * time.Second
	// busyPatience serves while other jobs can be seen to take the room.
	busyPatience = 24 * time.Hour
)

// ownLimit is one that counts only this user's jobs. Sites set it to 0 for an account that may not submit.
var ownLimit = regexp.MustCompile(`MaxSubmitJobPerUser|AssocMaxSubmitJob`)

// checkRoomCanCome is called when a limit has refused a single task. Its error says that waiting is of no use.
func (s *submission) checkRoomCanCome(ctx context.Context, refusal error) error {
	if len(s.sent) > 0 {
		s.shutOut, s.unexplained = time.Time{}, time.Time{}
		return nil
	}
	if s.shutOut.IsZero() {
		s.shutOut = time.Now()
	}
	// A site may hide other users' jobs, so a limit that they share gets longer.
	arguments, patience := []string{"--all", "--noheader", "--format=%i"}, silenceLimit
	if ownLimit.MatchString(refusal.Error()) {
		arguments, patience = append(arguments, "--user="+strconv.Itoa(os.Getuid())), ownLimitPatience
	}
	switch jobs, err := s.call(ctx, "squeue", arguments...); {
	case err != nil || strings.TrimSpace(jobs) != "":
		s.unexplained = time.Time{}
	case s.unexplained.IsZero():
		s.unexplained = time.Now()
	case time.Since(s.unexplained) > patience:
		return fmt.Errorf("%w\nthe limit refuses even one task, and no job in the queue takes up its room; "+
			"check the account, the partition and the QOS, as with `sacctmgr show associations`", refusal)
	}
	if time.Since(s.shutOut) > busyPatience {
		return fmt.Errorf("%w\nthe limit has left no room for even one task in a day", refusal)
	}
	return nil
}

// deadEnd is the reasons for which a task stays in the queue until someone steps in. Slurm holds a task so when a
// node fails to start it. A hold by the user or an administrator is deliberate, and is waited out.
var deadEnd = regexp.MustCompile(`(?i)requeued[ _]held|JobHoldMaxRequeue|DependencyNeverSatisfied`)

// cancelStuck ends the tasks that will never start. They are then seen to have ended like any other.
func (w *watch) cancelStuck(ctx context.Context, queue []queued) {
	stuck := map[string][]string{} // by cluster
	for _, q := range queue {
		if q.state != "PENDING" && q.state != "REQUEUE_HOLD" || !deadEnd.MatchString(q.reason) {
			continue
		}
		stuck[q.cluster] = append(stuck[q.cluster], q.id())
		w.stuck[q.id()] = q.reason
		if w.isNews("stuck: " + q.reason) {
			w.Log.Warn().Str("reason", q.reason).Msg("Slurm will not start some tasks, so they are cancelled")
		}
	}
	for cluster, ids := range stuck {
		// If it fails, the next answer shows them again.
		w.call(ctx, "scancel", append(jobsNamed(w.job.name(), cluster), ids...)...)
	}
}

// id names the task, or its whole array, for scancel.
func (q queued) id() string {
	if q.index == wholeArray {
		return q.array
	}
	return q.array + "_" + strconv.Itoa(q.index)
}
