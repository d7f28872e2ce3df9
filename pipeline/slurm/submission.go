package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
)

const (
	// After so many tasks in a row have ended without a receipt, the fault is more likely the cluster's or the
	// settings' than their units'. Nothing more is submitted until a receipt comes or the queue is empty.
	suspiciousDeaths = 10
	// Then so many units from all over the batch are tried alone, and if none gets through the rest are given up.
	// Were even half of the units sound, that would happen once in 256 times.
	probeCount = 8
)

// A task is the units that one task of an array computes in turn.
type task struct {
	units   []int
	attempt int  // how many tasks have ended without finishing them
	probe   bool // whether it may be sent while everything seems to fail

	// These are set once it is sent.
	array     *array
	index     int
	succeeded time.Time // when Slurm first said so
}

// A submission is a job in the hands of its submitter.
type submission struct {
	*watch
	admission
	units    int
	receipts map[int][]byte
	waiting  []*task // held back, in the order of sending
	sent     []*task // not yet seen to have ended

	losses map[int]loss // by unit
	last   loss         // of the latest task that ended unfinished
	deaths int          // tasks that ended without a receipt, since the last receipt came
	probed bool         // whether probes went out, since the last receipt came
}

// A loss tells how often a unit's tasks ended without finishing it.
type loss struct {
	times int
	log   string // of the last
	stuck string // why Slurm would not start the last, if so
}

func newSubmission(w *watch, units int) *submission {
	all := make([]int, units)
	for unit := range all {
		all[unit] = unit
	}
	return &submission{watch: w, units: units, receipts: map[int][]byte{}, losses: map[int]loss{}, waiting: w.pack(all, 0, units)}
}

// run returns once each unit has a receipt, or has been given up.
func (s *submission) run(ctx context.Context) error {
	if err := s.readLimits(ctx); err != nil {
		return err
	}
	s.asked = time.Now()
	finishing := false // whether receipts have come since squeue was last asked
	for len(s.receipts) < s.units && len(s.sent)+len(s.waiting) > 0 && !s.hopeless() {
		if err := s.fill(ctx); err != nil {
			return err
		}
		if err := s.pause(ctx); err != nil {
			return err
		}
		queue, answered, err := s.ask(ctx, finishing && len(s.waiting) > 0)
		if err != nil {
			return err
		}
		// Receipts are read after the queue, so that a task that has ended is judged with all of its own.
		if s.job.collect(s.receipts) > 0 {
			s.deaths, s.probed, finishing = 0, false, true
		}
		s.Progress("items on Slurm", len(s.receipts), s.units)
		if answered {
			finishing = false
			if err := s.confirm(ctx, queue); err != nil {
				return err
			}
			s.settle(queue)
		}
	}
	s.Progress("items on Slurm", s.units, s.units)
	return nil
}

func (s *submission) unfinished(units []int) []int {
	return slices.DeleteFunc(slices.Clone(units), func(unit int) bool {
		_, done := s.receipts[unit]
		return done
	})
}

// settle takes the tasks that have ended off the list, and queues what they left unfinished.
func (s *submission) settle(queue []queued) {
	type place struct {
		array string
		index int
	}
	alive, succeeded := map[place]bool{}, map[place]bool{}
	for _, q := range queue {
		at := place{q.array, q.index}
		alive[at] = alive[at] || q.alive()
		succeeded[at] = q.state == "COMPLETED"
	}
	var remaining []*task
	for _, t := range s.sent {
		at, left := place{t.array.id, t.index}, s.unfinished(t.units)
		if succeeded[at] && t.succeeded.IsZero() {
			t.succeeded = time.Now()
		}
		switch {
		case t.array == s.unconfirmed || alive[at] || alive[place{t.array.id, wholeArray}]:
			remaining = append(remaining, t)
		case len(left) > 0 && time.Since(t.succeeded) < cache.SharingDelay:
			remaining = append(remaining, t) // its receipts are written, but do not show here yet
		case len(left) > 0:
			s.lose(t, left)
		}
	}
	if len(remaining) < len(s.sent) {
		s.roomMade()
	}
	s.sent = remaining
}

func (s *submission) lose(t *task, left []int) {
	id := fmt.Sprintf("%s_%d", t.array.id, t.index)
	s.last = loss{t.attempt + 1, s.job.path(id + ".log"), cmp.Or(s.stuck[id], s.stuck[t.array.id])}
	for _, unit := range left {
		s.losses[unit] = s.last
	}
	if len(left) == len(t.units) {
		s.deaths++
	}
	if t.attempt == s.Retries {
		return
	}
	s.waiting = append(s.waiting, s.pack(left, t.attempt+1, s.units)...)
	if retry := fmt.Sprintf("retry %d of %d", t.attempt+1, s.Retries); s.isNews(retry) {
		s.Log.Warn().Msgf("a task ended with %d of its %d items unfinished; such items are submitted again (%s)", len(left), len(t.units), retry)
	}
}

// ready returns the waiting tasks that may be sent now, which are the first so many.
func (s *submission) ready() []*task {
	// A receipt may come late, or from an array that sbatch did not own up to.
	s.waiting = slices.DeleteFunc(s.waiting, func(t *task) bool {
		t.units = s.unfinished(t.units)
		return len(t.units) == 0
	})
	if s.deaths < suspiciousDeaths {
		return s.waiting
	}
	if !s.probed && len(s.sent) == 0 {
		s.makeProbes()
	}
	count := 0
	for s.probed && count < len(s.waiting) && s.waiting[count].probe {
		count++
	}
	return s.waiting[:count]
}

// makeProbes splits units off the waiting tasks, evenly, and puts them first. It takes a task's last unit, since its
// first may be what ended it.
func (s *submission) makeProbes() {
	count := min(probeCount, len(s.waiting))
	var probes []*task
	for i := range count {
		t := s.waiting[i*len(s.waiting)/count]
		last := len(t.units) - 1
		probes = append(probes, &task{units: t.units[last:], attempt: t.attempt, probe: true})
		t.units = t.units[:last]
	}
	s.waiting = append(probes, slices.DeleteFunc(s.waiting, func(t *task) bool { return len(t.units) == 0 })...)
	s.probed = true
}

// hopeless reports whether all the probes have died too.
func (s *submission) hopeless() bool {
	return s.probed && len(s.sent) == 0 && len(s.waiting) > 0 && !s.waiting[0].probe
}

// outcome gives each unit its receipt, or says why it has none.
func (s *submission) outcome() []pipeline.Receipt {
	var givenUp error
	if s.hopeless() {
		givenUp = fmt.Errorf("it was given up, since %d Slurm tasks in a row ended without a result; the last %s",
			s.deaths, s.last.lastWords())
	}
	receipts := make([]pipeline.Receipt, s.units)
	reasons := map[loss]error{}
	for unit := range receipts {
		report, done := s.receipts[unit]
		switch lost := s.losses[unit]; {
		case done:
			receipts[unit].Report = report
		case lost.times <= s.Retries:
			receipts[unit].Lost = givenUp
		default:
			if reasons[lost] == nil {
				reasons[lost] = lost.explain()
			}
			receipts[unit].Lost = reasons[lost]
		}
	}
	return receipts
}

func (l loss) explain() error {
	if l.times == 1 {
		return errors.New("its Slurm task ended without a result, and " + l.lastWords())
	}
	return fmt.Errorf("its Slurm task ended without a result %d times; the last %s", l.times, l.lastWords())
}

func (l loss) lastWords() string {
	if l.stuck != "" {
		return fmt.Sprintf("never started, for Slurm's reason %q; a node's prolog or file system may be at fault",
			l.stuck)
	}
	content, err := os.ReadFile(l.log)
	if err != nil {
		return "left no log: it was cancelled in the queue, or the nodes do not share the cache's folder"
	}
	text := strings.TrimSpace(string(content))
	return fmt.Sprintf("left %s, which ends with %.300q", l.log, text[strings.LastIndexByte(text, '\n')+1:])
}
