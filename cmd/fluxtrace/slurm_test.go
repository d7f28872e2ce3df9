package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"fluxtrace/internal/testenv"
)

// startSlurm starts a private one-node cluster, and returns the environment that points to it and to no other.
func startSlurm(t *testing.T) []string {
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
		if output, err := exec.Command(testenv.Repo(t, "scripts/slurm-node.sh"), action, folder).CombinedOutput(); err != nil {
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

func TestSlurm(t *testing.T) {
	cluster := startSlurm(t)
	const onSlurm, held, stagesPerItem = "--executor=slurm", "--slurm-flag=--hold", 6
	test := func(name string, body func(w *workspace)) {
		t.Run(name, func(t *testing.T) {
			w := newWorkspace(t, `it's a "folder" $HOME; 100%j`)
			w.env = append(w.env, cluster...)
			body(w)
			w.await("an empty queue", func() bool { return len(w.queued()) == 0 })
		})
	}
	matchesLocal := func(w *workspace, args ...string) {
		w.finish(w.start("own", "local", args...), 0)
		w.compare("out", w.results("local"), true)
		if left := w.matching("cache/jobs/*"); left != nil {
			w.Errorf("left behind: %v", left)
		}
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
		matchesLocal(w, seeds(6))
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
		matchesLocal(w, seeds(items))
	})

	test("a killed submitter is taken over", func(w *workspace) {
		p := w.start("cache", "out", onSlurm, held)
		w.await("the tasks", func() bool { return len(w.queued()) == 3 })
		w.must(p.Process.Kill())
		p.Wait()
		tasks := w.queued()
		w.slurm("scancel", tasks[0])
		p = w.start("cache", "out", onSlurm)
		w.slurm("scontrol", "release", tasks[1]+","+tasks[2])
		if ran := w.finish(p, 0); ran != stagesPerItem {
			w.Errorf("%d stages ran, though one item was missing", ran)
		}
		w.logHas(p, "items=1")
		matchesLocal(w)
	})

	test("Ctrl-C cancels our jobs and no others", func(w *workspace) {
		other := w.slurm("sbatch", "--parsable", "--hold", "--job-name=fluxtrace", "--output=/dev/null", "--wrap=true")
		p := w.start("cache", "out", onSlurm, held)
		w.await("the tasks", func() bool { return len(w.queued()) == 4 })
		w.must(p.Process.Signal(os.Interrupt))
		w.finish(p, exitInterrupted)
		if left := w.queued(); len(left) != 1 || left[0] != other {
			w.Errorf("the queue holds %v, want only %s", left, other)
		}
		w.slurm("scancel", other)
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
