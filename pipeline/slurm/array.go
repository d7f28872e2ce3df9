package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"fluxtrace/internal/atomicfile"
	"fluxtrace/internal/kernels"
)

// The rest after a failed sbatch doubles from the first to the last.
const (
	restAtFirst = 2 * time.Second
	restAtLast  = time.Minute
)

// An array is what one call of sbatch offers to Slurm.
type array struct {
	tasks        []*task
	list, script string // the paths of its files
	id           string // empty until Slurm is known to have it
}

// An admission is what the submitter has learned of the arrays that Slurm takes.
type admission struct {
	longest int // the most tasks that an array may have
	// length is the most to offer next. The limits on a queue cannot all be read, and other jobs count against them, so
	// it is halved after each refusal and doubled after two arrays in a row are taken.
	length  int
	refused bool // whether the last array found the queue full
	// shutOut is since when even one task is refused while none of ours is queued, and unexplained since when no job
	// can be seen to take the room.
	shutOut, unexplained time.Time

	offered  int             // arrays so far
	accepted bool            // whether Slurm has taken any
	ids      map[string]bool // of those that it took

	rest         time.Duration
	restUntil    time.Time
	fault        error // of sbatch, while it fails
	failingSince time.Time
	// unconfirmed is an array that Slurm may have, though sbatch failed. No other is offered until squeue has told.
	unconfirmed *array
	// mayHaveStrays is set once an array was withdrawn that may still arrive.
	mayHaveStrays bool
}

func (s *submission) readLimits(ctx context.Context) error {
	config, _ := s.call(ctx, "scontrol", "show", "config") // some sites hide it
	s.longest = parseArrayLimit(config)
	if s.longest == 0 {
		return errors.New("this cluster has job arrays turned off (MaxArraySize is 0)")
	}
	s.length, s.ids = s.longest, map[string]bool{}
	return nil
}

func (a *admission) takeRest() {
	a.rest = min(max(restAtFirst, 2*a.rest), restAtLast)
	a.restUntil = time.Now().Add(a.rest)
}

// roomMade ends the wait for a full queue.
func (a *admission) roomMade() {
	if a.refused && a.fault == nil {
		a.restUntil = time.Time{}
	}
}

// fill submits waiting tasks while the queue has room for them.
func (s *submission) fill(ctx context.Context) error {
	for s.unconfirmed == nil && !time.Now().Before(s.restUntil) {
		if err := ctx.Err(); err != nil {
			return err
		}
		ready := s.ready()
		count := min(len(ready), s.length, cmp.Or(s.MaxTasks, mostTasks)-len(s.sent))
		if count <= 0 {
			break
		}
		a, err := s.writeArray(slices.Clone(ready[:count]))
		if err != nil {
			return fmt.Errorf("cannot write to the cache: %w", err)
		}
		s.sent, s.waiting = append(s.sent, a.tasks...), s.waiting[count:]
		if err := s.offer(ctx, a); err != nil {
			return err
		}
	}
	return nil
}

func (s *submission) writeArray(tasks []*task) (*array, error) {
	stem := s.job.path("array-" + strconv.Itoa(s.offered))
	s.offered++
	a := &array{tasks: tasks, list: stem + ".json", script: stem + ".sh"}
	units := make([][]int, len(tasks))
	for i, t := range tasks {
		t.array, t.index, units[i] = a, i, t.units
	}
	return a, errors.Join(writeJSON(a.list, units), atomicfile.Write(a.script, script(s.Worker, a.list)))
}

// script sets all that a worker reads from its environment, since a site may pass on none (SBATCH_EXPORT=NONE).
func script(worker []string, list string) []byte {
	var text strings.Builder
	fmt.Fprintf(&text, "#!/bin/sh\nexport %s=%s\n", kernels.Variable, kernels.Name())
	if home, err := os.UserHomeDir(); err == nil {
		fmt.Fprintf(&text, "export HOME=%s\n", quote(home)) // for paths that start with ~/
	}
	text.WriteString("exec")
	for _, word := range append(slices.Clip(worker), list) {
		text.WriteString(" " + quote(word))
	}
	text.WriteString(" \"$SLURM_ARRAY_TASK_ID\"\n")
	return []byte(text.String())
}

// offer calls sbatch. Its error is a refusal that waiting would not mend.
func (s *submission) offer(ctx context.Context, a *array) error {
	count := len(a.tasks)
	arguments := append(s.arguments(), "--parsable", "--job-name="+s.job.name(),
		"--array=0-"+strconv.Itoa(count-1), "--output="+logPattern(string(s.job)), a.script)
	// Killing sbatch could let a job arrive after we have cancelled the others.
	output, err := s.call(context.WithoutCancel(ctx), "sbatch", arguments...)
	var id, cluster string
	if err == nil {
		id, cluster, err = parseSubmission(output)
	}
	switch {
	case err == nil:
		return s.accept(a, id, cluster)
	case ctx.Err() != nil: // a terminal's Ctrl-C reaches sbatch too
		return ctx.Err()
	case queueFull.MatchString(err.Error()):
		s.withdraw(a)
		s.length, s.refused, s.fault = max(1, count/2), true, nil
		if count == 1 {
			s.takeRest()
			if err := s.checkRoomCanCome(ctx, err); err != nil {
				return err
			}
		}
		if s.isNews("full") {
			s.Log.Info().Str("reason", queueFull.FindString(err.Error())).Msg("the queue is full; tasks will be submitted as it makes room")
		}
	case arrayTooLong.MatchString(err.Error()) && count > 1:
		s.withdraw(a)
		s.longest, s.length = count/2, count/2
	// Once Slurm has taken an array the settings are known to be good, so any fault may pass.
	case s.accepted || passingFault.MatchString(err.Error()):
		if s.fault == nil {
			s.failingSince = time.Now()
		}
		s.unconfirmed, s.fault = a, err
		s.takeRest()
		s.stillTrying(err)
	default:
		s.withdraw(a)
		return err
	}
	return nil
}

func (s *submission) accept(a *array, id, cluster string) error {
	if !s.refused {
		s.length = min(2*s.length, s.longest)
	}
	a.id, s.ids[id], s.accepted = id, true, true
	s.refused, s.fault, s.rest, s.restUntil = false, nil, 0, time.Time{}
	s.shutOut, s.unexplained = time.Time{}, time.Time{}
	items := 0
	for _, t := range a.tasks {
		items += len(t.units)
	}
	s.Log.Info().Str("job", id).Int("tasks", len(a.tasks)).Int("items", items).Msg("submitted to Slurm")
	if slices.Contains(s.owner.Clusters, cluster) {
		return nil
	}
	s.owner.Clusters = append(s.owner.Clusters, cluster)
	return writeJSON(s.job.path(ownerFile), s.owner)
}

// withdraw takes back an array that Slurm does not have. Should it arrive after all, its workers find no list, so
// no unit is computed twice.
func (s *submission) withdraw(a *array) {
	os.Remove(a.list)
	os.Remove(a.script)
	s.sent = slices.DeleteFunc(s.sent, func(t *task) bool { return t.array == a })
	s.waiting = slices.Concat(a.tasks, s.waiting)
}

// confirm learns from the queue whether Slurm has the unconfirmed array, and cancels any that came after it was withdrawn.
func (s *submission) confirm(ctx context.Context, queue []queued) error {
	cancelled := map[string]bool{}
	for _, q := range queue {
		switch a := s.unconfirmed; {
		case s.ids[q.array] || cancelled[q.array]:
		case a != nil && strings.HasSuffix(q.script, filepath.Base(a.script)):
			s.unconfirmed = nil
			if err := s.accept(a, q.array, q.cluster); err != nil {
				return err
			}
		case q.alive():
			cancelled[q.array] = true
			s.call(ctx, "scancel", append(jobsNamed(s.job.name(), q.cluster), q.array)...) // if it fails, the next answer shows it
		}
	}
	if s.unconfirmed == nil || time.Now().Before(s.restUntil) {
		return nil
	}
	s.withdraw(s.unconfirmed)
	s.unconfirmed, s.mayHaveStrays = nil, true
	if len(s.sent) == 0 && time.Since(s.failingSince) > silenceLimit {
		return s.fault
	}
	return nil
}
