package report

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"fluxtrace/internal/view/render"
	"fluxtrace/internal/view/report/browsertest"
)

// markup would add an element to the page, or end its script, wherever it was not escaped.
const markup = `</script></title></textarea>"'><img id=stray src=x><!--`

func save(t *testing.T, path string, write func(io.Writer) error) string {
	t.Helper()
	var page bytes.Buffer
	if err := write(&page); err != nil {
		t.Fatal(err)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, page.Bytes(), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func square(x, y, half float64) []float64 {
	return []float64{x - half, y - half, x + half, y - half, x + half, y + half, x - half, y + half}
}

// sampleRun has a map on an uneven grid whose value is its column, a contour with a hole, and another inside that.
func sampleRun(t *testing.T) *Run {
	image := &render.Image{X: []float64{0, 1, 2, 9}, Y: []float64{4, 5, 6, 7}, Min: -0.5, Max: 3.5, At: func(i, j int) float64 {
		if i == 0 && j == 3 {
			return math.NaN()
		}
		return float64(i)
	}}
	overview, err := image.Overview(100)
	if err != nil {
		t.Fatal(err)
	}
	var picture bytes.Buffer
	if err := (&render.Figure{Title: markup, Panels: []*render.Panel{{Image: image}}}).Write(&picture, "svg"); err != nil {
		t.Fatal(err)
	}
	return &Run{
		Name: markup, Provenance: []Fact{{markup, markup}}, Expect: []Expectation{{Text: markup, Detail: markup}}, Fingerprint: "abc",
		Stages: []Stage{
			{Name: "spectrum", Kind: "load", State: Done, Settings: markup, Pictures: []Picture{{markup, true, picture.Bytes()}}},
			{Name: "fit", Kind: "fit-circuit", From: []string{"spectrum"}, State: Done, Result: []byte(fitResult), Files: []string{markup}},
			{Name: "broken", Kind: "clean", From: []string{"spectrum"}, State: Failed, Error: markup},
			{Name: "after", Kind: "clean", From: []string{"broken"}, State: Skipped},
		},
		Views: []View{{
			Stage: "contours", XLabel: markup, YLabel: "frequency", Layers: []Layer{{"spectrum", "signal", overview}},
			FactNames: []string{"area"}, Points: []Points{{"points", []LinePoints{{markup, []float64{1}, []float64{5}}}}},
			Model: &Points{"fit", []LinePoints{{markup, []float64{10, 12}, []float64{7.2, 7.2}}}},
			Contours: []Contour{
				{ID: 0, Facts: []float64{77}, Rings: [][]float64{square(8, 5.5, 1.5), square(8, 5.5, 1)}},
				{ID: 1, Facts: []float64{5}, Rings: [][]float64{square(8, 5.5, 0.2)}},
				{ID: 2, Facts: []float64{6}, Rings: [][]float64{square(3, 4.5, 0.2)}},
			},
		}},
	}
}

func wantText(t *testing.T, tab *browsertest.Tab, selector, want string) {
	t.Helper()
	if got := tab.Text(selector); !strings.Contains(got, want) {
		t.Errorf("%s holds %q, want %q in it", selector, got, want)
	}
}

func wantTrue(t *testing.T, tab *browsertest.Tab, expression string) {
	t.Helper()
	if !browsertest.Eval[bool](tab, expression) {
		t.Errorf("not true: %s", expression)
	}
}

func TestRunPageInABrowser(t *testing.T) {
	tab := browsertest.Start(t)
	tab.Open(save(t, filepath.Join(t.TempDir(), "report.html"), sampleRun(t).WriteHTML))
	tab.Screenshot("run")
	for _, selector := range []string{"h1", ".notice.failed", "#expect", "#stage-spectrum pre", "#provenance"} {
		wantText(t, tab, selector, markup)
	}
	wantText(t, tab, ".notice.warnings", "<b>this</b>")
	wantText(t, tab, ".parameters", "3.3791\t± 0.0023\tGHz")
	wantTrue(t, tab, `document.querySelector("article img").naturalWidth > 0`)
	tab.Do(chromedp.SendKeys(chromedp.CSS("select.points"), "p"))
	wantText(t, tab, ".legend", markup)
	tab.Do(chromedp.SendKeys(chromedp.CSS(".shading select"), "v"))

	// The last column begins halfway between 2 and 9.
	tab.PointAt(5.2, 7)
	wantText(t, tab, ".position", "frequency 7.00")
	wantText(t, tab, ".position", "signal ≈ 2.0")
	tab.PointAt(5.8, 7)
	wantText(t, tab, ".position", "signal ≈ 3.0")
	tab.PointAt(0, 7)
	wantText(t, tab, ".position", "no data")
	wantTrue(t, tab, `(() => {
		const canvas = document.querySelector("canvas.plot"), [toX, toY] = canvas.plot.projection();
		const at = (x, y) => String(canvas.getContext("2d").getImageData(toX(x), toY(y), 1, 1).data);
		return at(2, 6) === at(5.4, 7) && at(5.4, 7) !== at(5.6, 7) && at(0, 7) === "0,0,0,0" && at(0, 4) !== "0,0,0,0";
	})()`)

	// The model's line can be hidden, and the contrast changes the map's colours.
	const colourAt = `((canvas) => (([toX, toY]) => String(canvas.getContext("2d").getImageData(toX(%g), toY(%g), 1, 1).data))(
		canvas.plot.projection()))(document.querySelector("canvas.plot"))`
	colour := func(x, y float64) string { return browsertest.Eval[string](tab, fmt.Sprintf(colourAt, x, y)) }
	withLine := colour(11, 7.2)
	tab.Click("input.model")
	if plain := colour(11, 6.8); withLine == plain || colour(11, 7.2) != plain {
		t.Errorf("the map is %s, and the model's line %s, then %s", plain, withLine, colour(11, 7.2))
	}
	before := colour(2, 7)
	tab.Do(chromedp.SendKeys(chromedp.CSS(".contrast .high"), strings.Repeat(kb.PageDown, 5)))
	if after := colour(2, 7); after == before || after != colour(11, 6.8) {
		t.Errorf("a value above the contrast's range is %s, and was %s", after, before)
	}

	tab.Click("input.outlines")
	tab.PointAt(6.7, 5.5)
	wantText(t, tab, ".facts.contour", "area\n77")
	tab.ClickAt(7.4, 5.5) // in the hole
	if rules := tab.Text(".rules"); rules != "" {
		t.Errorf("a click in a hole gives %q", rules)
	}
	tab.ClickAt(3, 4.5)
	tab.ClickAt(8, 5.5)
	tab.ClickAt(6.7, 5.5)
	wantText(t, tab, ".rules", "- {line: 0->1, at: [")
	wantText(t, tab, ".rules", ", 4.5]}\n- {line: 0->1, at: [")
	tab.ClickAt(3, 4.5)
	tab.Type(".line", "0 -> 2/2")
	tab.ClickAt(8, 5.5)
	const picked = `[...document.querySelector(".rules").value.matchAll(/line: (.*), at: (.*)}/g)]
		.map(([, line, at]) => line + " " + JSON.parse(at).map((value) => value.toFixed(1))).join("; ") === %q`
	wantTrue(t, tab, fmt.Sprintf(picked, "0->2/2 8.0,5.5; 0->1 6.7,5.5"))
	tab.Screenshot("rules")

	fromX, fromY := tab.Place(2, 4)
	toX, toY := tab.Place(4, 5)
	shift := chromedp.ButtonModifiers(chromedp.ModifierShift)
	tab.Do(chromedp.MouseEvent("mousePressed", fromX, fromY, chromedp.ButtonLeft, shift),
		chromedp.MouseEvent("mouseMoved", toX, toY, chromedp.ButtonLeft, shift),
		chromedp.MouseEvent("mouseReleased", toX, toY, chromedp.ButtonLeft, shift))
	const shows = `(({x, y}) => [...x, ...y].every((end, i) => Math.abs(end - %s[i]) < 0.05))(document.querySelector("canvas.plot").plot)`
	wantTrue(t, tab, fmt.Sprintf(shows, "[2, 4, 4, 5]"))
	tab.ClickAt(3, 4.5)
	wantTrue(t, tab, fmt.Sprintf(picked, "0->2/2 8.0,5.5; 0->1 6.7,5.5; 0->2/2 3.0,4.5"))
	tab.Do(chromedp.Click(chromedp.CSS(".reset")))
	wantTrue(t, tab, fmt.Sprintf(shows, "[-0.5, 12.5, 3.5, 7.5]"))
	wantTrue(t, tab, `!document.getElementById("stray")`)
}

func TestBatchPageOfTenThousandItemsInABrowser(t *testing.T) {
	batch := &Batch{Name: markup}
	for i := range 10000 {
		name := fmt.Sprintf("q %d#", i)
		item := Item{Name: name, Report: name + "/report.html", Vars: []Fact{{"power", fmt.Sprint(i % 7)}, {"note", markup}}}
		value, stderr := 3+math.Sin(float64(i))/10, 0.01
		switch {
		case i == 5000:
			value = 4
		case i%100 == 99:
			item.Failures = []Fact{{"spectrum", markup}}
		}
		if item.Failures == nil {
			rows := []Row{{Name: "EJ", Value: &value, Stderr: &stderr, Unit: "GHz"}, {Name: "EC", Value: &stderr, Fixed: true}}
			rows = append(rows, Row{Name: "EL", Value: &value, Fixed: true}) // it varies, so it has a chart, unlike EC
			item.Tables = []StageTable{{"fit", Table{Rows: rows}}}
		}
		batch.Items = append(batch.Items, item)
	}
	folder := t.TempDir()
	save(t, filepath.Join(folder, "q 5000#", "report.html"), (&Run{Name: "the odd one", Batch: "../report.html"}).WriteHTML)
	tab := browsertest.Start(t)
	tab.Open(save(t, filepath.Join(folder, "report.html"), batch.WriteHTML))
	tab.Screenshot("batch")
	wantText(t, tab, "header", "100 failed")
	wantText(t, tab, "#failures", markup)
	wantText(t, tab, "#shown", "1 to 100 of 10000")
	wantTrue(t, tab, `document.querySelectorAll("canvas.plot").length === 2 && !document.getElementById("stray")`)
	tab.Type("#find", "q 5000")
	wantText(t, tab, "#items tbody", "4.000 ± 0.010")
	wantText(t, tab, "#shown", "1 to 1 of 1")
	tab.PointAt(5001, 4)
	wantText(t, tab, "figcaption", "4.000 ± 0.010 in q 5000#")
	tab.Follow(chromedp.MouseClickXY(tab.Place(5001, 4)))
	wantText(t, tab, "h1", "the odd one")
	tab.Follow(chromedp.Click(chromedp.CSS("nav a")))
	wantText(t, tab, "h1", markup)
}

func TestFingerprintKnowsAWholePage(t *testing.T) {
	var page bytes.Buffer
	if err := sampleRun(t).WriteHTML(&page); err != nil {
		t.Fatal(err)
	}
	has := func(content []byte, fingerprint string) bool {
		return HasFingerprint(bytes.NewReader(content), int64(len(content)), fingerprint)
	}
	if whole := page.Bytes(); !has(whole, "abc") || has(whole, "abd") || has(whole[:len(whole)-1], "abc") || has(nil, "abc") {
		t.Error("a page is mistaken for another")
	}
}
