package pipeline

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rs/zerolog"

	"fluxtrace/internal/machine"
)

func newBatch(t *testing.T, foreach string) *lab {
	l := newLab(t, strings.Replace(toyRecipe, "height: 2", `height: "${h}"`, 1)+"foreach: "+foreach)
	l.edit("vars: {", "vars: {h: 2, ")
	l.write("in/q1.txt", "a bb ccc")
	l.write("in/q2.txt", "dddd e ff")
	return l
}

func labels(outcome *Outcome) string {
	var all []string
	for _, it := range outcome.Items {
		all = append(all, it.Label+" "+it.Status())
	}
	return strings.Join(all, "; ")
}

func TestBatch(t *testing.T) {
	l := newBatch(t, `{data: "in/*.txt", h: [1, 2]}`)
	l.write("in/._q1.txt", "left by macOS")
	l.same(fmt.Sprint(strings.Count(l.plan(), "text shared")), "2")
	first := l.runWith(l.options(), "read read cut cut cut cut fit fit fit fit")
	l.same(labels(first), "data=in/q1.txt, h=1 ok; data=in/q1.txt, h=2 ok; data=in/q2.txt, h=1 ok; data=in/q2.txt, h=2 ok")
	l.same(l.read("out/"+first.Items[3].Name+"/words.txt"), "dddd e")

	for _, options := range []Options{{}, {Cache: l.cache, Force: true, Jobs: 4}} {
		l.runWith(options, "read read cut cut cut cut fit fit fit fit")
	}

	l.write("in/q0.txt", "noise")
	l.has(l.plan(), "text run it has not run before")
	second := l.runWith(l.options(), "read cut fit", "h=2")
	l.same(labels(second), "data=in/q0.txt, h=2 failed; data=in/q1.txt, h=2 ok; data=in/q2.txt, h=2 ok")
	l.same(second.Items[2].Name, first.Items[3].Name)
	l.has(l.files("out/"+first.Items[0].Name), StaleName)
	rows, err := csv.NewReader(strings.NewReader(l.read("out/summary.csv"))).ReadAll()
	l.must(err)
	l.same(strings.Join(rows[0], ","), "item,data,h,status,trusted,fit.EC,fit.EC.stderr,fit.EC.unit,fit.EC.status,fit.EJ,fit.EJ.stderr,fit.EJ.unit,fit.EJ.status,warnings,error")
	l.has(rows[1][14], "only noise")
	l.same(strings.Join(rows[3][1:], ","), "in/q2.txt,2,ok,true,0.2,,,fixed,6,0.5,GHz,fitted,,")
	if strings.Contains(l.files("out"), StaleName) {
		t.Error("the batch's own files are current")
	}
}

func TestFinishedItemsAreAbridgedToTheSameSummary(t *testing.T) {
	l := newBatch(t, `{data: "in/*.txt"}`)
	l.write("in/q0.txt", "noise")
	l.edit("foreach", "expect: [fit.count > 4, fit.count > 0]\nforeach")
	l.runWith(l.options(), "read read read cut cut cut fit fit fit")
	whole := l.read("out/summary.csv")
	l.has(whole, "here fit.count = 4")

	options, seen := l.options(), ""
	options.Jobs, options.Finished = 1, func(it *Item) error {
		seen += string(it.Stage("text").Result)
		return nil
	}
	outcome := l.runWith(options, "fit")
	l.has(seen, `"count":9`)
	l.same(string(outcome.Items[2].Stage("text").Result), "{}")
	l.same(l.read("out/summary.csv"), whole)
}

func TestSharedFailureHappensOnce(t *testing.T) {
	l := newBatch(t, `{tag: [a, b, c]}`)
	l.write("a.txt", "noise")
	l.edit("foreach", "expect: [\"'${tag}' != ''\"]\nforeach")
	l.same(labels(l.runWith(l.options(), "read cut fit")), "tag=a failed; tag=b failed; tag=c failed")
}

func TestAwkwardNamesStayData(t *testing.T) {
	l := newBatch(t, `{data: "**/*.dat"}`)
	names := []string{"=1+1.dat", "a/${h}.dat", "a/b/Q.dat", "a/q.dat", "con.x.dat", "it's é.dat"}
	for _, name := range names {
		l.write(name, "x")
	}
	outcome := l.runWith(l.options(), "read cut fit")
	var folders []string
	for i, it := range outcome.Items {
		l.same(it.Label+" "+it.Status(), "data="+names[i]+" ok")
		folders = append(folders, it.Name[:len(it.Name)-9])
	}
	l.same(strings.Join(folders, " "), "1_1 h Q q itemcon.x it_s")
	l.has(l.read("out/summary.csv"), ",'=1+1.dat,")
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for _, table := range []string{
		"name,data,h\n007,in/q1.txt,1\nB,in/q2.txt,\n",
		"\ufeffsep=;\r\nChip 7; cooldown 2\r\n\r\nname;Data;H;\r\n007;in/q1.txt;1,0;\r\n;;\r\n# skipped;in/q0.txt;1\r\nB;in/q2.txt\r\n",
		"# name\tDATA\th\n007\t in/q1.txt \t1\nB\t\"in/q2.txt\"\t2",
	} {
		l := newBatch(t, "tables/chip.csv")
		l.write("tables/chip.csv", table)
		outcome := l.runWith(l.options(), "read read cut cut fit fit")
		l.same(fmt.Sprint(outcome.Items[0].Vars), "map[data:in/q1.txt h:1 name:007]")
		l.same(outcome.Items[1].Label, "name=B, data=in/q2.txt, h=2")
		l.same(l.runWith(l.options(), "cut cut fit fit", "h=3").Items[0].Name, outcome.Items[0].Name)
	}
}

func TestBadBatches(t *testing.T) {
	for _, c := range []struct{ foreach, table, want string }{
		{`{data: "no/*.txt"}`, "", "r.yaml:7:17: foreach, data: no file matches no/*.txt"},
		{`{data: "in/[.txt"}`, "", "not a valid glob"},
		{`{data: []}`, "", "the list is empty"},
		{`{dta: [a]}`, "", "nothing uses ${dta}"},
		{`{h: [1, 1]}`, "", "h=1 is there twice"},
		{`{h: [1, 0]}`, "", "r.yaml:7:18: stage \"words\", height: must be at least 1 (for h=0)"},
		{`{h: [` + strings.Repeat("1,", 400) + `], data: [` + strings.Repeat("1,", 400) + `]}`, "", "the limit is 100000"},
		{`"in/*.txt"`, "", "a glob needs a var"},
		{"t.csv", "file,size\na,1\n", "t.csv: foreach: no header names a var that the recipe uses (data, h)"},
		{"t.csv", "data,h\n", "no rows"},
		{"t.csv", "data,h,H\na,1,2\n", `two columns are called "h"`},
		{"t.csv", "data,h\na,1\n\nb,1,5\n", "t.csv:4: foreach: the row has 3 cells"},
		{"t.csv", "data,h\na,1\nb,x\n", `t.csv:3: stage "words", height: expected a whole number, found "x"`},
		{"t.csv", "data,h (MHz)\na,1\n", `found "1 MHz"`},
		{"t.csv", "data,h\na,\"1,000\"\n", `t.csv:2: foreach: "1,000" could be`},
		{"t.csv", "data;h\na;2,0\nb;1.000\n", `t.csv:3: foreach: "1.000" could have`},
		{"t.csv", "data,h\n\"a,1\nb,2\n", "t.csv:2: foreach: a quote is not closed"},
	} {
		l := newBatch(t, c.foreach)
		l.write("t.csv", c.table)
		_, err := Load(l.path("r.yaml"), l.kinds(), nil)
		l.has(l.short(fmt.Sprint(err)), c.want)
	}
}

func TestBudgetAdmitsWhatFits(t *testing.T) {
	b := newBudget(1000 * workingFactor)
	admits := func(fileBytes int64) bool {
		// An item that fits is admitted without a look at the context.
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		release, err := b.reserve(ctx, fileBytes)
		if err == nil {
			release()
		}
		return err == nil
	}
	if !admits(1e9) {
		t.Error("an item must be able to run alone")
	}
	release, _ := b.reserve(t.Context(), 100)
	defer release()
	if admits(1) {
		t.Error("nothing is known yet of an item's size")
	}
	b.observe(100, 400)
	if !admits(150) || admits(151) {
		t.Error("files unpack to four times their size, so 250 bytes of them fit")
	}
}

func TestAnItemThatLackedMemoryIsRunAgainAlone(t *testing.T) {
	for refusals, status := range map[int32]string{2: "ok", 4: "failed"} {
		l := newBatch(t, `{data: "in/*.txt"}`)
		var calls, finished atomic.Int32
		l.during = func(kind string) {
			if kind == "fit" && calls.Add(1) <= refusals {
				panic(&machine.Shortage{})
			}
		}
		options := l.options()
		options.Jobs, options.Finished = 2, func(*Item) error { finished.Add(1); return nil }
		outcome := l.runWith(options, "read read cut cut fit fit fit fit")
		l.same(labels(outcome), "data=in/q1.txt "+status+"; data=in/q2.txt "+status)
		l.same(fmt.Sprint(finished.Load()), "2")
	}
}

// inProcess is an Executor that calls Work itself.
type inProcess struct {
	*lab
	waves []int
	lose  bool
	after func() // called once a wave's receipts are written
}

func (*inProcess) Resume(context.Context, string) error { return nil }

func (e *inProcess) Execute(ctx context.Context, _ string, order []byte, units int) ([]Receipt, error) {
	e.waves = append(e.waves, units)
	receipts := make([]Receipt, units)
	for n := range receipts {
		if e.lose {
			receipts[n].Lost = errors.New("the node went down")
			continue
		}
		e.must(Work(ctx, e.kinds(), order, []int{n}, zerolog.Nop(), func(unit int, report []byte) error {
			receipts[unit].Report = report
			return nil
		}))
	}
	if e.after != nil {
		e.after()
	}
	return receipts, nil
}

func TestExecutorDoesAllTheComputing(t *testing.T) {
	l := newBatch(t, `{data: "in/*.txt", h: [1, 2, 3]}`)
	options, executor := l.options(), &inProcess{lab: l}
	options.Executor, options.Plots = executor, "png"
	all := "read read " + strings.Repeat("cut draw fit ", 6)
	outcome := l.runWith(options, all)
	l.same(fmt.Sprint(executor.waves), "[2 4]")
	l.same(fmt.Sprint(outcome.Items[1].Stage("text").Status, " ", outcome.Items[1].Stage("fit").Status), "cached ran")
	l.same(l.read("out/"+outcome.Items[1].Name+"/words.png"), "png of 4 in 8")

	executor.waves = nil
	l.runWith(options, "")
	l.same(fmt.Sprint(executor.waves), "[]")

	options.Force = true
	l.runWith(options, all)
	options.Force = false

	l.write("in/q3.txt", "noise")
	l.has(l.short(l.runWith(options, "read cut draw fit", "h=1").Items[2].Stage("fit").Error), "only noise; see out/q3_1-")

	l.must(os.Remove(l.path("in/q3.txt")))
	l.write("in/q1.txt", "changed")
	executor.lose = true
	outcome = l.runWith(options, "", "h=1")
	l.same(labels(outcome), "data=in/q1.txt, h=1 failed; data=in/q2.txt, h=1 ok")
	l.has(outcome.Items[0].Stage("text").Error, "the node went down")
}

func TestEntriesThatShowAfterTheirReceiptsAreNotComputedAgain(t *testing.T) {
	for delay, status := range map[time.Duration]string{time.Minute: "ok", time.Hour: "failed"} {
		synctest.Test(t, func(t *testing.T) {
			l := newBatch(t, `{data: "in/*.txt"}`)
			options := l.options()
			options.Plots, options.Executor = "png", &inProcess{lab: l, after: func() {
				l.must(os.Rename(l.path("cache/entries-v1"), l.path("unseen")))
				time.AfterFunc(delay, func() { os.Rename(l.path("unseen"), l.path("cache/entries-v1")) })
			}}
			outcome := l.runWith(options, strings.Repeat("read cut draw fit ", 2))
			l.same(labels(outcome), "data=in/q1.txt "+status+"; data=in/q2.txt "+status)
		})
	}
}

func TestDataThatChangesInTheQueueIsNotComputedByTheSubmitter(t *testing.T) {
	l := newBatch(t, `{data: "in/*.txt"}`)
	options := l.options()
	options.Executor = &inProcess{lab: l, after: func() { l.write("in/q1.txt", "measured again") }}
	outcome := l.runWith(options, strings.Repeat("read cut fit ", 2))
	l.same(labels(outcome), "data=in/q1.txt failed; data=in/q2.txt ok")
	l.has(outcome.Items[0].Stage("text").Error, "its data changed")
}

func TestWorkersComputeStagesWithAListOfInputs(t *testing.T) {
	// Each item joins a scan of its own to the next item's, so neighbours share a branch.
	l := newLab(t, strings.NewReplacer("a.txt", `"${first}"`, "b.txt", `"${second}"`).Replace(forkedRecipe)+"foreach: pairs.csv")
	l.write("pairs.csv", "first,second\n1.txt,2.txt\n2.txt,3.txt\n3.txt,absent.txt\n")
	for _, name := range []string{"1", "2", "3"} {
		l.write(name+".txt", "scan"+name)
	}
	options, executor := l.options(), &inProcess{lab: l}
	options.Executor = executor
	outcome := l.runWith(options, strings.Repeat("read cut ", 3)+strings.Repeat("join ", 4))
	l.same(fmt.Sprint(executor.waves), "[2 1]")
	l.same(joined(t, outcome.Items[1], "later").Text, "(scan2)(scan3)")
	l.has(outcome.Items[2].Stage("b").Error, "absent.txt")
	l.same(fmt.Sprint(outcome.Items[2].Stage("ca").Status, " ", outcome.Items[2].Stage("both").Status), "ran skipped")

	l.write("1.txt", "again")
	l.same(joined(t, l.runWith(options, "read cut join join").Items[0], "later").Text, "(again)(scan2)")

	l.write("3.txt", "lost")
	executor.lose = true
	outcome = l.runWith(options, "")
	l.has(outcome.Items[1].Stage("b").Error, "the node went down")
	l.same(fmt.Sprint(outcome.Items[1].Stage("ca").Status, " ", outcome.Items[1].Stage("both").Status), "cached skipped")
}
