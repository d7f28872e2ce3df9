package main

import (
	"os"
	"strings"
	"testing"

	"fluxtrace/internal/testenv"
)

// limited runs the program under a ulimit, such as "-v 2500000", and returns what it printed.
func (w *workspace) limited(ulimit string, code int, args ...string) string {
	w.Helper()
	cmd := w.command("sh", append([]string{"-c", "ulimit " + ulimit + `; exec fluxtrace "$@"`, "sh"}, args...)...)
	// Each thread takes address space, and with the C library a heap of its own.
	cmd.Env = append(cmd.Env, "GOMAXPROCS=2", "MALLOC_ARENA_MAX=1")
	output, _ := cmd.CombinedOutput()
	if cmd.ProcessState.ExitCode() != code || strings.Contains(string(output), "goroutine ") {
		w.Fatalf("exit code %d, want %d:\n%.2000s", cmd.ProcessState.ExitCode(), code, output)
	}
	return string(output)
}

func (w *workspace) has(output string, wants ...string) {
	w.Helper()
	for _, want := range wants {
		if !strings.Contains(output, want) {
			w.Errorf("the output lacks %q:\n%s", want, output)
		}
	}
}

func TestAStoppedSweepThatIsTooLargeFailsAlone(t *testing.T) {
	w := newWorkspace(t, "work")
	const write = `
import h5py, numpy as np
for name, biases, frequencies, traces in [("a", 40, 50, 40), ("b", 15000, 14000, 5), ("c", 41, 50, 41)]:
    with h5py.File(name + ".h5", "w") as f:
        f["bias"], f["frequency"] = np.linspace(-1, 1, biases), np.linspace(4e9, 5e9, frequencies)
        signal = f.create_dataset("signal", (biases, frequencies), "f8", chunks=(1, frequencies))
        signal[:traces] = np.random.default_rng(1).normal(size=(traces, frequencies))
`
	w.must(w.command(testenv.Python(t, "h5py"), "-c", write).Run())
	w.must(os.WriteFile(w.path("batch.yaml"), []byte(`{version: 1, foreach: {data: "*.h5"}, stages: {map: {use: load, path: "${data}"}}}`), 0o666))
	w.has(w.limited("-v 2500000", exitFailed, "run", "batch.yaml", "--cache=cache"),
		"3 items: 2 ok, 1 failed", "data=b.h5: ", "there is not enough memory: it needs about 1602 MiB more, and ulimit leaves")
	w.has(w.limited("-v 2500000", exitFailed, "init", "b.h5", "--model=transmon"), "there is not enough memory")
}

// The map of 4,000 biases takes 122 MiB, and that of 60,000 takes 1,831 MiB.
func TestEachStageIsHeldToTheMemoryThatIsLeft(t *testing.T) {
	w := newWorkspace(t, "work")
	recipe := strings.NewReplacer("{seed: [1, 2, 3]}", "{biases: [41, 4000, 60000, 42]}", "${seed}", "1", "frequencies: 120", "frequencies: 4000",
		"fwhm: 30 MHz", "fwhm: 1 MHz").Replace(simulatedBatch)
	w.must(os.WriteFile(w.path("batch.yaml"), []byte(recipe), 0o666))
	run := []string{"run", "batch.yaml", "filtered", "--cache=cache", "--plots=none"}
	w.has(w.limited("-d 450000", exitFailed, run...), "4 items: 2 ok, 2 failed",
		`stage "filtered": there is not enough memory`, `stage "spectrum": there is not enough memory: it needs about 1831 MiB`)
	w.has(w.limited("-d 1000000", exitFailed, run...), "4 items: 3 ok, 1 failed")
}
