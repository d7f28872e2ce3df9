package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"fluxtrace/pipeline/cache"
)

// The toy stages pass text along, so that the runner is tested without any physics.
var (
	textType  = &Type{Name: "text", Decode: decodeToy}
	wordsType = &Type{Name: "words", Decode: decodeToy}
)

type toyData string

func decodeToy(r io.Reader) (Data, error) {
	text, err := io.ReadAll(r)
	return toyData(text), err
}

func (d toyData) Encode(w io.Writer) error {
	_, err := io.WriteString(w, string(d))
	return err
}

func (d toyData) Exports() []Export { return []Export{{Suffix: ".txt", Write: d.Encode}} }

type toyEstimate struct {
	Value  float64  `json:"value"`
	Stderr *float64 `json:"stderr"`
	Unit   string   `json:"unit"`
	Fixed  bool     `json:"fixed,omitempty"`
}

type toyResult struct {
	Count    int                    `json:"count"`
	Params   map[string]toyEstimate `json:"params,omitempty"`
	Warnings []string               `json:"warnings,omitempty"`
}

func (r toyResult) Summary() string { return fmt.Sprint(r.Count, " bytes") }

// A lab is a folder with a recipe, a cache and a log of what its stages did.
type lab struct {
	*testing.T
	dir   string
	cache *cache.Cache
	mu    sync.Mutex
	calls []string
	// during, if set, is called inside each stage's Run.
	during func(kind string)
}

type toy struct {
	lab  *lab
	kind string
}

func (t toy) Check(Chain) error { return nil }

func (t toy) gives(text string) (Output, error) {
	t.lab.note(t.kind)
	if t.lab.during != nil {
		t.lab.during(t.kind)
	}
	return Output{Data: toyData(text), Result: toyResult{Count: len(text)}}, nil
}

type toyRead struct {
	toy  `yaml:"-"`
	Path File `yaml:"path" recipe:"required"`
}

func (s *toyRead) Run(context.Context, *Inputs) (Output, error) {
	text, err := os.ReadFile(string(s.Path))
	if err != nil {
		return Output{}, err
	}
	return s.gives(string(text))
}

type toyRule struct {
	When string `yaml:"when"`
}

type toyCut struct {
	toy    `yaml:"-"`
	Height int                `yaml:"height"` // words to keep
	Rules  []toyRule          `yaml:"rules,omitempty"`
	Params map[string]float64 `yaml:"params,omitempty"`
	Fault  string             `yaml:"fault,omitempty"`
}

func (s *toyCut) Check(Chain) error {
	if s.Height < 1 {
		return Invalid("height", errors.New("must be at least 1"))
	}
	if i := slices.Index(s.Rules, toyRule{"bad"}); i >= 0 {
		return Invalid(fmt.Sprintf("rules.%d.when", i), errors.New("no such name"))
	}
	return nil
}

func (s *toyCut) Run(_ context.Context, in *Inputs) (Output, error) {
	text, err := Input[toyData](in, textType)
	if s.Fault == "panic" {
		_ = s.Rules[3]
	}
	if err != nil {
		return Output{}, err
	}
	words := strings.Fields(string(text))
	return s.gives(strings.Join(words[:min(len(words), s.Height)], " "))
}

func (s *toyCut) Draw(_ context.Context, in *Inputs, out Output) ([]Picture, error) {
	s.lab.note("draw")
	text, err := Input[toyData](in, textType)
	if s.Fault == "draw" {
		panic("no ink")
	}
	return []Picture{{Render: func(w io.Writer, format string) error {
		_, err := fmt.Fprint(w, format, " of ", out.Result.(*toyResult).Count, " in ", len(text))
		return err
	}}}, err
}

type toyFit struct {
	toy     `yaml:"-"`
	UseText bool `yaml:"use_text"`
	Cheat   bool `yaml:"cheat"` // read the text without saying so
}

func (s *toyFit) Reads(Chain) []*Type {
	if s.UseText {
		return []*Type{textType}
	}
	return nil
}

func (s *toyFit) Run(_ context.Context, in *Inputs) (Output, error) {
	words, err := Input[toyData](in, wordsType)
	if err == nil && (s.UseText || s.Cheat) {
		words, err = Input[toyData](in, textType)
	}
	if err != nil {
		return Output{}, err
	}
	out, _ := s.gives(string(words))
	if strings.Contains(string(words), "noise") {
		return Output{}, SeePicture(wordsType, errors.New("only noise"))
	}
	stderr := 0.5
	out.Result = toyResult{Count: len(words), Params: map[string]toyEstimate{
		"EJ": {Value: float64(len(words)), Stderr: &stderr, Unit: "GHz"}, "EC": {Value: 0.2, Fixed: true},
	}}
	return out, nil
}

func (l *lab) kinds() []*Kind {
	result := func() Result { return new(toyResult) }
	return []*Kind{
		{Name: "read", Gives: textType, NewResult: result, New: func() Stage { return &toyRead{toy: toy{l, "read"}} }},
		{Name: "cut", Takes: []*Type{textType}, Gives: wordsType, NewResult: result,
			New: func() Stage { return &toyCut{toy: toy{l, "cut"}, Height: 1} }},
		{Name: "fit", Takes: []*Type{wordsType}, Gives: wordsType, NewResult: result,
			New: func() Stage { return &toyFit{toy: toy{l, "fit"}} }},
		l.joinKind(),
	}
}

const toyRecipe = `version: 1
vars: {data: a.txt}
stages:
  fit: {use: fit, from: words}
  text: {use: read, path: "${data}"}
  words: {use: cut, from: text, height: 2}
`

func newLab(t *testing.T, recipe string) *lab {
	l := &lab{T: t, dir: t.TempDir()}
	l.cache, _ = cache.At(l.path("cache"))
	l.write("r.yaml", recipe)
	l.write("a.txt", "one two three")
	return l
}

func (l *lab) note(call string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.calls = append(l.calls, call)
}

func (l *lab) path(name string) string { return filepath.Join(l.dir, filepath.FromSlash(name)) }

func (l *lab) must(err error) {
	l.Helper()
	if err != nil {
		l.Fatal(err)
	}
}

func (l *lab) write(name, text string) {
	l.Helper()
	l.must(os.MkdirAll(filepath.Dir(l.path(name)), 0o777))
	l.must(os.WriteFile(l.path(name), []byte(text), 0o666))
}

func (l *lab) read(name string) string {
	l.Helper()
	text, err := os.ReadFile(l.path(name))
	l.must(err)
	return string(text)
}

func (l *lab) edit(old, with string) {
	l.Helper()
	l.has(l.read("r.yaml"), old)
	l.write("r.yaml", strings.ReplaceAll(l.read("r.yaml"), old, with))
}

func (l *lab) load(sets ...string) *Recipe {
	l.Helper()
	recipe, err := Load(l.path("r.yaml"), l.kinds(), sets)
	l.must(err)
	return recipe
}

func (l *lab) options() Options { return Options{Out: l.path("out"), Cache: l.cache} }

// runWith also checks which stages were called, in any order.
func (l *lab) runWith(options Options, calls string, sets ...string) *Outcome {
	l.Helper()
	l.calls = nil
	outcome, err := l.load(sets...).Run(l.Context(), options)
	l.must(err)
	slices.Sort(l.calls)
	l.same(strings.Join(l.calls, " "), strings.Join(slices.Sorted(slices.Values(strings.Fields(calls))), " "))
	return outcome
}

func (l *lab) run(calls string, sets ...string) *Item {
	l.Helper()
	return l.runWith(l.options(), calls, sets...).Items[0]
}

// plan gives a line for each stage that is not cached.
func (l *lab) plan(sets ...string) string {
	l.Helper()
	plans, err := l.load(sets...).Plan(l.Context(), l.options())
	l.must(err)
	var lines []string
	for _, plan := range plans {
		for _, s := range plan.Stages {
			if s.Action != Reuse {
				lines = append(lines, strings.TrimSpace(fmt.Sprint(s.Name, " ", s.Action, " ", strings.Join(s.Reasons, "; "))))
			}
		}
	}
	return l.short(strings.Join(lines, "\n"))
}

// short makes the paths in a message relative to the lab.
func (l *lab) short(message string) string {
	return strings.ReplaceAll(strings.ReplaceAll(message, l.dir+string(filepath.Separator), ""), `\`, "/")
}

func (l *lab) files(folder string) string {
	l.Helper()
	entries, err := os.ReadDir(l.path(folder))
	l.must(err)
	var names []string
	for _, entry := range entries {
		if entry.Name() != journalName {
			names = append(names, entry.Name())
		}
	}
	return strings.Join(names, " ")
}

func (l *lab) same(got, want string) {
	l.Helper()
	if got != want {
		l.Errorf("got  %s\nwant %s", got, want)
	}
}

func (l *lab) has(got, want string) {
	l.Helper()
	if !strings.Contains(got, want) {
		l.Errorf("got  %s\nwant it to hold %s", got, want)
	}
}
