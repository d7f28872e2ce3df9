// Package browsertest drives reports and the editor in a real Chromium, with real mouse events.
package browsertest

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"fluxtrace/internal/testenv"
)

const (
	// BrowserVariable names the Chromium to use, where it is not on the PATH.
	BrowserVariable = "FLUXTRACE_CHROMIUM"
	// ScreenshotVariable names a folder in which Screenshot leaves its pictures.
	ScreenshotVariable = "FLUXTRACE_SCREENSHOTS"
)

// A Tab fails its test when an action fails, and when a page throws an error or tries to load anything.
type Tab struct {
	t   testing.TB
	ctx context.Context
}

// Start opens a browser until the test ends.
func Start(t testing.TB) *Tab {
	t.Helper()
	program := ""
	for _, name := range []string{os.Getenv(BrowserVariable), "chromium", "chromium-browser", "google-chrome"} {
		if path, err := exec.LookPath(name); err == nil {
			program = cmp.Or(program, path)
		}
	}
	if program == "" {
		testenv.Missing(t, "needs Chromium: put it on the PATH or set "+BrowserVariable)
	}
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(program), chromedp.WindowSize(1280, 1000), chromedp.Flag("no-sandbox", os.Geteuid() == 0),
	}
	for _, flag := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
		"disable-component-update", "disable-sync", "disable-dev-shm-usage",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, endTime := context.WithTimeout(context.Background(), 4*time.Minute)
	ctx, endBrowser := chromedp.NewExecAllocator(ctx, options...)
	ctx, endTab := chromedp.NewContext(ctx)
	var watcher sync.WaitGroup
	t.Cleanup(func() {
		endTab()
		endBrowser()
		endTime()
		watcher.Wait()
	})
	messages := chromedp.Console(ctx)
	watcher.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			// The page's security policy turns any attempt to load something into such a message.
			if message.IsException() || message.Type == "error" {
				t.Errorf("the page complains: %s", message)
			}
		}
	})
	// The browser lives as long as the context of its first action.
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return &Tab{t, ctx}
}

// Do runs actions, and waits until the page has drawn their effect.
func (tab *Tab) Do(actions ...chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	// An action waits for its element, which may never show.
	ctx, end := context.WithTimeout(tab.ctx, 40*time.Second)
	defer end()
	if err := chromedp.Do(ctx, actions...); err != nil {
		tab.t.Fatal(err)
	}
	Eval[bool](tab, `new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))`)
}

// Resize sets the size of the page's window.
func (tab *Tab) Resize(width, height int64) {
	tab.t.Helper()
	tab.Do(chromedp.EmulateViewport(width, height))
}

// Open shows a file.
func (tab *Tab) Open(path string) {
	tab.t.Helper()
	tab.Do(chromedp.Navigate((&url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}).String()))
}

// Eval gives the value of a JavaScript expression.
func Eval[T any](tab *Tab, expression string) T {
	tab.t.Helper()
	value, err := chromedp.Run(tab.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	if err != nil {
		tab.t.Fatalf("%s: %v", expression, err)
	}
	return value
}

// Text is what the first element that a selector finds holds: its value if it is a field, or else its text.
func (tab *Tab) Text(selector string) string {
	tab.t.Helper()
	return Eval[string](tab, fmt.Sprintf(`((found) => found.value ?? found.innerText)(document.querySelector(%q))`, selector))
}

// Type replaces the text in a field, key by key.
func (tab *Tab) Type(selector, text string) {
	tab.t.Helper()
	Eval[bool](tab, fmt.Sprintf(`(document.querySelector(%q).value = "", true)`, selector))
	tab.Keys(selector, text)
}

// Keys presses some keys in a control.
func (tab *Tab) Keys(selector, keys string) {
	tab.t.Helper()
	tab.Do(chromedp.SendKeys(chromedp.CSS(selector), keys))
}

// Place scrolls to the page's first plot, and finds where in the window a place in its data is.
func (tab *Tab) Place(x, y float64) (float64, float64) {
	tab.t.Helper()
	at := Eval[[2]float64](tab, fmt.Sprintf(`(() => {
		const canvas = document.querySelector("canvas.plot");
		canvas.scrollIntoView({block: "nearest"});
		const [toX, toY] = canvas.plot.projection(), bounds = canvas.getBoundingClientRect();
		return [bounds.left + toX(%g), bounds.top + toY(%g)];
	})()`, x, y))
	return at[0], at[1]
}

// PointAt moves the mouse to a place in the first plot's data.
func (tab *Tab) PointAt(x, y float64) {
	tab.t.Helper()
	px, py := tab.Place(x, y)
	tab.Do(chromedp.MouseEvent("mouseMoved", px, py))
}

// Hover moves the mouse to the middle of the first element that a selector finds.
func (tab *Tab) Hover(selector string) {
	tab.t.Helper()
	at := Eval[[2]float64](tab, fmt.Sprintf(`(({x, y, width, height}) => [x + width / 2, y + height / 2])(
		document.querySelector(%q).getBoundingClientRect())`, selector))
	tab.Do(chromedp.MouseEvent("mouseMoved", at[0], at[1]))
}

// ClickAt clicks a place in the first plot's data.
func (tab *Tab) ClickAt(x, y float64) {
	tab.t.Helper()
	tab.Do(chromedp.MouseClickXY(tab.Place(x, y)))
}

// Drag moves the mouse from one place in the window to another with its button held, in a few steps.
func (tab *Tab) Drag(fromX, fromY, toX, toY float64) {
	tab.t.Helper()
	const steps = 4
	actions := []chromedp.Action[chromedp.Void]{chromedp.MouseEvent("mousePressed", fromX, fromY, chromedp.ButtonLeft)}
	for step := 1.0; step <= steps; step++ {
		actions = append(actions, chromedp.MouseEvent("mouseMoved", fromX+(toX-fromX)*step/steps, fromY+(toY-fromY)*step/steps, chromedp.ButtonLeft))
	}
	tab.Do(append(actions, chromedp.MouseEvent("mouseReleased", toX, toY, chromedp.ButtonLeft))...)
}

// DragAt drags from one place in the first plot's data to another.
func (tab *Tab) DragAt(fromX, fromY, toX, toY float64) {
	tab.t.Helper()
	left, top := tab.Place(fromX, fromY)
	right, bottom := tab.Place(toX, toY)
	tab.Drag(left, top, right, bottom)
}

// Click clicks the first element that a selector finds.
func (tab *Tab) Click(selector string) {
	tab.t.Helper()
	tab.Do(chromedp.Click(chromedp.CSS(selector)))
}

// Await waits until a JavaScript expression is true. Its failure shows the page's text.
func (tab *Tab) Await(expression string) {
	tab.t.Helper()
	const patience, step = 60 * time.Second, 50 * time.Millisecond
	for start := time.Now(); !Eval[bool](tab, "Boolean("+expression+")"); time.Sleep(step) {
		if time.Since(start) > patience {
			tab.t.Fatalf("never true: %s\nThe page says:\n%s", expression, tab.Text("body"))
		}
	}
}

// Follow runs an action that leaves the page, and waits for the next one.
func (tab *Tab) Follow(action chromedp.Action[chromedp.Void]) {
	tab.t.Helper()
	if _, err := chromedp.RunResponse(tab.ctx, action); err != nil {
		tab.t.Fatal(err)
	}
}

// Screenshot keeps a picture of the window, if ScreenshotVariable asks for it.
func (tab *Tab) Screenshot(name string) {
	tab.t.Helper()
	folder := os.Getenv(ScreenshotVariable)
	if folder == "" {
		return
	}
	picture, err := chromedp.Run(tab.ctx, chromedp.CaptureScreenshot())
	if err == nil {
		err = os.WriteFile(filepath.Join(folder, name+".png"), picture, 0o644)
	}
	if err != nil {
		tab.t.Fatal(err)
	}
}
