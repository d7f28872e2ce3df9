package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"fluxtrace/internal/testenv"
	"fluxtrace/internal/view/report/browsertest"
)

// An editing is `fluxtrace edit scan.yaml` in a folder of its own.
type editing struct {
	*workspace
	process *exec.Cmd
	address string
	tab     *browsertest.Tab
}

func newEditing(t *testing.T, recipe string) *editing {
	e := &editing{workspace: newWorkspace(t, "edit")}
	e.save(recipe)
	return e
}

func (e *editing) save(recipe string) {
	e.must(os.WriteFile(e.path("scan.yaml"), []byte(recipe), 0o666))
}

func (e *editing) read(name string) string {
	e.Helper()
	text, err := os.ReadFile(e.path(name))
	e.must(err)
	return string(text)
}

func (e *editing) start(args ...string) {
	e.Helper()
	process := e.command("fluxtrace", append([]string{"edit", "--no-browser", "--cache", "cache"}, args...)...)
	var stderr bytes.Buffer
	process.Stderr = &stderr
	stdout, err := process.StdoutPipe()
	e.must(err)
	e.must(process.Start())
	e.process = process
	e.Cleanup(func() {
		process.Process.Kill()
		process.Wait()
	})
	line, err := bufio.NewReader(stdout).ReadString('\n')
	if e.address = strings.TrimSpace(line); err != nil {
		process.Wait()
		e.Fatalf("no address was printed: %s", &stderr)
	}
}

// open shows the editor on a laptop's screen.
func (e *editing) open(args ...string) *browsertest.Tab {
	e.Helper()
	e.start(args...) // first, so that it outlasts the page, which would report its end
	e.tab = browsertest.Start(e.T)
	e.tab.Do(chromedp.EmulateViewport(1280, 720), chromedp.Navigate(e.address))
	e.settle()
	return e.tab
}

// settle waits until the page shows the whole run of the recipe as it is on disk.
func (e *editing) settle() {
	e.Helper()
	text, _ := json.Marshal(e.read("scan.yaml"))
	e.tab.Await(fmt.Sprintf(`editor.status?.text === %s && ["idle", "broken"].includes(editor.status.phase)`, text))
}

// changes does something that must change the recipe, and waits for its run.
func (e *editing) changes(action func()) {
	e.Helper()
	revision := browsertest.Eval[int](e.tab, `editor.notify(""), editor.status.revision`)
	action()
	e.tab.Await(fmt.Sprintf(`editor.status.revision > %d || document.querySelector("#notice.failed:not([hidden])")`,
		revision))
	if refusal := browsertest.Eval[string](e.tab, `document.querySelector("#notice.failed")?.textContent ?? ""`); refusal != "" {
		e.Fatal("refused: ", refusal)
	}
	e.settle()
}

func (e *editing) clickToChange(selector string) {
	e.Helper()
	e.changes(func() { e.tab.Click(selector) })
}

// slide drags a parameter's handle to about a value.
func (e *editing) slide(name string, value float64) {
	e.Helper()
	at := browsertest.Eval[[3]float64](e.tab, fmt.Sprintf(`(() => {
		const row = editor.sliders.rows.find((each) => each.parameter.name === %q), box = row.slider.getBoundingClientRect();
		const x = (value) => box.left + 10 + (box.width - 20) * row.track.shareOf(value);
		return [x(row.value), x(%g), box.top + box.height / 2];
	})()`, name, value))
	e.tab.Drag(at[0], at[2], at[1], at[2])
}

func (e *editing) wantIn(got, part string) {
	e.Helper()
	if !strings.Contains(got, part) {
		e.Errorf("want %q in:\n%s", part, got)
	}
}

func (e *editing) wantOnPage(expression string) {
	e.Helper()
	if !browsertest.Eval[bool](e.tab, "Boolean("+expression+")") {
		e.Errorf("not true: %s", expression)
	}
}

func (e *editing) run(args ...string) {
	e.Helper()
	if output, err := e.command("fluxtrace", append([]string{"run"}, args...)...).CombinedOutput(); err != nil {
		e.Fatalf("%v\n%s", err, output)
	}
}

// wantTheTruth checks that the page's results are trusted and right, and that a run of its recipe gives the same bytes.
func (e *editing) wantTheTruth(truth map[string]float64) {
	e.Helper()
	var fit struct {
		Trusted bool
		Params  map[string]struct {
			Value, Stderr float64
			Undetermined  bool
		}
	}
	e.must(json.Unmarshal([]byte(e.read("results/scan/fit.json")), &fit))
	for name, want := range truth {
		if got := fit.Params[name]; !fit.Trusted || got.Undetermined ||
			math.Abs(got.Value-want) > min(5*got.Stderr, 0.002*want) {
			e.Errorf("%s is %+v, want %g; the page says\n%s", name, got, want, e.tab.Text("aside"))
		}
	}
	e.run("scan.yaml", "--cache", "other", "--out", "again")
	results, _ := filepath.Glob(e.path("again/*.*"))
	for _, path := range results {
		if name := filepath.Base(path); name[0] != '.' && e.read("again/"+name) != e.read("results/scan/"+name) {
			e.Errorf("a run gives another %s than the editor did", name)
		}
	}
	if len(results) < 15 {
		e.Errorf("the run left only %q", results)
	}
}

func linesMissingFrom(text, other string) []string {
	return slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return slices.Contains(strings.Split(other, "\n"), line) })
}

func TestEditorCorrectsAWrongFit(t *testing.T) {
	recipe, err := os.ReadFile(testenv.Repo(t, "testdata/editor/scan.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	e := newEditing(t, string(recipe))
	tab := e.open("scan.yaml")
	truth := map[string]float64{"EJ": 3.4, "EC": 1, "EL": 0.5, "bias_half": 0.62, "period": 1.1}
	tab.Screenshot("wrong")
	e.wantIn(tab.Text("#verdict"), "not trusted")
	e.wantOnPage(`editor.sliders.rows[0].value > 3.9 && document.querySelector(".doubt") && document.querySelector(".parameter.doubted")`)
	e.wantOnPage(`document.documentElement.scrollHeight <= innerHeight && document.documentElement.scrollWidth <= innerWidth`)

	// The lines follow the sliders to the peaks, and nothing is written yet.
	for name, value := range truth {
		e.slide(name, value*1.004)
	}
	tab.Await(`editor.board.groups.get("").filter(({x, y}) => Math.abs(editor.lines.at("0->3", x) - y) < 0.1).length > 70`)
	if e.read("scan.yaml") != string(recipe) {
		t.Error("a slider alone changed the recipe")
	}
	e.clickToChange("#search")

	tab.Click(`#tools [value="mask"]`)
	e.changes(func() { tab.DragAt(-0.02, 2.3, 1.01, 2.5) })
	e.wantOnPage(`editor.scan.points.every(({y}) => Math.abs(y - 2.4) > 0.05)`)

	// The search was not told of the third line.
	tab.Click(`#tools [value="select"]`)
	tab.DragAt(-0.02, 5.3, 1.01, 8.5)
	tab.Click(`#legend .name[value=""]`)
	tab.Type("#line", "0->3")
	tab.Screenshot("selected")
	selected := browsertest.Eval[int](tab, "editor.board.selection.points.length")
	e.clickToChange("#rename")
	tab.Screenshot("corrected")

	e.wantTheTruth(truth)
	var fit struct {
		Lines map[string]struct{ Points int }
	}
	e.must(json.Unmarshal([]byte(e.read("results/scan/fit.json")), &fit))
	if fit.Lines["0->3"].Points != selected || selected < 90 {
		t.Errorf("after %d points were renamed, the fit is %+v, and the page says %s", selected, fit, tab.Text("#notes"))
	}

	// Five values, two new stages, and the two stages that read those.
	saved := e.read("scan.yaml")
	added, lost := linesMissingFrom(saved, string(recipe)), linesMissingFrom(string(recipe), saved)
	if len(added) > 18 || len(lost) != 7 ||
		slices.ContainsFunc(added, func(line string) bool { return len(line) > 90 }) {
		t.Errorf("the recipe lost\n%s\nand gained\n%s", strings.Join(lost, "\n"), strings.Join(added, "\n"))
	}
	e.wantIn(saved, "   # from the room-temperature resistance\n")
	e.wantIn(saved, "  # The values to quote.\n  fit: {use: fit-circuit, from: edited}\n")
	t.Log(saved)

	tab.Open(e.path("again/report.html"))
	e.wantIn(tab.Text(".view .controls"), "Model of fit")
}

// markup would add an element wherever it was not kept as text.
const markup = `<img id=stray src=x>`

const tracedArc = `version: 1
stages:
  spectrum:   # ` + markup + `
    use: simulate
    model: transmon
    params: {EJ: 15, EC: 0.2, bias_zero: 0, period: 1}
    lines: [0->1, 0->2/2]
    bias: {from: -0.2, to: 0.2, count: 81}
    bias_unit: "` + markup + `"
    frequency: {from: 3.9, to: 4.9, count: 400}
    fwhm: 15 MHz
    noise: 0.05
  filtered: {use: sato-filter, from: spectrum, lines: ridge, scales: [2]}
  contours: {use: contour, from: filtered, height: 0.3, min_length: 40}
`

const fittedArc = `  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
  fit: {use: fit-circuit, from: points, model: transmon, params: {EJ: 14, EC: 0.21, bias_zero: 0.01}}
`

func TestEditorPicksAddsAndFollowsTheFile(t *testing.T) {
	e := newEditing(t, tracedArc)
	tab := e.open("scan.yaml")
	// By the transmon's formulas, the tops of 0->1 and 0->2/2 are at 4.690 and 4.579 GHz.
	tab.Click(`#tools [value="pick"]`)
	e.changes(func() { tab.ClickAt(0, 4.69) })
	tab.Screenshot("contours")
	e.wantIn(e.read("scan.yaml"), "    use: assign-by-rule\n    from: contours\n    rules:\n      - {line: 0->1, at: [")

	// A text editor's change shows, first as an error with its line, and ends what can be undone.
	picked := e.read("scan.yaml")
	e.save(picked + strings.Replace(fittedArc, "xor", "exor", 1))
	e.settle()
	e.wantIn(tab.Text(".problem"), "Line 20: ")
	e.wantIn(tab.Text("#recipe .wrong"), "exor")
	e.wantOnPage(`button("undo").disabled`)
	e.save(picked + strings.Replace(fittedArc, "  points:", "   points:", 1))
	e.settle()
	e.wantIn(tab.Text(".problem"), "Line 21: ")
	e.wantIn(tab.Text("#recipe .wrong"), "points:")
	e.save(picked + fittedArc)
	e.settle()

	tab.Click(`#tools [value="add"]`)
	tab.Type("#line", "0->2/2")
	e.changes(func() { tab.ClickAt(0.001, 4.589) })
	e.wantOnPage(`editor.board.groups.get("0->2/2").every(({x, y}) => x === 0 && Math.abs(y - 4.5793) < 0.0015)`)
	tab.ClickAt(0, 4.0)
	tab.Await(`part("notice").textContent.includes("no peak")`)

	tab.Click(`#tools [value="move"]`)
	count := browsertest.Eval[int](tab, "editor.scan.points.length")
	tab.ClickAt(0, 4.69)
	before := e.read("scan.yaml")
	e.changes(func() { tab.Do(chromedp.KeyEvent(kb.Delete)) })
	e.wantOnPage(fmt.Sprint("editor.scan.points.length === ", count-1))
	e.clickToChange("#undo")
	if e.read("scan.yaml") != before {
		t.Errorf("undo leaves\n%s", e.read("scan.yaml"))
	}

	tab.Type(`[data-name="EC"] .value`, "0.2\r")
	e.clickToChange(`[data-name="EC"] .fix`)
	tab.Click(`[data-name="EJ"] .bound`)
	tab.Type(`[data-name="EJ"] .max`, "14.9")
	e.clickToChange(`[data-name="EJ"] .bounds button`)
	e.wantIn(e.read("scan.yaml"), "params: {EJ: {value: 14, max: 14.9}, EC: {value: 0.2, fixed: true}, bias_zero: 0.01}}")
	tab.Screenshot("bounded")
	e.wantIn(tab.Text(".parameter.doubted b"), "EJ")
	e.wantOnPage(`!document.getElementById("stray") && part("recipe").textContent.includes("<img") && editor.scan.xLabel.includes("<img")`)
}

func TestEditorWritesARecipeForData(t *testing.T) {
	e := newEditing(t, tracedArc)
	e.run("scan.yaml", "spectrum", "--cache", "cache", "--plots", "none")
	e.start("results/scan/spectrum.npz", "--model", "transmon")
	e.wantIn(e.read("spectrum.yaml"), "model: transmon")

	// A recipe that has been worked on is not written anew.
	e.must(os.WriteFile(e.path("spectrum.yaml"), []byte(e.read("spectrum.yaml")+"# mine\n"), 0o666))
	for args, want := range map[string]string{
		"results/scan/spectrum.npz --model transmon": "fluxtrace edit spectrum.yaml",
		"results/scan/spectrum.npz":                  "fluxtrace edit spectrum.yaml",
		"scan.yaml --part real":                      "but this is a recipe",
		"missing.yaml":                               "cannot read the recipe missing.yaml",
		"batch.yaml":                                 "has a foreach",
	} {
		command := e.command("fluxtrace", append([]string{"edit", "--no-browser", "--cache", "cache"}, strings.Fields(args)...)...)
		output, _ := command.CombinedOutput()
		if e.wantIn(string(output), want); command.ProcessState.ExitCode() != exitUsage {
			t.Errorf("edit %s ends with %v", args, command.ProcessState)
		}
	}
	e.wantIn(e.read("spectrum.yaml"), "# mine")
}

func TestKillingTheEditorLeavesAWholeRecipe(t *testing.T) {
	// A long recipe takes long to write, which gives the kill more chances to fall inside.
	padding := strings.Repeat("# "+strings.Repeat("x", 97)+"\n", 2000)
	recipe := "version: 1\nstages:\n  points: {use: load-points, path: points.csv}\n  edited:\n    use: edit-points\n    from: points\n    edits:\n"
	edits := func(count int) (text string) {
		for k := range count {
			text += fmt.Sprintf("      - {add: [0.5, %d], line: 0->1}\n", k+1)
		}
		return text
	}
	random, changed := rand.New(rand.NewPCG(1, 2)), 1
	e := newEditing(t, recipe+edits(1)+padding)
	e.must(os.WriteFile(e.path("points.csv"), []byte("line,bias,frequency\n0->1,0,5\n0->1,1,4\n"), 0o666))
	for range 12 {
		e.start("scan.yaml")
		process, begun := e.process.Process, false
		for next := changed + 1; ; {
			request := fmt.Sprintf(`{"kind": "add", "at": [0.5, %d], "name": "0->1"}`, next)
			answer, err := http.Post(strings.Replace(e.address, "/?", "/act?", 1), "", strings.NewReader(request))
			if err != nil {
				break
			}
			if answer.Body.Close(); answer.ContentLength != 0 {
				continue
			}
			if next++; !begun {
				begun = true
				time.AfterFunc(time.Duration(random.IntN(150_000))*time.Microsecond, func() { process.Kill() })
			}
		}
		e.process.Wait()
		saved := e.read("scan.yaml")
		count := strings.Count(saved, "add:")
		if saved != recipe+edits(count)+padding || count <= changed {
			t.Fatalf("after the kill, the recipe has %d bytes and %d edits", len(saved), count)
		}
		changed = count
	}
}
