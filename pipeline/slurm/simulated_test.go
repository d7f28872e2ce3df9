package slurm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
)

// A simulation is a busy cluster on a simulated clock. It shows what one node without an accounting database cannot:
// a user's limits, thousands of items, and hours of waiting.
type simulation struct {
	*testing.T
	config Config
	// others is how much of maxSubmit the user's other jobs take, at a time since the start.
	maxSubmit, maxArray int
	others              func(time.Duration) int
	// fault may make a call of sbatch fail, and have its array arrive all the same after a delay.
	fault       func(call int) (message string, arrivesAfter time.Duration)
	silent      func(time.Duration) bool // whether squeue fails
	kills       func(unit int) bool      // whether a unit ends its worker
	receiptsLag time.Duration
	held        func(array int) bool // whether an array's tasks fail to launch

	start             time.Time
	tasks             []*simulatedTask
	calls, mostQueued int
	cancelled         int
	computed          map[int]int
}

type simulatedTask struct {
	array, index  int
	script, state string
	arrives       time.Time
}

const (
	never    = time.Duration(-1)
	taskTime = time.Minute
	timedOut = "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation"
	overQOS  = "sbatch: error: QOSMaxSubmitJobPerUserLimit\nsbatch: error: Batch job submission failed: " +
		"Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"
)

func simulate(t *testing.T, name string, body func(*simulation)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			body(&simulation{T: t, config: Config{Retries: DefaultRetries}, start: time.Now(), computed: map[int]int{}})
		})
	})
}

func (s *simulation) execute(units int) ([]pipeline.Receipt, error) {
	store, _ := cache.At(s.TempDir())
	e := &Executor{Config: s.config, Cache: store, Worker: []string{"worker"}, Progress: func(string, int, int) {}, simulated: s.call}
	return e.Execute(s.Context(), "batch", nil, units)
}

// completes wants each unit computed once, but for those that kill their worker.
func (s *simulation) completes(units int) {
	s.Helper()
	receipts, err := s.execute(units)
	if err != nil {
		s.Fatal(err)
	}
	for unit, receipt := range receipts {
		if s.kills != nil && s.kills(unit) {
			if receipt.Lost == nil {
				s.Fatalf("unit %d is not reported as lost", unit)
			}
		} else if string(receipt.Report) != strconv.Itoa(unit) || s.computed[unit] != 1 {
			s.Fatalf("unit %d was computed %d times, and has the receipt %q, %v", unit, s.computed[unit], receipt.Report, receipt.Lost)
		}
	}
}

func (s *simulation) queued() (n int) {
	for _, t := range s.tasks {
		if t.state == "RUNNING" && !time.Now().Before(t.arrives) {
			n++
		}
	}
	return n
}

func (s *simulation) call(_ context.Context, program string, arguments ...string) (string, error) {
	for _, t := range s.tasks {
		if t.state == "RUNNING" && time.Since(t.arrives) > taskTime {
			s.work(t)
		}
	}
	last := arguments[len(arguments)-1]
	switch program {
	case "sbatch":
		count, _ := strconv.Atoi(strings.TrimPrefix(arguments[len(arguments)-3], "--array=0-"))
		return s.sbatch(count+1, last)
	case "squeue":
		if s.silent != nil && s.silent(time.Since(s.start)) {
			return "", errors.New("squeue failed: Unable to contact slurm controller (connect failure)")
		}
		var lines strings.Builder
		if !slices.Contains(arguments, queueFormat) { // the user's jobs of any name
			if s.others != nil && s.others(time.Since(s.start)) > 0 {
				return "77\n", nil
			}
			return "", nil
		}
		for _, t := range s.tasks {
			if !time.Now().Before(t.arrives) {
				reason := map[bool]string{false: "None", true: "launch failed requeued held"}[t.state == "PENDING"]
				fmt.Fprintf(&lines, "%s|%s|%d|%d|%s\n", t.state, reason, t.array, t.index, t.script)
			}
		}
		return lines.String(), nil
	case "scancel":
		for _, t := range s.tasks {
			if t.state == "RUNNING" && (strings.HasPrefix(last, "--") || last == strconv.Itoa(t.array)) ||
				slices.Contains(arguments, fmt.Sprint(t.array, "_", t.index)) {
				t.state = "CANCELLED"
				s.cancelled++
			}
		}
	}
	return "", nil
}

func (s *simulation) sbatch(count int, script string) (string, error) {
	s.calls++
	message, delay, taken := "", time.Duration(0), s.queued()
	if s.fault != nil {
		message, delay = s.fault(s.calls)
	}
	if s.others != nil {
		taken += s.others(time.Since(s.start))
	}
	if s.maxSubmit > 0 && taken+count > s.maxSubmit {
		message, delay = overQOS, never
	}
	if s.maxArray > 0 && count > s.maxArray {
		message, delay = "sbatch: error: Batch job submission failed: Invalid job array specification", never
	}
	for index := 0; index < count && delay != never; index++ {
		s.tasks = append(s.tasks, &simulatedTask{array: s.calls, index: index, script: script, state: "RUNNING", arrives: time.Now().Add(delay)})
		if s.held != nil && s.held(s.calls) {
			s.tasks[len(s.tasks)-1].state = "PENDING"
		}
	}
	s.mostQueued = max(s.mostQueued, s.queued())
	if message != "" {
		return "", errors.New(message)
	}
	return fmt.Sprintln(s.calls), nil
}

func (s *simulation) work(t *simulatedTask) {
	t.state = "FAILED"
	var lists [][]int
	text, _ := os.ReadFile(strings.TrimSuffix(t.script, ".sh") + ".json")
	if json.Unmarshal(text, &lists) != nil {
		return
	}
	j := job(filepath.Dir(t.script))
	for _, unit := range lists[t.index] {
		if s.kills != nil && s.kills(unit) {
			os.WriteFile(j.path(fmt.Sprintf("%d_%d.log", t.array, t.index)), []byte("starting\nIllegal instruction\n"), 0o666)
			return
		}
		s.computed[unit]++
		write := func() { os.WriteFile(j.receipt(unit), []byte(strconv.Itoa(unit)), 0o666) }
		if s.receiptsLag > 0 {
			time.AfterFunc(s.receiptsLag, write)
		} else {
			write()
		}
	}
	t.state = "COMPLETED"
}

func (s *simulation) want(what string, got, least, most int) {
	s.Helper()
	if got < least || got > most {
		s.Errorf("%s: %d, want %d to %d", what, got, least, most)
	}
}

func TestAFullQueue(t *testing.T) {
	simulate(t, "1,500 items under a limit of 100", func(s *simulation) {
		s.maxSubmit = 100
		s.completes(1500)
		s.want("tasks", len(s.tasks), 150, 150)
		s.want("calls of sbatch", s.calls, 2, 40)
		s.want("minutes", int(time.Since(s.start).Minutes()), 2, 3)
	})
	simulate(t, "other jobs take all the room for an hour", func(s *simulation) {
		s.maxSubmit = 100
		s.others = func(since time.Duration) int { return 100 * max(0, 1-int(since.Hours())) }
		s.completes(1500)
		s.want("calls of sbatch", s.calls, 2, 110)
		s.want("the most in the queue", s.mostQueued, 100, 100)
	})
	simulate(t, "the default bound", func(s *simulation) {
		s.config.ItemsPerTask = 1
		s.completes(500)
		s.want("the most in the queue", s.mostQueued, 200, 200)
	})
	simulate(t, "a throttle", func(s *simulation) {
		s.config.MaxTasks = 7
		s.completes(300)
		s.want("the most in the queue", s.mostQueued, 7, 7)
	})
	simulate(t, "a MaxArraySize that scontrol does not tell", func(s *simulation) {
		s.maxArray = 11
		s.completes(300)
		s.want("calls of sbatch", s.calls, 3, 7)
	})
}

func TestAFailedSbatch(t *testing.T) {
	failsOnce := func(at int, message string, arrivesAfter time.Duration) func(int) (string, time.Duration) {
		return func(call int) (string, time.Duration) {
			if call == at {
				return message, arrivesAfter
			}
			return "", 0
		}
	}
	for name, c := range map[string]struct {
		arrivesAfter     time.Duration
		tasks, cancelled int
	}{"never arrives": {never, 4, 0}, "has arrived": {0, 4, 0}, "arrives after it was sent again": {20 * time.Second, 8, 4}} {
		simulate(t, "its array "+name, func(s *simulation) {
			s.fault = failsOnce(1, timedOut, c.arrivesAfter)
			s.completes(8)
			s.want("tasks", len(s.tasks), c.tasks, c.tasks)
			s.want("cancelled tasks", s.cancelled, c.cancelled, c.cancelled)
		})
	}
	simulate(t, "nothing is sent again until squeue answers", func(s *simulation) {
		s.fault, s.silent = failsOnce(1, timedOut, 0), func(since time.Duration) bool { return since < 50*time.Second }
		s.completes(8)
		s.want("calls of sbatch", s.calls, 1, 1)
	})
	simulate(t, "an unknown fault passes, once an array was taken", func(s *simulation) {
		s.config.MaxTasks, s.fault = 2, failsOnce(2, "the site's filter is being updated", never)
		s.completes(8)
	})
	simulate(t, "a refusal of the settings ends the run at once", func(s *simulation) {
		s.fault = failsOnce(1, strings.Replace(overQOS, "MaxSubmitJobPerUser", "MaxWallDurationPerJob", 1), never)
		if _, err := s.execute(8); err == nil || !strings.Contains(err.Error(), "QOSMaxWall") || time.Since(s.start) > 0 {
			s.Errorf("after %v: %v", time.Since(s.start), err)
		}
	})
	simulate(t, "a fault that lasts ends the run", func(s *simulation) {
		s.fault = func(int) (string, time.Duration) { return timedOut, never }
		if _, err := s.execute(8); err == nil || err.Error() != timedOut {
			s.Error(err)
		}
		s.want("minutes", int(time.Since(s.start).Minutes()), 10, 12)
	})
	simulate(t, "a controller that stays silent costs no queued task", func(s *simulation) {
		s.kills, s.silent = func(int) bool { return true }, func(time.Duration) bool { return true }
		s.fault = func(int) (string, time.Duration) { return "", time.Hour }
		if _, err := s.execute(8); err == nil || !strings.Contains(err.Error(), "the same command takes them over") {
			s.Error(err)
		}
		s.want("cancelled tasks", s.cancelled, 0, 0)
	})
}

func TestWorkersThatDie(t *testing.T) {
	simulate(t, "all of 10,000", func(s *simulation) {
		s.kills = func(int) bool { return true }
		receipts, err := s.execute(10_000)
		s.want("tasks", len(s.tasks), mostTasks+probeCount, mostTasks+probeCount)
		unexplained := func(r pipeline.Receipt) bool {
			return r.Lost == nil || !strings.Contains(r.Lost.Error(), `ends with "Illegal instruction"`)
		}
		if err != nil || len(receipts) != 10_000 || slices.ContainsFunc(receipts, unexplained) {
			s.Errorf("%v, %v", err, receipts[:1])
		}
	})
	simulate(t, "all for a while", func(s *simulation) {
		s.kills = func(int) bool { return time.Since(s.start) < 100*time.Second }
		s.completes(400)
	})
	for name, kills := range map[string]func(int) bool{
		"the first item of every task": func(unit int) bool { return unit%10 == 0 },
		"the first half of the batch":  func(unit int) bool { return unit < 200 },
		"the last half of the batch":   func(unit int) bool { return unit >= 200 },
	} {
		simulate(t, name, func(s *simulation) {
			s.config.MaxTasks, s.kills = 15, kills
			s.completes(400)
		})
	}
}

func TestReceiptsThatShowLateAreWaitedFor(t *testing.T) {
	simulate(t, "a minute", func(s *simulation) {
		s.receiptsLag = time.Minute
		s.completes(8)
		s.want("tasks", len(s.tasks), 4, 4)
	})
}

func TestWaitsThatWouldNeverEnd(t *testing.T) {
	for limit, minutes := range map[string]int{"QOSMaxSubmitJobPerUserLimit": 0, "AssocGrpSubmitJobsLimit": 10} {
		simulate(t, limit+" is zero", func(s *simulation) {
			s.fault = func(int) (string, time.Duration) { return "sbatch: error: " + limit, never }
			if _, err := s.execute(8); err == nil ||
				!strings.Contains(err.Error(), limit+"\nthe limit refuses even one task") {
				s.Error(err)
			}
			s.want("minutes", int(time.Since(s.start).Minutes()), minutes, minutes+minutes/5)
		})
	}
	simulate(t, "other jobs never make room", func(s *simulation) {
		s.maxSubmit, s.others = 1, func(time.Duration) int { return 1 }
		if _, err := s.execute(1); err == nil || !strings.Contains(err.Error(), "in a day") {
			s.Error(err)
		}
	})
	simulate(t, "the first tasks fail to launch", func(s *simulation) {
		s.held = func(array int) bool { return array == 1 }
		s.completes(8)
		s.want("cancelled tasks", s.cancelled, 4, 4)
	})
	simulate(t, "every task fails to launch", func(s *simulation) {
		s.held = func(int) bool { return true }
		receipts, err := s.execute(8)
		if err != nil || !strings.Contains(fmt.Sprint(receipts[0].Lost), `"launch failed requeued held"`) {
			s.Errorf("%v, %v", err, receipts)
		}
	})
}
