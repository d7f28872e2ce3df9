package main

import (
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"fluxtrace/internal/kernels"
	"fluxtrace/internal/testenv"
)

// startSlurm starts a private one-node cluster, and returns the environment that points to it and to no other.
// settings are further lines of slurm.conf.
func startSlurm(t *testing.T, settings ...string) []string {
	for _, program := range []string{"sbatch", "ss", "/usr/sbin/slurmctld", "/usr/sbin/slurmd", "/usr/sbin/munged"} {
		if _, err := exec.LookPath(program); err != nil || runtime.GOOS != "linux" {
			testenv.Missing(t, "needs Debian's slurmctld, slurmd, slurm-client, munge and iproute2")
		}
	}
	// A socket's path must be short, and t.TempDir's may not be.
	folder, err := os.MkdirTemp("", "slurm-")
	if err != nil {
		t.Fatal(err)
	}
	node := func(action string) {
		if output, err := exec.Command(testenv.Repo(t, "scripts/slurm-node.sh"), append([]string{action, folder}, settings...)...).CombinedOutput(); err != nil {
			t.Fatalf("cannot %s Slurm: %v\n%s", action, err, output)
		}
	}
	t.Cleanup(func() {
		node("stop")
		os.RemoveAll(folder)
	})
	node("start")
	return []string{"SLURM_CONF=" + filepath.Join(folder, "slurm.conf"), slurmConfigVariable + "=" + os.DevNull}
}

func (w *workspace) slurm(program string, args ...string) string {
	w.Helper()
	output, err := w.command(program, args...).CombinedOutput()
	if err != nil {
		w.Fatalf("%s: %v\n%s", program, err, output)
	}
	return strings.TrimSpace(string(output))
}

func (w *workspace) queued(args ...string) []string {
	return strings.Fields(w.slurm("squeue", append([]string{"--noheader", "--array", "--format=%i"}, args...)...))
}

func (w *workspace) logHas(p *process, want string) {
	w.Helper()
	if !strings.Contains(p.stderr.String(), want) {
		w.Errorf("the log lacks %q:\n%s", want, &p.stderr)
	}
}

func (w *workspace) matchesLocal(args ...string) {
	w.Helper()
	w.finish(w.start("own", "local", args...), 0)
	w.compare("out", w.results("local"), true)
	if left := w.matching("cache/jobs/*"); left != nil {
		w.Errorf("left behind: %v", left)
	}
}

// wrapSbatch puts a shell script in the place of sbatch, which it may call as $SBATCH.
func (w *workspace) wrapSbatch(script string) {
	real, err := exec.LookPath("sbatch")
	w.must(err)
	folder := w.TempDir()
	w.must(os.WriteFile(filepath.Join(folder, "sbatch"), []byte("#!/bin/sh\n"+script), 0o777))
	w.env = append(w.env, "SBATCH="+real, "PATH="+folder+string(filepath.ListSeparator)+os.Getenv("PATH"))
}

const onSlurm, held, stagesPerItem = "--executor=slurm", "--slurm-flag=--hold", 6

// Tasks that have ended count against MaxJobCount until the controller forgets them, which takes it some seconds.
func TestSlurmWithAFullQueue(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, "work")
	w.env = append(w.env, startSlurm(t, "MaxJobCount=4", "MinJobAge=2")...)
	p := w.start("cache", "out", onSlurm, seeds(5), "--slurm-items-per-task=1")
	if ran := w.finish(p, 0); ran != 5*stagesPerItem {
		w.Errorf("%d stages ran", ran)
	}
	w.logHas(p, "the queue is full")
	w.matchesLocal(seeds(5))
}

// When a node's prolog fails, Slurm drains the node and holds the task until someone releases it.
func TestSlurmWithATaskThatFailsToLaunch(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, "work")
	prolog, failed := w.path("prolog"), w.path("failed")
	w.must(os.WriteFile(prolog, []byte("#!/bin/sh\n! /bin/mkdir '"+failed+"'\n"), 0o777))
	w.env = append(w.env, startSlurm(t, "Prolog="+prolog)...)
	p := w.start("cache", "out", onSlurm, seeds(1))
	w.await("the drained node", func() bool { return w.slurm("sinfo", "--noheader", "--format=%T") == "drained" })
	w.slurm("scontrol", "update", "NodeName=node", "State=RESUME")
	if ran := w.finish(p, 0); ran != stagesPerItem {
		w.Errorf("%d stages ran", ran)
	}
	w.logHas(p, "launch failed requeued held")
}

func TestSlurm(t *testing.T) {
	t.Parallel()
	cluster := startSlurm(t)
	test := func(name string, body func(w *workspace)) {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t, `it's a "folder" $HOME; 100%j`)
			w.env = append(w.env, cluster...)
			body(w)
			w.await("an empty queue", func() bool { return len(w.queued()) == 0 })
		})
	}

	test("results equal a local run's, over several arrays", func(w *workspace) {
		w.must(os.WriteFile(w.path("slurm.yaml"), []byte("partition: absent\ntime: 5\nmemory: 100M\nitems_per_task: 1\n"), 0o666))
		p := w.start("cache", "out", onSlurm, seeds(5), "--slurm-config=slurm.yaml", "--slurm-partition=test")
		if ran := w.finish(p, 0); ran != 5*stagesPerItem {
			w.Errorf("%d stages ran", ran)
		}
		w.logHas(p, "tasks=4")
		w.logHas(p, "tasks=1")
		p = w.start("cache", "out", onSlurm, seeds(6), "--slurm-time=7")
		if ran := w.finish(p, 0); ran != stagesPerItem {
			w.Errorf("%d stages ran for one more item", ran)
		}
		w.logHas(p, "items=1")
		w.matchesLocal(seeds(6))
	})

	test("a chip's qubits go to the nodes, and are gathered here", func(w *workspace) {
		w.must(newSimulatedChip().write(w.dir, 1))
		w.must(os.WriteFile(w.path("batch.yaml"), []byte(chipRecipe), 0o666))
		p := w.start("cache", "out", onSlurm)
		w.finish(p, 0)
		w.logHas(p, "items=3")
		w.matchesLocal()
	})

	test("a list of scans gives a local run's results", func(w *workspace) {
		w.must(os.WriteFile(w.path("batch.yaml"), []byte(jointBatch), 0o666))
		w.finish(w.start("cache", "out", onSlurm), 0)
		w.matchesLocal()
	})

	test("a task cancelled midway is submitted again", func(w *workspace) {
		const items = 60
		p := w.start("cache", "out", onSlurm, seeds(items), "--slurm-items-per-task=60")
		var running []string
		w.await("the task", func() bool { running = w.queued(); return len(running) > 0 })
		w.await("a first receipt", func() bool { return w.matching("cache/jobs/*/*.receipt") != nil })
		w.slurm("scancel", running[0])
		w.finish(p, 0)
		w.logHas(p, "retry 1 of 3")
		w.matchesLocal(seeds(items))
	})

	// systemd ends a login session with SIGTERM, and SIGHUP straight after it.
	for name, signals := range map[string][]os.Signal{
		"kill -9": {os.Kill}, "a lost terminal": {syscall.SIGHUP}, "a logout": {syscall.SIGTERM, syscall.SIGHUP},
	} {
		test("after "+name+" the jobs go on and are taken over", func(w *workspace) {
			if signal.Ignored(syscall.SIGHUP) {
				// Under nohup the program would inherit that SIGHUP is ignored, unless the tests handle it.
				signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
			}
			p := w.start("cache", "out", onSlurm, held)
			w.await("the tasks", func() bool { return len(w.queued()) == 3 })
			for _, sent := range signals {
				w.must(p.Process.Signal(sent))
				time.Sleep(100 * time.Millisecond) // long enough for a prompt scancel
			}
			p.Wait()
			tasks := w.queued()
			if len(tasks) != 3 {
				w.Fatalf("the queue holds %v", tasks)
			}
			w.slurm("scancel", tasks[0])
			p = w.start("cache", "out", onSlurm)
			w.slurm("scontrol", "release", tasks[1]+","+tasks[2])
			if ran := w.finish(p, 0); ran != stagesPerItem {
				w.Errorf("%d stages ran, though one item was missing", ran)
			}
			w.logHas(p, "items=1")
			w.matchesLocal()
		})
	}

	for name, sent := range map[string]os.Signal{"Ctrl-C": os.Interrupt, "SIGTERM": syscall.SIGTERM} {
		test(name+" cancels our jobs and no others", func(w *workspace) {
			other := w.slurm("sbatch", "--parsable", "--hold", "--job-name=fluxtrace", "--output=/dev/null", "--wrap=true")
			p := w.start("cache", "out", onSlurm, held)
			w.await("the tasks", func() bool { return len(w.queued()) == 4 })
			w.must(p.Process.Signal(sent))
			w.finish(p, exitInterrupted)
			if left := w.queued(); len(left) != 1 || left[0] != other {
				w.Errorf("the queue holds %v, want only %s", left, other)
			}
			w.slurm("scancel", other)
		})
	}

	test("an array that arrives though sbatch timed out is not sent twice", func(w *workspace) {
		// The controller stands still during the second call, and reads the request once sbatch has given up.
		w.wrapSbatch(`echo >> calls
			[ $(wc -l < calls) = 2 ] || exec "$SBATCH" "$@"
			controller=$(cat "$(dirname "$SLURM_CONF")/slurmctld.pid")
			{ cat "$SLURM_CONF"; echo MessageTimeout=1; } > impatient.conf
			kill -STOP $controller
			trap "kill -CONT $controller" EXIT
			SLURM_CONF=$PWD/impatient.conf "$SBATCH" "$@"`)
		p := w.start("cache", "out", onSlurm, seeds(6), "--slurm-items-per-task=1")
		w.finish(p, 0)
		w.logHas(p, "Socket timed out")
		w.logHas(p, "tasks=2")
		if calls, _ := os.ReadFile(w.path("calls")); len(calls) != 2 {
			w.Errorf("sbatch was called %d times for two arrays:\n%s", len(calls), &p.stderr)
		}
		w.matchesLocal(seeds(6))
	})

	test("an array that arrives after it was sent again is cancelled", func(w *workspace) {
		w.wrapSbatch(`echo >> calls
			if [ $(wc -l < calls) = 1 ]; then
				printf '%s\0' "$@" | sed -z '$d' > arguments
				eval cp \"\${$#}\" late.sh
				echo "sbatch: error: Batch job submission failed: Socket timed out on send/recv operation" >&2
				exit 1
			fi
			printf late.sh | cat arguments - | xargs -0 "$SBATCH" > late && exec "$SBATCH" "$@"`)
		p := w.start("cache", "out", onSlurm, held, seeds(1))
		var tasks []string
		w.await("the late array to come and go", func() bool {
			late, _ := os.ReadFile(w.path("late"))
			tasks = w.queued()
			return len(late) > 0 && len(tasks) == 1 && tasks[0] != strings.TrimSpace(string(late))+"_0"
		})
		w.slurm("scontrol", "release", tasks[0])
		w.finish(p, 0)
		w.matchesLocal(seeds(1))
	})

	test("a throttle holds tasks back", func(w *workspace) {
		p := w.start("cache", "out", onSlurm, held, "--slurm-max-tasks=2")
		released := map[string]bool{}
		w.await("three tasks", func() bool {
			tasks := w.queued()
			if len(tasks) > 2 {
				w.Fatalf("the queue holds %v", tasks)
			}
			for _, task := range tasks {
				if !released[task] {
					released[task] = true
					w.slurm("scontrol", "release", task)
				}
			}
			return len(released) == 3
		})
		w.finish(p, 0)
		w.matchesLocal()
	})

	test("workers get the kernels and the home folder where no environment is exported", func(w *workspace) {
		w.must(os.WriteFile(w.path("batch.yaml"), []byte(`{version: 1, foreach: {n: [1]}, stages: {p: {use: load-points, path: "~/${n}.csv"}}}`), 0o666))
		w.must(os.WriteFile(w.path("1.csv"), []byte("bias,frequency (GHz),line\n0,5,0->1\n0.1,4.9,0->1\n"), 0o666))
		w.env = append(w.env, "SBATCH_EXPORT=NONE", kernels.Variable+"=plain", "HOME="+w.dir)
		if ran := w.finish(w.start("cache", "out", onSlurm, "--slurm-retries=0"), 0); ran != 1 {
			w.Errorf("%d stages ran", ran)
		}
	})

	test("a batch stops early when every worker dies", func(w *workspace) {
		w.wrapSbatch(`eval script=\${$#}
			printf '#!/bin/sh\necho >> deaths; echo Illegal instruction; exit 132\n' > "$script"
			exec "$SBATCH" "$@"`)
		p := w.start("cache", "out", onSlurm, seeds(100), "--slurm-items-per-task=1", "--slurm-max-tasks=10")
		if ran := w.finish(p, exitFailed); ran != 0 {
			w.Errorf("%d stages ran", ran)
		}
		w.logHas(p, `which ends with "Illegal instruction"`)
		// Ten deaths raise the suspicion, nine more tasks may be in the queue by then, and eight probes follow.
		if deaths, _ := os.ReadFile(w.path("deaths")); len(deaths) < 18 || len(deaths) > 27 {
			w.Errorf("%d tasks ran", len(deaths))
		}
	})

	test("retries are bounded, and nothing is computed on the submitter", func(w *workspace) {
		p := w.start("cache", "out", onSlurm, held, seeds(1), "--slurm-retries=1")
		for range 2 {
			w.await("the task", func() bool { return len(w.queued()) == 1 })
			w.slurm("scancel", w.queued()[0])
		}
		if ran := w.finish(p, exitFailed); ran != 0 {
			w.Errorf("%d stages ran", ran)
		}
		w.logHas(p, "ended without a result 2 times")
	})

	test("a failed stage is a result, and a refusal is shown", func(w *workspace) {
		p := w.start("cache", "out", onSlurm, seeds(1), "--set=groups.rules.0.when=length < 0")
		w.finish(p, exitFailed)
		w.logHas(p, `stage "groups"`)
		if strings.Contains(p.stderr.String(), "retry") {
			w.Errorf("a failed stage was retried:\n%s", &p.stderr)
		}
		p = w.start("cache", "out", onSlurm, "--slurm-partition=absent")
		p.Wait()
		w.logHas(p, "invalid partition")
	})
}
