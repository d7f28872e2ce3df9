package lock

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"fluxtrace/internal/testenv"
	"fluxtrace/pipeline"
)

// A toy stage gives whatever its program finds.
type toy struct {
	Path   pipeline.File    `yaml:"path,omitempty"`
	Height float64          `yaml:"height"`
	Label  string           `yaml:"label,omitempty"`
	Speed  int              `yaml:"speed,omitempty"`
	Steps  []map[string]int `yaml:"steps,omitempty"`
	finds  toyResult
}

func (s *toy) Check(pipeline.Chain) error { return nil }

func (s *toy) Run(context.Context, *pipeline.Inputs) (pipeline.Output, error) {
	return pipeline.Output{Result: &s.finds}, nil
}

type toyResult struct {
	Value, Stderr, Plain, Noise float64
	Unit, Extra                 string
}

func (r *toyResult) Summary() string { return "" }

func (r *toyResult) Lock(l Results) {
	l.Under("g").Number("value", r.Value, Margin{Stderr: r.Stderr, Noise: r.Noise})
	l.Under("g").Exact("unit", r.Unit)
	l.Number("plain", r.Plain, Margin{})
	if r.Extra != "" {
		l.Exact("extra", r.Extra)
	}
}

// A program is one version of fluxtrace: its defaults, and what it finds.
type program struct {
	version string
	toy
}

var first = program{"v1", toy{Height: 0.25, finds: toyResult{Value: 3.4, Stderr: 0.02, Plain: 500, Unit: "GHz"}}}

const plainRecipe = "stages: {fit: {use: toy}}"

func (p program) take(t testing.TB, folder, recipe string) (*Lock, Tolerance) {
	t.Helper()
	kinds := []*pipeline.Kind{{
		Name: "toy", Gives: &pipeline.Type{Name: "nothing"},
		New: func() pipeline.Stage { return new(p.toy) }, NewResult: func() pipeline.Result { return &toyResult{} },
	}}
	parsed, err := pipeline.Parse(filepath.Join(folder, "scan.yaml"), []byte("version: 1\n"+recipe), kinds, nil)
	if err != nil {
		t.Fatal(err)
	}
	tolerance, err := ToleranceOf(parsed)
	if err != nil {
		t.Fatal(err)
	}
	taken, _, err := Take(context.Background(), parsed, kinds, pipeline.Options{})
	if err != nil {
		t.Fatal(err)
	}
	taken.Program = p.version
	return taken, tolerance
}

func changes(t testing.TB, file []byte, fresh *Lock, tolerance Tolerance) string {
	t.Helper()
	locked, err := Parse(file)
	if err != nil {
		t.Fatalf("%v\n%s", err, file)
	}
	var found []string
	for _, c := range Compare(locked, fresh, tolerance).Changes {
		found = append(found, string(c.Cause)+" "+c.Name)
	}
	return strings.Join(found, ", ")
}

func TestTheFileReadsAsDocumented(t *testing.T) {
	folder := t.TempDir()
	put(t, folder, "q1.csv", "1,2\n")
	p := first
	p.finds.Value = 3.4123456789
	taken, _ := p.take(t, folder, "stages: {fit: {use: toy, path: q1.csv, label: 'a: b', steps: [{fock: 13}]}}")
	want := heading + fmt.Sprintf(`fluxtrace_lock: 1
data:
  fit.path: sha256:%x # q1.csv
settings:
  fit.use: toy
  fit.label: "a: b"
  fit.steps.0.fock: 13
defaults:
  fit.height: 0.25
results:
  fit.g: {value: 3.41235, unit: GHz}
  fit.plain: 500
program: v1
`, sha256.Sum256([]byte("1,2\n")))
	if got := string(taken.Bytes()); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func put(t testing.TB, folder, name, content string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestWhatFailsACheck(t *testing.T) {
	later := func(change func(*program)) func(*program) {
		return func(p *program) { p.version = "v2"; change(p) }
	}
	const wider = plainRecipe + "\ncheck: "
	moveValue := func(p *program) { p.finds.Value += 0.01 }
	for name, c := range map[string]struct {
		change         func(*program)
		before, recipe string
		want           string
	}{
		"nothing":                   {},
		"4.9% of the error":         {change: func(p *program) { p.finds.Value -= 0.00098 }},
		"5.1% of the error":         {change: func(p *program) { p.finds.Value -= 0.00102 }, want: "result fit.g.value"},
		"within a sampler's chance": {change: func(p *program) { p.finds.Value, p.finds.Noise = 3.41, 0.0091 }},
		"0.9 in a million":          {change: func(p *program) { p.finds.Plain += 0.00045 }},
		"1.1 in a million":          {change: func(p *program) { p.finds.Plain += 0.00055 }, want: "result fit.plain"},
		"a unit":                    {change: func(p *program) { p.finds.Unit = "MHz" }, want: "result fit.g.unit"},

		"a wider share":       {change: moveValue, recipe: wider + "{stderr: 0.6}"},
		"relative, for error": {change: moveValue, recipe: wider + "{relative: 1}", want: "result fit.g.value"},
		"absolute":            {change: moveValue, recipe: wider + "{absolute: {fit: 0.011}}"},
		"the fuller name":     {change: moveValue, recipe: wider + "{absolute: {fit: 1, '*.g.value': 0.009}}", want: "result fit.g.value"},
		"ignored":             {change: moveValue, recipe: wider + "{ignore: [fit.g]}"},
		"no tolerance":        {change: func(p *program) { p.finds.Value += 1e-9 }, recipe: wider + "{stderr: 0, relative: 0}"},

		"a later result":          {change: later(func(p *program) { p.finds.Extra = "new" })},
		"a later setting":         {change: later(func(p *program) { p.Speed = 2 })},
		"a later default":         {change: later(func(p *program) { p.Height = 0.3 })},
		"a default that tells":    {change: later(func(p *program) { p.Height = 0.3; moveValue(p) }), want: "result fit.g.value"},
		"a default, same version": {change: func(p *program) { p.Height = 0.3 }, want: "recipe fit.height"},

		"a default spelt out": {recipe: "stages: {fit: {height: 2.5e-1, use: toy}} # again"},
		"a setting changed":   {change: later(func(*program) {}), recipe: "stages: {fit: {use: toy, height: 0.3}}", want: "recipe fit.height"},
		"a setting added":     {change: later(func(*program) {}), recipe: "stages: {fit: {use: toy, speed: 2}}", want: "recipe fit.speed"},
		"a setting removed":   {change: later(func(*program) {}), before: "stages: {fit: {use: toy, height: 0.3}}", want: "recipe fit.height"},
		"a stage renamed":     {recipe: "stages: {other: {use: toy}}", want: "recipe other.use, recipe fit.use"},
		"an item added": {
			before: "foreach: {h: [1, 2]}\nstages: {fit: {use: toy, height: '${h}'}}",
			recipe: "foreach: {h: [3, 2, 1]}\nstages: {fit: {use: toy, height: '${h}'}}", want: "recipe item",
		},
	} {
		t.Run(name, func(t *testing.T) {
			locked, _ := first.take(t, ".", cmp.Or(c.before, plainRecipe))
			now := first
			if c.change != nil {
				c.change(&now)
			}
			fresh, tolerance := now.take(t, ".", cmp.Or(c.recipe, plainRecipe))
			if got := changes(t, locked.Bytes(), fresh, tolerance); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestALockedResultThatIsGoneFails(t *testing.T) {
	richer := first
	richer.finds.Extra = "here"
	locked, _ := richer.take(t, ".", plainRecipe)
	fresh, tolerance := first.take(t, ".", plainRecipe)
	if got := changes(t, locked.Bytes(), fresh, tolerance); got != "result fit.extra" {
		t.Errorf("got %q", got)
	}
}

func TestLineEndsAreNoChangeInText(t *testing.T) {
	const recipe = "stages: {fit: {use: toy, path: data}}"
	long := strings.Repeat("1,2\n12,3\n", 100_000) // so that some line end straddles two reads
	crlf := func(text string) string { return strings.ReplaceAll(text, "\n", "\r\n") }
	for _, c := range []struct{ before, after, want string }{
		{long, crlf(long), ""},
		{long, crlf(long) + "4", "data fit.path"},
		{"1\r2\n", "12\n", "data fit.path"},
		{"\x00\n", "\x00\r\n", "data fit.path"},
	} {
		folder := t.TempDir()
		put(t, folder, "data", c.before)
		locked, _ := first.take(t, folder, recipe)
		put(t, folder, "data", c.after)
		fresh, tolerance := first.take(t, folder, recipe)
		if got := changes(t, []byte("\ufeff"+crlf(string(locked.Bytes()))), fresh, tolerance); got != c.want {
			t.Errorf("%.20q to %.20q: got %q, want %q", c.before, c.after, got, c.want)
		}
	}
}

func TestAnyTextAndNumberMeetTheirOwnLock(t *testing.T) {
	testenv.Property(t, func(r *rapid.T) {
		text := rapid.OneOf(rapid.String(), rapid.StringMatching(`[-:#>/.e01nN_ ]{1,6}`), rapid.SampledFrom([]string{"Null", "~", "no", "1e3", "0x1", ".inf"}))
		number := rapid.Float64Range(-math.MaxFloat64/2, math.MaxFloat64/2)
		p := first
		p.version, p.Label, p.Height = "v"+text.Draw(r, "version"), text.Draw(r, "label"), number.Draw(r, "height")
		p.Steps = []map[string]int{{text.Draw(r, "key"): rapid.Int().Draw(r, "whole")}}
		p.finds = toyResult{Value: number.Draw(r, "value"), Stderr: math.Abs(number.Draw(r, "stderr")), Plain: number.Draw(r, "plain"), Unit: text.Draw(r, "unit")}
		taken, _ := p.take(t, ".", plainRecipe)
		locked, err := Parse(taken.Bytes())
		if err != nil {
			r.Fatalf("%v\n%s", err, taken.Bytes())
		}
		if c := Compare(locked, taken, Tolerance{}); len(c.Changes)+len(c.Tolerated)+len(c.Unlocked) > 0 {
			r.Fatalf("%+v\n%s", c, taken.Bytes())
		}
	})
}

func TestDamagedFilesAreRefused(t *testing.T) {
	taken, _ := first.take(t, ".", "foreach: {h: [1, 2]}\nstages: {fit: {use: toy, height: '${h}'}}")
	whole := string(taken.Bytes())
	for end := range strings.LastIndex(whole, " v1") {
		if _, err := Parse([]byte(whole[:end])); err == nil {
			t.Fatalf("this passes for a whole file:\n%s", whole[:end])
		}
	}
	for _, c := range []struct{ old, with, want string }{
		{"_lock: 1", "_lock: 2", "a later fluxtrace wrote it"},
		{"items:", "<<<<<<< HEAD\nitems:", "line 5: a merge conflict"},
		{"  fit.use: toy\n", "  fit.use: toy\n  fit.use: toy\n", `line 5: "fit.use" is given twice`},
		{"results:", "resluts:", "results are missing"},
		{"fit.use: toy", "fit.use: &a [*a]", "expected a number"},
		{"settings:\n  fit.use: toy", "settings: 3", "line 3: expected a map"},
	} {
		if _, err := Parse([]byte(strings.Replace(whole, c.old, c.with, 1))); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("with %q: got %v, want %q", c.with, err, c.want)
		}
	}
	if _, err := Parse([]byte("version = 1\n")); !errors.Is(err, ErrForeign) {
		t.Errorf("another program's file gives %v", err)
	}
}

func TestAResultWithoutAChoiceIsKeptWhole(t *testing.T) {
	var entries []entry
	Results{"s.", &entries}.everything([]byte(`{"format_version":1,"rows":[{"x":[1.5,2]}],"ok":true,"warnings":["w"],"none":null}`))
	var got []string
	for _, e := range entries {
		got = append(got, e.name+"="+e.text)
	}
	if want := []string{"s.ok=true", "s.rows.0.x.0=1.5", "s.rows.0.x.1=2"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestBadTolerancesNameTheirPlace(t *testing.T) {
	kinds := []*pipeline.Kind{{Name: "toy", Gives: &pipeline.Type{}, New: func() pipeline.Stage { return &toy{} }, NewResult: func() pipeline.Result { return &toyResult{} }}}
	for check, want := range map[string]string{
		"{stdrr: 1}":             `did you mean "stderr"`,
		"{stderr: -1}":           "must not be below 0",
		"{absolute: {fit: -1}}":  "must not be below 0",
		"{ignore: [fitt.plain]}": `did you mean "fit"`,
		"0.1":                    "expected a map",
	} {
		recipe, err := pipeline.Parse("scan.yaml", []byte("version: 1\ncheck: "+check+"\n"+plainRecipe), kinds, nil)
		if err == nil {
			_, err = ToleranceOf(recipe)
		}
		if err == nil || !strings.HasPrefix(err.Error(), "scan.yaml:2:") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", check, err, want)
		}
	}
}
