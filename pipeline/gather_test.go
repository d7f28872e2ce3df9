package pipeline

import (
	"context"
	"fmt"
	"strings"
	"testing"
)

type toyGather struct {
	toy   `yaml:"-"`
	Notes []string `yaml:"notes"`
}

func (s *toyGather) Run(_ context.Context, in *Inputs) (Output, error) {
	text := strings.Join(s.Notes, ", ") + "\n"
	for _, m := range in.Members {
		text += fmt.Sprintf("%s: %v %s\n", m.Name, m.Data[wordsType], m.Failure)
	}
	return s.gives(text)
}

func TestRowsMakeItemsAndAStageGathersThem(t *testing.T) {
	l := newLab(t, `version: 1
foreach: t.csv
rows: {group_by: who, others: rest}
vars: {file: "${data}.txt"}
stages:
  text: {use: read, path: "${file}"}
  words: {use: cut, from: text, "height?": "${height}"}
  both: {use: join, from: words}
  all: {use: gather, from: both, notes: "${rest}"}
  after: {use: cut, from: all}
`)
	l.write("b.txt", "four five")
	l.write("t.csv", "who,data,height,x (V),y\n007,a,2,1,\nB,missing,,,\n007,b,,,\n")
	kinds := append(l.kinds(), &Kind{Name: "gather", Takes: []*Type{wordsType}, Gathers: true, Gives: textType,
		NewResult: func() Result { return new(toyResult) },
		New:       func() Stage { return &toyGather{toy: toy{l, "gather"}} }})
	run := func() *Outcome {
		l.calls = nil
		recipe, err := Load(l.path("r.yaml"), kinds, nil)
		l.must(err)
		outcome, err := recipe.Run(context.Background(), Options{Cache: l.cache, Out: l.path("out")})
		l.must(err)
		return outcome
	}
	outcome := run()
	l.same(outcome.Items[0].Stage("words_1").Summary, "7 bytes")
	l.same(outcome.Items[0].Stage("words_2").Summary, "4 bytes")
	gathered := strings.Split(l.read("out/all.txt"), "\n")
	l.same(gathered[0], "x V, y")
	l.has(gathered[1], "007: (one two three)(four five)")
	l.has(gathered[2], `B: <nil> stage "text_1", path: cannot read`)
	l.same(l.read("out/after.txt"), "x")

	if run(); l.calls != nil {
		t.Errorf("a second run computes %v", l.calls)
	}
	l.write("missing.txt", "six")
	outcome = run()
	if outcome.Failed() || outcome.Gathered.Stage("all").Status != Ran {
		t.Errorf("with the file there, the run computes %v", l.calls)
	}
}
