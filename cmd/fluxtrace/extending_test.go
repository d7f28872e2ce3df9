package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"fluxtrace/internal/testenv"
)

// TestExtending builds the program with the stage and the circuit of docs/extending.md, and runs that page's recipe.
func TestExtending(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("go"); err != nil {
		testenv.Missing(t, "go is not on the PATH")
	}
	w, repo := newWorkspace(t, "work"), testenv.Repo(t, ".")
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(repo, name))
		w.must(err)
		return string(text)
	}
	write := func(name, text string) string {
		w.must(os.WriteFile(w.path(name), []byte(text), 0o666))
		return w.path(name)
	}
	sources := map[string]string{
		"stages/kinds.go":  strings.Replace(read("stages/kinds.go"), "return []*pipeline.Kind{", "return []*pipeline.Kind{shiftKind,", 1),
		"physics/model.go": strings.Replace(read("physics/model.go"), "return []Model{", "return []Model{harmonicTransmon,", 1),
	}
	for _, block := range codeBlocks(read("docs/extending.md")) {
		if name, isSource := block.mark("source"); isSource {
			sources[name] = block.text
		} else if block.language == "yaml" {
			write("shown.yaml", block.text)
		}
	}
	var overlay struct{ Replace map[string]string }
	overlay.Replace = map[string]string{}
	for name, text := range sources {
		overlay.Replace[filepath.Join(repo, name)] = write(filepath.Base(name), text)
	}
	listing, err := json.Marshal(overlay)
	w.must(err)
	build := exec.Command("go", "build", "-overlay", write("overlay.json", string(listing)), "-o", w.path("extended.exe"), "./cmd/fluxtrace")
	build.Dir = repo
	for _, cmd := range []*exec.Cmd{build, w.command(w.path("extended.exe"), "run", "shown.yaml", "--cache", "cache")} {
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", cmd, err, output)
		}
	}
}
