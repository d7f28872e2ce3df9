package main

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"fluxtrace/internal/kernels"
	"fluxtrace/internal/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"fluxtrace": main})
}

// TestScripts runs testdata/scripts/*.txtar. Besides testscript's own, a script has
//
//	$REPO                     the repository's root
//	$FLUXTRACE_CACHE          a cache of its own
//	shared                    sets $SHARED to the folder that holds public/, or skips the script as testenv does
//	exits N PROGRAM ARGS...   like exec, for a program that must end with exit code N
//	replace FILE OLD NEW      edits a file, which must hold OLD; \n stands for a line end
//	damage GLOB               flips a bit in the middle of each file that matches
//	chip SEED FACTOR          writes a simulated chip's recipe and scans, with its first EJ times FACTOR
func TestScripts(t *testing.T) {
	repo := testenv.Repo(t, ".")
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join(repo, "testdata", "scripts"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("REPO", repo)
			env.Setenv(cacheVariable, filepath.Join(env.WorkDir, ".cache"))
			env.Setenv(kernels.Variable, os.Getenv(kernels.Variable))
			// The race detector would otherwise sleep for a second as each command ends.
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			env.Values[scriptT{}] = env.T()
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"shared": scriptShared, "exits": scriptExits, "replace": scriptReplace, "damage": scriptDamage,
			"chip": scriptChip,
		},
	})
}

type scriptT struct{}

func scriptShared(ts *testscript.TestScript, _ bool, _ []string) {
	ts.Setenv("SHARED", filepath.Dir(testenv.Shared(ts.Value(scriptT{}).(testing.TB), "public")))
}

func scriptExits(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) < 2 {
		ts.Fatalf("usage: exits N PROGRAM ARGS...")
	}
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	code, err := 0, ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	ts.Check(err)
	if code != want {
		ts.Fatalf("exit code %d, want %d", code, want)
	}
	if strings.Contains(ts.ReadFile("stderr"), "goroutine ") {
		ts.Fatalf("a stack trace reached the user")
	}
}

func scriptReplace(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 3 {
		ts.Fatalf("usage: replace FILE OLD NEW")
	}
	text, old, with := ts.ReadFile(args[0]), strings.ReplaceAll(args[1], `\n`, "\n"), strings.ReplaceAll(args[2], `\n`, "\n")
	if !strings.Contains(text, old) {
		ts.Fatalf("%s does not hold %q", args[0], old)
	}
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(strings.ReplaceAll(text, old, with)), 0o666))
}

func scriptDamage(ts *testscript.TestScript, negated bool, args []string) {
	if negated || len(args) != 1 {
		ts.Fatalf("usage: damage GLOB")
	}
	names, err := fs.Glob(os.DirFS(ts.MkAbs(".")), args[0])
	if ts.Check(err); len(names) == 0 {
		ts.Fatalf("no file matches %s", args[0])
	}
	for _, name := range names {
		content := []byte(ts.ReadFile(name))
		content[len(content)/2] ^= 1
		ts.Check(os.WriteFile(ts.MkAbs(name), content, 0o666))
	}
}
