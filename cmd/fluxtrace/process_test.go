package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"fluxtrace/pipeline/cache"
)

// simulatedBatch traces a simulated arc for each of a list of seeds.
const simulatedBatch = `version: 1
vars: {biases: 41, frequencies: 120}
foreach: {seed: [1, 2, 3]}
stages:
  spectrum:
    use: simulate
    model: transmon
    params: {EJ: 15, EC: 0.2, bias_zero: 0, period: 1}
    truncation: {charge: 12}
    lines: [0->1]
    bias: {from: -0.2, to: 0.2, count: "${biases}"}
    frequency: {from: 4.0, to: 4.9, count: "${frequencies}"}
    fwhm: 30 MHz
    noise: 0.05
    seed: ${seed}
  filtered: {use: sato-filter, from: spectrum, lines: ridge, scales: [2]}
  contours: {use: contour, from: filtered, height: 0.3, min_length: 20}
  groups: {use: assign-by-rule, from: contours, rules: [{line: 0->1, when: length >= 20}]}
  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
`

// jointBatch fits a scan that all items share together with one whose flux has moved by each item's own amount.
const jointBatch = `version: 1
foreach: {moved: [0.02, 0.05]}
stages:
  wide: {use: levels, model: transmon, params: {EJ: 15, EC: 0.2}, lines: [0->1, 1->2], bias: {from: -0.3, to: 0.3, count: 11}}
  zoom: {use: levels, model: transmon, params: {EJ: 15, EC: 0.2, bias_zero: "${moved}"}, lines: [0->1], bias: {from: -0.1, to: 0.1, count: 11}}
  fit: {use: fit-circuit, from: [wide, zoom], model: transmon, per_scan: [bias_zero], params: {EJ: 14, EC: 0.21, bias_zero: 0.01}}
expect:
  - abs(fit.scans[1].params.bias_zero.value - ${moved}) < 1e-6
`

func TestABatchOfJointFitsComputesASharedScanOnce(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t, "work")
	w.must(os.WriteFile(w.path("batch.yaml"), []byte(jointBatch), 0o666))
	if ran := w.finish(w.start("cache", "out"), 0); ran != 5 {
		t.Errorf("%d stages ran", ran)
	}
}

// A workspace is a folder with batch.yaml, in which the program runs as a process of its own.
type workspace struct {
	*testing.T
	dir string
	env []string
}

func newWorkspace(t *testing.T, name string) *workspace {
	w := &workspace{T: t, dir: filepath.Join(t.TempDir(), name), env: []string{"GORACE=atexit_sleep_ms=0"}}
	w.must(os.MkdirAll(w.dir, 0o777))
	w.must(os.WriteFile(w.path("batch.yaml"), []byte(simulatedBatch), 0o666))
	return w
}

func (w *workspace) must(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

func (w *workspace) path(name string) string { return filepath.Join(w.dir, name) }

func (w *workspace) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Env = w.dir, append(os.Environ(), w.env...)
	return cmd
}

// A process is one run of batch.yaml.
type process struct {
	*exec.Cmd
	stdout, stderr bytes.Buffer
}

func (w *workspace) start(cache, out string, args ...string) *process {
	w.Helper()
	p := &process{Cmd: w.command("fluxtrace", append([]string{"run", "batch.yaml", "--json", "--plots", "none", "--cache", cache, "--out", out}, args...)...)}
	p.Stdout, p.Stderr = &p.stdout, &p.stderr
	w.must(p.Start())
	w.Cleanup(func() { p.Process.Kill() })
	return p
}

// finish waits for the exit code, and returns how many stages ran.
func (w *workspace) finish(p *process, code int) (ran int) {
	w.Helper()
	if p.Wait(); p.ProcessState.ExitCode() != code {
		w.Fatalf("exit code %d, want %d:\n%s", p.ProcessState.ExitCode(), code, &p.stderr)
	}
	if code != exitInterrupted && !json.Valid(p.stdout.Bytes()) {
		w.Fatalf("no JSON: %s", &p.stdout)
	}
	return strings.Count(p.stdout.String(), `"status":"ran"`)
}

func (w *workspace) await(what string, happened func() bool) {
	w.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !happened(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			w.Fatal("gave up waiting for " + what)
		}
	}
}

// matching lists the files that match a pattern within the workspace, whose own name may hold anything.
func (w *workspace) matching(pattern string) []string {
	names, _ := fs.Glob(os.DirFS(w.dir), pattern)
	return names
}

// results reads a folder's results. Reports also tell of statuses and times, so they are left out.
func (w *workspace) results(out string) map[string]string {
	files := map[string]string{}
	for _, name := range append(w.matching(out+"/*/[a-z]*"), w.matching(out+"/*.csv")...) {
		if content, err := os.ReadFile(w.path(name)); filepath.Ext(name) != ".html" {
			w.must(err)
			files[strings.TrimPrefix(name, out)] = string(content)
		}
	}
	return files
}

// compare wants each file in out to be right, and if whole is set wants all to be there.
func (w *workspace) compare(out string, want map[string]string, whole bool) (files int) {
	w.Helper()
	got := w.results(out)
	for name, content := range got {
		if content != want[name] {
			w.Errorf("%s%s differs from an undisturbed local run", out, name)
		}
	}
	if whole && len(got) != len(want) {
		w.Errorf("%s has %d files, want %d", out, len(got), len(want))
	}
	return len(got)
}

// checkCache reads every entry from end to end.
func (w *workspace) checkCache(folder string) {
	w.Helper()
	store, err := cache.At(w.path(folder))
	w.must(err)
	for _, name := range w.matching(folder + "/entries-v1/*/[0-9a-f]*") {
		var key []byte
		fmt.Sscanf(filepath.Base(name), "%x", &key)
		if _, err := store.Get(w.Context(), cache.Key(key), nil); err != nil {
			w.Errorf("%s: %v", name, err)
		}
	}
}

func TestProcessesShareACacheAndAResultsFolder(t *testing.T) {
	w := newWorkspace(t, "work")
	w.finish(w.start("own", "alone", "--jobs", "1"), 0)
	processes := []*process{w.start("cache", "a"), w.start("cache", "a"), w.start("cache", "b", "--jobs", "5")}
	for _, p := range processes {
		w.finish(p, 0)
	}
	w.compare("a", w.results("alone"), true)
	w.compare("b", w.results("alone"), true)
	for _, name := range append(w.matching("alone/.fluxtrace-files"), w.matching("alone/*/.fluxtrace-files")...) {
		want, _ := os.ReadFile(w.path(name))
		if got, _ := os.ReadFile(w.path("b" + strings.TrimPrefix(name, "alone"))); !bytes.Equal(got, want) {
			t.Errorf("%s depends on the order of the work", name)
		}
	}
	if ran := w.finish(w.start("cache", "c"), 0); ran != 0 {
		t.Errorf("%d stages ran again", ran)
	}
}

func TestHundredKillsLeaveNothingWrongOrHalfWritten(t *testing.T) {
	w := newWorkspace(t, "work")
	w.finish(w.start("own", "clean"), 0)
	want := w.results("clean")
	random := rand.New(rand.NewPCG(1, 2))
	kills, partial := 0, 0
	for round := 0; kills < 100; round++ {
		if round > 1000 {
			t.Fatalf("only %d runs lived long enough to be killed", kills)
		}
		// Most rounds start with work to do. The others go on from what the last kills left.
		if round%3 != 2 {
			w.must(os.RemoveAll(w.path("cache")))
		}
		var pair sync.WaitGroup
		var processes []*process
		for _, out := range []string{"a", "b"} {
			w.must(os.RemoveAll(w.path(out)))
			p := w.start("cache", out)
			processes = append(processes, p)
			// Counting files, not time, spreads the kills over the run on a machine of any speed.
			after, pause := random.IntN(len(want)*3/4), time.Duration(random.IntN(3000))*time.Microsecond
			ended := make(chan struct{})
			pair.Go(func() { p.Wait(); close(ended) })
			pair.Go(func() {
				for len(w.matching(out+"/*/*")) <= after {
					select {
					case <-ended:
						return
					case <-time.After(time.Millisecond):
					}
				}
				time.Sleep(pause)
				p.Process.Kill()
			})
		}
		pair.Wait()
		for i, out := range []string{"a", "b"} {
			if strings.Contains(processes[i].stderr.String(), "damaged") {
				t.Errorf("a run met a damaged entry:\n%s", &processes[i].stderr)
			}
			if !processes[i].ProcessState.Success() {
				kills++
			}
			if files := w.compare(out, want, false); files > 0 && files < len(want) {
				partial++
			}
		}
		w.checkCache("cache")
	}
	if partial < 50 {
		t.Errorf("only %d kills came in the middle of a run", partial)
	}
	w.finish(w.start("cache", "a"), 0)
	w.compare("a", want, true)
}

// seeds is the --set that makes the batch so many items long.
func seeds(count int) string {
	list := "--set=seed=[1"
	for seed := 2; seed <= count; seed++ {
		list += fmt.Sprint(",", seed)
	}
	return list + "]"
}

func TestCtrlCKeepsTheFinishedStages(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows cannot send Ctrl-C to one process")
	}
	w := newWorkspace(t, "work")
	p := w.start("cache", "out", seeds(300))
	w.await("a first result", func() bool { return len(w.matching("out/1-*/points.json")) > 0 })
	w.must(p.Process.Signal(os.Interrupt))
	w.finish(p, exitInterrupted)
	w.checkCache("cache")
	if ran := w.finish(w.start("cache", "out", seeds(1)), 0); ran != 0 {
		t.Errorf("%d stages of the first item ran again", ran)
	}
}
