package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

func TestOnlyWhatChangedRuns(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.has(l.plan(), "text run it has not run before")
	l.run("read cut fit")
	l.same(l.read("out/text.json"), "{\n  \"format_version\": 1,\n  \"count\": 13\n}\n")
	l.same(l.read("out/words.txt"), "one two")

	l.same(l.plan(), "")
	l.same(string(l.run("").Stage("fit").Status), "cached")

	l.edit("height: 2", "height: 3")
	l.same(l.plan(), "words run setting height changed from 2 to 3\nfit run its input \"words\" must run first")
	l.run("cut fit")

	// The output is the same, so the change stops there.
	l.edit("height: 3", "height: 4")
	l.run("cut")

	l.edit("{use: cut, from: text, height: 4}", "{height: 4.0, from: text, use: cut} # a comment")
	l.edit("words", "renamed")
	l.must(os.Rename(l.path("a.txt"), l.path("b.dat")))
	l.edit("a.txt", "b.dat")
	l.same(l.plan(), "")
	l.run("")

	l.edit("height: 4.0, ", "")
	l.has(l.plan(), "renamed run setting height changed from 4 to 1")
	l.run("cut fit")
	l.run("", "renamed.height=1") // the default, spelt out

	l.write("b.dat", "one 2 three")
	l.has(l.plan(), "text run the bytes of the file changed (path: b.dat)")
	l.run("read cut")

	l.edit("renamed", "again")
	l.has(l.plan("again.params.EJ=3"), `again run setting params was added: {"EJ":3}`)

	options := l.options()
	options.Force = true
	l.runWith(options, "read cut fit")
}

func TestKeyCoversOutputsReadUpTheChain(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.run("read cut fit", "fit.use_text=true")
	l.write("a.txt", "one two 3")
	l.run("read cut", "fit.cheat=true")
	l.same(l.plan("fit.use_text=true"), `fit run its input "text" changed`)
	l.has(string(l.run("fit", "fit.use_text=true").Stage("fit").Result), `"count":9`)
	l.has(l.run("", "fit.cheat=true").Stage("fit").Error, "without listing it in Reads")
}

func TestDamagedAndRemovedEntriesAreComputedAgain(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.run("read cut fit")
	entries, _ := filepath.Glob(l.path("cache/entries-v1/*/*"))
	for _, entry := range entries {
		if text, _ := os.ReadFile(entry); strings.HasPrefix(string(text), "one two three") {
			l.must(os.WriteFile(entry, append([]byte("ONE"), text[3:]...), 0o666))
		}
	}
	l.has(l.plan(), "text run its cache entry is damaged")
	l.run("read")
	l.run("")
	l.must(os.RemoveAll(l.path("cache/entries-v1")))
	l.has(l.plan(), "text run its cache entry has been removed")
}

func TestCacheEmptiedDuringARun(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.run("read cut fit")
	options := l.options()
	options.Hooks = []Hook{func(ctx context.Context, _ *Outcome, it *Item) error {
		l.cache.Clean(0)
		data, err := it.Stage("words").Data(ctx)
		l.same(fmt.Sprint(data, " ", err), "one two <nil>")
		return nil
	}}
	outcome := l.runWith(options, "read cut")
	if _, err := outcome.Items[0].Stage("words").Data(t.Context()); err == nil {
		t.Error("data outlived the hooks")
	}
}

func TestRunWithoutCacheOrFolderLeavesNothing(t *testing.T) {
	l := newLab(t, toyRecipe)
	it := l.runWith(Options{}, "read cut fit").Items[0]
	l.same(string(it.Stage("text").Settings), `{"path":"a.txt"}`)
	l.same(it.Stage("text").Files[0].SHA256[:16], "6899ee404683a14e") // printf 'one two three' | sha256sum
	l.same(l.files("."), "a.txt r.yaml")
}

func TestUnwritableCacheCostsNoResult(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.write("cache/entries-v1", "a file in the way")
	if it := l.run("read cut fit"); !it.OK() {
		t.Error(it.Problems())
	}
}

func TestPicturesAreCachedAndCannotFailAStage(t *testing.T) {
	l := newLab(t, toyRecipe)
	options := l.options()
	options.Plots = "png"
	l.runWith(options, "read cut fit draw")
	l.must(os.RemoveAll(l.path("out")))
	l.runWith(options, "")
	l.same(l.read("out/words.png"), "png of 7 in 13")
	options.Plots = "svg"
	l.runWith(options, "draw")
	l.run("")
	l.has(l.files("out"), "words.png words.svg") // both are still current

	it := l.runWith(options, "cut draw", "words.fault=draw").Items[0]
	if !it.OK() {
		t.Error(it.Problems())
	}
	l.has(it.Stage("words").PictureError, "no ink")
	l.same(l.files("out"), "fit.json fit.txt text.json text.txt words.json words.txt")
}

func TestFailures(t *testing.T) {
	l := newLab(t, toyRecipe+"  other: {use: cut, from: text}\n")
	it := l.run("read cut", "words.fault=panic")
	l.has(it.Stage("words").Error, `stage "words": a fault in the program, not in your data (toy_test, line`)
	l.same(fmt.Sprint(it.Stage("fit").Status, " ", it.Stage("other").Status), "skipped ran")

	l.write("a.txt", "noise and more")
	options := l.options()
	options.Plots = "png"
	it = l.runWith(options, "read cut cut draw draw fit").Items[0]
	l.same(l.short(it.Stage("fit").Error), `r.yaml:4:8: stage "fit": only noise; see out/words.png`)

	l.edit("a.txt", "gone.txt")
	l.has(l.short(l.run("").Stage("text").Error), `r.yaml:2:14: stage "text", path: cannot read gone.txt`)
	l.has(l.plan(), "text fail cannot read gone.txt")
}

func TestFileThatChangesWhileReadIsNotCached(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.during = func(string) { l.write("a.txt", "one two three four") }
	l.has(l.run("read").Stage("text").Error, "changed during the run")
	l.during = nil
	l.write("a.txt", "one two three")
	l.run("read cut fit")
}

func TestInterruptedRunGoesOnFromFinishedStages(t *testing.T) {
	l := newLab(t, toyRecipe)
	ctx, cancel := context.WithCancel(t.Context())
	l.during = func(kind string) {
		if kind == "fit" {
			cancel()
		}
	}
	if _, err := l.load().Run(ctx, l.options()); !errors.Is(err, context.Canceled) {
		t.Fatal(err)
	}
	l.during = nil
	l.run("fit")
}

func TestIndependentStagesRunSideBySide(t *testing.T) {
	l := newLab(t, toyRecipe+"  other: {use: cut, from: text}\n")
	var both sync.WaitGroup
	both.Add(2)
	l.during = func(kind string) {
		if kind == "cut" {
			both.Done()
			both.Wait()
		}
	}
	options := l.options()
	options.Jobs = 2
	l.runWith(options, "read cut cut fit")
}

func TestLargeOutputsLeaveMemoryOnceRead(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.write("a.txt", "one two"+strings.Repeat(" ", largeBytes))
	it, err := l.load().newRunner(l.options()).prepare(t.Context(), item{})
	l.must(err)
	l.during = func(kind string) {
		if held := it.tasks[0].data != nil; kind == "fit" && held {
			t.Error("the text is still in memory")
		}
	}
	l.must(it.run(t.Context()))
	l.same(l.read("out/fit.txt"), "one two")
}

func TestResultsFolder(t *testing.T) {
	l := newLab(t, toyRecipe)
	options := l.options()
	options.Hooks = []Hook{func(_ context.Context, _ *Outcome, it *Item) error {
		return it.WriteFile("report.html", func(w io.Writer) error { _, err := io.WriteString(w, it.Status()); return err })
	}}
	l.write("out/notes.txt", "mine")
	l.runWith(options, "read cut fit")
	good := l.read("out/fit.json")

	l.write("a.txt", "noise alone")
	l.during = func(string) { l.has(l.read("out/"+StaleName), "fit.json") } // a kill could come now
	it := l.runWith(options, "read cut fit").Items[0]
	l.during = nil
	l.same(l.read("out/fit.json"), good)
	l.same(strings.Join(it.Stale, " "), "fit.json fit.txt")
	l.same(l.read("out/"+StaleName), staleHeading+"fit.json\nfit.txt\n")
	l.same(l.read("out/report.html"), "failed")

	l.write("a.txt", "one two three")
	options.Stages = []string{"words"}
	l.same(strings.Join(l.runWith(options, "cut", "words.height=1").Items[0].Stale, " "), "fit.json fit.txt")

	l.write("out/fit.txt", "edited, so no longer ours")
	l.edit("fit: {", "best: {")
	l.run("")
	l.same(l.files("out"), "best.json best.txt fit.txt notes.txt text.json text.txt words.json words.txt")

	l.write("out/best.json", "{")
	l.run("")
	l.same(l.read("out/best.json"), good)
}

func TestInputsAreNeverOverwritten(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.write("out/words.txt", "the only copy of the data")
	l.edit("a.txt", "out/words.txt")
	options := l.options()
	options.Stages = []string{"words"}
	l.has(l.runWith(options, "read cut").Items[0].Stage("words").Error, "would overwrite an input")
	l.same(l.read("out/words.txt"), "the only copy of the data")
}

func TestAnotherRecipesFilesStay(t *testing.T) {
	l := newLab(t, toyRecipe)
	l.run("read cut fit")
	other, err := Parse(l.path("other.yaml"), []byte("version: 1\nstages: {raw: {use: read, path: a.txt}}"), l.kinds(), nil)
	l.must(err)
	_, err = other.Run(t.Context(), l.options())
	l.must(err)
	l.has(l.files("out"), "STALE.txt fit.json")
}

func TestExpect(t *testing.T) {
	for line, want := range map[string]string{
		"fit.params.EJ.value == 7 && text.count % 2 == 1": "",
		"fit.params.EC.stderr == nil":                     "",
		"(fit.params.EC.stderr ?? 0) < 1":                 "",
		"fit.params.EC.fixed && !fit.params.EJ.fixed":     "",
		"len(fit.warnings) == 0 && 'EJ' in fit.params":    "",
		"all(values(fit.params), .value > 0)":             "",
		"fit.params?.EL?.value == nil":                    "",
		"abs(fit.params.EJ.value - ${goal}) < 1":          "r.yaml:8:5: expect is not met: abs(fit.params.EJ.value - 3) < 1; here fit.params.EJ.value = 7",
		"fit.params.EJJ.value != 0":                       `fit.params: unknown key "EJJ"; did you mean "EJ"?`,
		"fit.params['EJJ'].value != 0":                    `unknown key "EJJ"`,
		"fit.params.EC.stderr != 1":                       "fit.params.EC.stderr is null",
		"all(values(fit.params), .valeu != 0)":            `unknown key "valeu"`,
		"values(fit.params)[0] != 0":                      "cannot compare a group of values with 0",
		"fit.warnings[0] != ''":                           "fit.warnings is a list of 0",
	} {
		l := newLab(t, strings.Replace(toyRecipe, "{data", "{goal: 3, data", 1)+"expect:\n  - "+line)
		it := l.runWith(Options{}, "read cut fit").Items[0]
		if got := l.short(strings.Join(it.Problems(), "\n")); want == "" {
			l.same(got+string(it.Expect[0].Verdict), "met")
		} else {
			l.has(got, want)
		}
	}
	l := newLab(t, toyRecipe+"expect: [fit.count == 0, words.count == 7]")
	it := l.runWith(Options{Stages: []string{"words"}}, "read cut").Items[0]
	l.same(fmt.Sprint(it.Expect[0].Verdict, " ", it.Expect[1].Verdict, " ", it.OK()), "skipped met true")
}
