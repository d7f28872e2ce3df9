// Package testenv finds what tests need from outside the repository.
//
// On a machine with only Go, such tests skip and say why. Under .ci/run they must run, so there they fail instead.
// Only the measured data are optional there, since no installer can supply them.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

const (
	// SharedVariable names the folder that holds public/, other people's measurements.
	SharedVariable = "FLUXTRACE_SHARED"
	// StrictVariable, when set, turns a skip for a missing program or file into a failure.
	StrictVariable = "FLUXTRACE_TEST_ALL"
	// PythonVariable names a Python that has NumPy, SciPy and h5py.
	PythonVariable = "FLUXTRACE_PYTHON"
)

// Strict reports whether a test that lacks something must fail.
func Strict() bool { return os.Getenv(StrictVariable) != "" }

// Missing ends a test that lacks something, for the reason given.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if Strict() {
		t.Fatalf("%s (and %s is set, so the test may not skip)", reason, StrictVariable)
	}
	t.Skip(reason)
}

// Shared returns the path of a file in the shared data, such as "public/qibocal/transmon-arc.npz".
func Shared(t testing.TB, name string) string {
	t.Helper()
	folder := os.Getenv(SharedVariable)
	if folder == "" {
		t.Skip("needs the public data: set " + SharedVariable + " to the folder that holds public/")
	}
	path := filepath.Join(folder, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(t, "needs the public data: "+err.Error())
	}
	return path
}

// Repo returns the path of a file in the repository, such as "testdata/reference/levels.json".
func Repo(t testing.TB, name string) string {
	t.Helper()
	folder, err := os.Getwd()
	if _, source, _, ok := runtime.Caller(0); ok && filepath.IsAbs(source) {
		folder, err = filepath.Dir(source), nil
	}
	for err == nil {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return filepath.Join(folder, filepath.FromSlash(name))
		}
		if folder == filepath.Dir(folder) {
			break
		}
		folder = filepath.Dir(folder)
	}
	t.Fatal("cannot find the repository's root")
	return ""
}

// Python returns an interpreter that can import the modules named.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	python := os.Getenv(PythonVariable)
	if python == "" {
		python = "/usr/bin/python3"
	}
	for _, module := range append([]string{"sys"}, modules...) {
		if exec.Command(python, "-c", "import "+module).Run() != nil {
			Missing(t, "needs a Python with the module "+module+": set "+PythonVariable)
		}
	}
	return python
}
