package main

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"fluxtrace/internal/schematest"
	"fluxtrace/internal/testenv"
	"fluxtrace/pipeline"
	"fluxtrace/pipeline/lock"
	"fluxtrace/stages"
)

const (
	root           = "../.."
	everyStage     = "testdata/every-stage.yaml"
	everyGathering = "testdata/every-gathering.yaml"
)

var generated = sync.OnceValues(func() (map[string][]byte, error) { return generate(root) })

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// fresh compiles a schema as the types have it now, so that stale files fail just one test.
func fresh(t *testing.T, name string) schematest.Schema {
	return schematest.Compile(t, must(generated())(t)["schemas/"+name+".schema.json"])
}

func TestFilesAreUpToDate(t *testing.T) {
	files := must(generated())(t)
	stale := leftOver(root, files)
	for name, want := range files {
		if got, _ := os.ReadFile(filepath.Join(root, name)); !bytes.Equal(got, want) {
			stale = append(stale, name)
		}
	}
	if slices.Sort(stale); stale != nil {
		t.Errorf("run `go generate ./schemas`; these are stale: %s", strings.Join(stale, ", "))
	}
}

func validateAll(t *testing.T, folder string, more ...string) {
	schema, paths := fresh(t, "recipe"), must(filepath.Glob(filepath.Join(folder, "*.yaml")))(t)
	if paths == nil {
		t.Fatal("no recipes in", folder)
	}
	for _, path := range append(paths, more...) {
		if err := schema.Check(must(os.ReadFile(path))(t)); err != nil {
			t.Errorf("%s: %v", path, err)
		}
	}
}

func TestExamplesValidate(t *testing.T) {
	validateAll(t, filepath.Join(root, "recipes"), everyStage, everyGathering)
}

func TestAcceptanceRecipesValidate(t *testing.T) {
	validateAll(t, testenv.Repo(t, "testdata/acceptance"))
}

func TestSchemaAndProgramAgree(t *testing.T) {
	schema, text := fresh(t, "recipe"), string(must(os.ReadFile(everyStage))(t))
	judge := func(good bool, edits [][2]string) {
		for _, edit := range edits {
			if !strings.Contains(text, edit[0]) {
				t.Fatalf("the recipe has no %q", edit[0])
			}
			edited := []byte(strings.Replace(text, edit[0], edit[1], 1))
			recipe, byProgram := pipeline.Parse(everyStage, edited, stages.Kinds(), nil)
			if byProgram == nil {
				_, byProgram = lock.ToleranceOf(recipe)
			}
			if bySchema := schema.Check(edited); (bySchema == nil) != good || (byProgram == nil) != good {
				t.Errorf("%q: the schema says %.300v, and the program says %v", edit[1], bySchema, byProgram)
			}
		}
	}
	judge(true, [][2]string{
		{"scales: [2]", "scales: auto"}, {"scales: [2]", "scales: 2"}, {"scales: [2]", "scales: [[1, 2], 3]"},
		{"min_length: auto", `min_length: 5, height: "${noise}", min_snr: "4"`},
		{"fwhm: 80 MHz", "fwhm: ${noise} ghz"}, {"fwhm: 80 MHz", "fwhm: 8e-2"},
		{"bias: [0, 0.1]", "bias: 0.1"}, {"bias: [0, 0.1]", `bias: {from: "${noise}", to: 1, count: 1e1}`},
		{"[0->1, 0->2]", "[0 -> 1, 0->2/2, q0n0->q0n1]"},
		{"EJ: 19,", "EJ: 19, bias_half: 0.5,"},
		{"from: points,", "from: points, truncation: [{charge: 9}, {charge: [12]}], loss: huber,"},
		{"{charge: [8, 12]}", "charge"}, {"{charge: [8, 12]}", "{charge: auto, EJ: [10, 20]}"},
		{"path: map.csv", "path: map.csv, select: {power: -20}, bias: 1"},
		{"stages:", "foreach: {noise: [0.1, 0.2]}\ncheck: {stderr: 0.1, ignore: [fit.rms]}\nexpect: [fit.rms < 1]\nstages:"},
	})
	judge(false, [][2]string{
		{"version: 1", "version: 2"}, {"version: 1", ""}, {"vars:", "variables:"}, {"  peaks:", "  the peaks:"},
		{"use: xor", "use: xo"}, {"use: xor, ", ""}, {", from: groups", ""}, {"use: precision", "use: precision, from: made"},
		{"min_length: auto", "min_lenght: auto"}, {"min_length: auto", "min_length: 2.5"}, {"min_length: auto", "height: tall"},
		{"fwhm: 80 MHz", "fwhm: 80 mA"}, {"    fwhm: 80 MHz\n", ""}, {"count: 160", "steps: 160"},
		{"[0->1, 0->2]", "[0-1]"}, {"[0->1, 0->2]", "0->1"}, {"model: rabi", "model: raby"},
		{"EJ: 19,", "EJ: 19, EL: 1,"}, {"g: 1.1", "g: 1.1, EJ: 1"}, {"prior: 5%", "priors: 5%"}, {"fixed: true", "fixed: maybe"},
		{"bias: [0, 0.3]", "bias: [0]"}, {", when: id == 0", ""}, {"from: regions", "from: regions, method: best"},
		{"stages:", "check: {stdev: 1}\nstages:"}, {"stages:", "expect: true\nstages:"},
	})
}

// offered returns the words that the program lists when it is given a name that it does not know.
func offered(err error) []string {
	if err == nil {
		return nil
	}
	_, words, found := strings.Cut(err.Error(), "; choose from ")
	if !found {
		return nil
	}
	return strings.Split(words, ", ")
}

func TestChoicesAreThePrograms(t *testing.T) {
	const nonsense = "zzzzzzzz"
	p, source := must(describeProgram(root))(t), must(os.ReadFile(everyStage))(t)
	var keys []string
	for _, f := range p.recipe.fields {
		keys = append(keys, f.key)
	}
	_, err := pipeline.Parse(everyStage, append([]byte(nonsense+": 1\n"), source...), stages.Kinds(), nil)
	if slices.Sort(keys); !slices.Equal(keys, offered(err)) {
		t.Errorf("program.go has the keys %q, but the program says: %v", keys, err)
	}
	for _, outcome := range must(ranEveryStage())(t) {
		s := p.stages[slices.IndexFunc(p.stages, func(s stage) bool { return s.Name == outcome.Kind })]
		for _, f := range s.settings.fields {
			// A unit may have any letter case, so it is no fixed word.
			if f.form != text || f.pattern != "" || strings.HasSuffix(f.key, "_unit") {
				continue
			}
			_, err := pipeline.Parse(everyStage, source, stages.Kinds(), []string{outcome.Name + "." + f.key + "=" + nonsense})
			if !slices.Equal(slices.Sorted(slices.Values(f.words)), offered(err)) {
				t.Errorf("forms.go gives %s of %s the words %q, but the program says: %v", f.key, s.Name, f.words, err)
			}
		}
	}
}

var ranEveryStage = sync.OnceValues(func() ([]*pipeline.StageOutcome, error) {
	recipe, err := pipeline.Load(everyStage, stages.Kinds(), nil)
	if err != nil {
		return nil, err
	}
	outcome, err := recipe.Run(context.Background(), pipeline.Options{})
	if err != nil {
		return nil, err
	}
	gathering, err := pipeline.Load(everyGathering, stages.Kinds(), nil)
	if err != nil {
		return nil, err
	}
	batch, err := gathering.Run(context.Background(), pipeline.Options{})
	if err != nil {
		return nil, err
	}
	return append(outcome.Items[0].Stages, batch.Gathered.Stages...), nil
})

func TestResultsValidate(t *testing.T) {
	missing := stages.Kinds()
	for _, s := range must(ranEveryStage())(t) {
		missing = slices.DeleteFunc(missing, func(kind *pipeline.Kind) bool { return kind.Name == s.Kind })
		schema := fresh(t, "results/"+s.Kind)
		if err := schema.Check(s.Result); err != nil {
			t.Errorf("%s: %s %v", s.Name, s.Error, err)
		}
		if schema.Check([]byte(`{"format_version": 1}`)) == nil {
			t.Errorf("%s: the schema takes an empty result", s.Name)
		}
	}
	for _, kind := range missing {
		t.Errorf("add a %s stage to %s", kind.Name, everyStage)
	}
}
