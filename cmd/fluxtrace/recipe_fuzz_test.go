package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"fluxtrace/internal/testenv"
	"fluxtrace/pipeline"
	"fluxtrace/stages"
)

// FuzzRecipe reads recipes with the real stages. One must be taken, or refused in words that say where the fault is.
func FuzzRecipe(f *testing.F) {
	examples, _ := filepath.Glob(filepath.Join(testenv.Repo(f, "recipes"), "*.yaml"))
	for _, path := range examples {
		text, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(text), "")
	}
	f.Add(simulatedBatch, "groups.rules.0.where=abs(freq - 4.5) < 0.2")
	f.Add(`version: 1
vars: {start: {EJ: {value: 3 GHz, prior: 15%}, EC: {min: 0.5, max: 900 MHz}, EL: 0.1}}
stages:
  exact: &exact {use: levels, model: fluxonium, params: {EJ: 3, EC: 0.8, EL: 0.1}, bias: [0, 0.5], lines: [0->1, 0->2/2]}
  twin: {<<: *exact, bias: {from: 0, to: 1, count: 5}}
  fit: {use: fit-circuit, from: exact, model: fluxonium, params: "${start}", loss: huber}
expect: ["all(values(fit.params), .stderr < 1) || fit.params.EJ.value in 1..3"]
`, "fit.sigma=2 MHz")
	const name = "r.yaml"
	// An empty folder, so that the globs and tables which the fuzzer makes up find nothing in it.
	path := filepath.Join(f.TempDir(), name)
	f.Fuzz(func(t *testing.T, text, set string) {
		if strings.Contains(text, "foreach") && strings.ContainsAny(text+set, `/\`) {
			t.Skip("a path could lead out of the empty folder")
		}
		var sets []string
		if set != "" {
			sets = []string{set}
		}
		readOrRefuse(t, path, []byte(text), sets)
	})
}

func readOrRefuse(t *testing.T, path string, text []byte, sets []string) {
	_, err := pipeline.Parse(path, text, stages.Kinds(), sets)
	switch {
	case err == nil:
	case strings.Contains(err.Error(), "a fault in the program"):
		t.Errorf("%v: %v", sets, err)
	case !strings.HasPrefix(err.Error(), path) && !strings.HasPrefix(err.Error(), "--set "):
		t.Errorf("%v: the error names no place: %v", sets, err)
	}
}

// A fuzzer seldom keeps YAML valid. This puts odd values in the place of each setting of each kind of stage.
func TestEverySettingTakesOrRefusesOddValues(t *testing.T) {
	path := testenv.Repo(t, "schemas/generate/testdata/every-stage.yaml")
	text, err := os.ReadFile(path)
	var recipe struct{ Stages yaml.Node }
	if err == nil {
		err = yaml.Unmarshal(text, &recipe)
	}
	if err != nil || len(recipe.Stages.Content) == 0 {
		t.Fatal("found no stages:", err)
	}
	if _, err := pipeline.Parse(path, text, stages.Kinds(), nil); err != nil {
		t.Fatal("the recipe must be sound, or its own fault would hide the others:", err)
	}
	odd := []string{"null", "0", "-1", "1e300", "9223372036854775807", "''", "[]", "{}", "[null]", "[[], {}]"}
	var visit func(node *yaml.Node, setting string)
	visit = func(node *yaml.Node, setting string) {
		if strings.Count(setting, ".") > 1 {
			for _, value := range odd {
				readOrRefuse(t, path, text, []string{setting[1:] + "=" + value})
			}
		}
		for i, inner := range node.Content {
			if node.Kind == yaml.SequenceNode && i == 0 {
				visit(inner, setting+".0")
			} else if node.Kind == yaml.MappingNode && i%2 == 1 {
				visit(inner, setting+"."+node.Content[i-1].Value)
			}
		}
	}
	visit(&recipe.Stages, "")
}
