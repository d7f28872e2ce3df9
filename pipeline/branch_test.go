package pipeline

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"fluxtrace/internal/doubt"
)

// toyJoin lists the text and the words of each branch, and raises and settles the doubts that it is told to.
type toyJoin struct {
	toy    `yaml:"-"`
	Doubt  string `yaml:"doubt,omitempty"`
	Settle string `yaml:"settle,omitempty"`

	heights string
}

type joinResult struct {
	Text    string  `json:"text"`
	Trusted bool    `json:"trusted"`
	Doubts  []Doubt `json:"doubts"`
}

func (joinResult) Summary() string { return "joined" }

func (s *toyJoin) Reads(Chain) []*Type { return []*Type{textType} }
func (s *toyJoin) Settles() []string   { return []string{s.Settle} }
func (s *toyJoin) Borrowed() string    { return s.heights }

func (s *toyJoin) Check(upstream Chain) error {
	for _, chain := range upstream.Branches() {
		if cut, ok := chain[0].Stage.(*toyCut); ok {
			s.heights += fmt.Sprint(cut.Height)
		}
	}
	return nil
}

func (s *toyJoin) Run(_ context.Context, in *Inputs) (Output, error) {
	result := joinResult{Trusted: true}
	for _, branch := range in.Branches() {
		text, err := Input[toyData](branch, textType)
		if err != nil {
			return Output{}, err
		}
		result.Text += "(" + string(text) + ")"
	}
	if code, text, raised := strings.Cut(s.Doubt, " "); raised {
		result.Doubts = []Doubt{{Code: code, Text: text, Grave: code == "grave"}}
	}
	s.lab.note("join")
	return Output{Data: toyData(result.Text), Result: result}, nil
}

func (l *lab) joinKind() *Kind {
	return &Kind{Name: "join", Takes: []*Type{wordsType}, Gives: wordsType, Joins: true,
		NewResult: func() Result { return new(joinResult) }, New: func() Stage { return &toyJoin{toy: toy{l, "join"}} }}
}

const forkedRecipe = `version: 1
stages:
  a: {use: read, path: a.txt}
  b: {use: read, path: b.txt}
  ca: {use: cut, from: a}
  cb: {use: cut, from: b}
  both: {use: join, from: [ca, cb]}
  later: {use: join, from: both}
`

func joined(t *testing.T, item *Item, stage string) (result joinResult) {
	if err := json.Unmarshal(item.Stage(stage).Result, &result); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestAStageReadsEveryBranchInTheOrderOfFrom(t *testing.T) {
	l := newLab(t, forkedRecipe)
	l.write("b.txt", "four")
	item := l.run("read read cut cut join join")
	l.same(joined(t, item, "later").Text, "(one two three)(four)")
	l.same(strings.Join(item.Stage("both").Inputs, " "), "ca cb")
	if !item.Stage("a").Gives([]string{"path"}) || item.Stage("a").DataFiles()["path"] != l.path("a.txt") {
		t.Error("the settings are gone after the run")
	}

	l.write("b.txt", "five")
	l.has(l.plan(), `"cb" must run first`)
	l.same(joined(t, l.run("read cut join join"), "later").Text, "(one two three)(five)")
	l.edit("[ca, cb]", "[cb, ca]")
	l.same(joined(t, l.run("join join"), "later").Text, "(five)(one two three)")
	// The cut gives the same word as before, but the join has borrowed its setting.
	l.run("cut join", "cb.height=2")
}

func TestAListOfInputsIsChecked(t *testing.T) {
	for with, want := range map[string]string{"[]": "empty list", "[ca, ca]": `"ca" twice`, "[ca, b]": `"b" (read) gives text`,
		"[ca, cc]": `unknown stage "cc"`, "[ca, later]": "cycle"} {
		l := newLab(t, strings.Replace(forkedRecipe, "[ca, cb]", with, 1))
		_, err := Load(l.path("r.yaml"), l.kinds(), nil)
		l.has(fmt.Sprint(err), want)
	}
}

func TestDoubtsReachEveryLaterResultOnce(t *testing.T) {
	l := newLab(t, `version: 1
stages:
  a: {use: read, path: a.txt}
  cut: {use: cut, from: a}
  first: {use: join, from: cut, doubt: grave one}
  left: {use: join, from: first, doubt: minor two}
  right: {use: join, from: first, doubt: other three}
  both: {use: join, from: [left, right], doubt: minor four}
  mended: {use: join, from: both, settle: grave}
`)
	for _, calls := range []string{"read cut join join join join join", ""} {
		item := l.run(calls)
		both, mended := joined(t, item, "both"), joined(t, item, "mended")
		l.same(fmt.Sprint(doubt.Texts(both.Doubts), both.Trusted), "[one three four] false")
		l.same(fmt.Sprint(doubt.Texts(mended.Doubts), mended.Trusted), "[three four] true")
		l.same(fmt.Sprint(item.Stage("both").Warnings()), "[one three four]")
	}
	// The later stages' data are the same, so they stay cached. Their doubts must not.
	l.edit(", doubt: grave one", "")
	item := l.run("join")
	l.same(fmt.Sprint(item.Stage("both").Warnings(), joined(t, item, "both").Trusted), "[three four] true")
	if strings.Contains(l.read("out/both.json"), `"one"`) {
		t.Error("the file keeps a doubt that has gone")
	}
}
