package editor

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
	"fluxtrace/stages"
)

const arc = `
    use: simulate
    model: transmon
    lines: [0->1]
    bias: {from: -0.2, to: 0.2, count: 41}
    frequency: {from: 4.0, to: 4.9, count: 200}
    fwhm: 30 MHz
    noise: 0.05
    params: {EJ: 15, EC: 0.2, period: 1, bias_zero: `

const searched = `version: 1
stages:
  spectrum:` + arc + `0}
  peaks: {use: find-peaks, from: spectrum}
  points:
    use: assign-by-model
    from: peaks
    model: transmon
    params:
      EJ: {min: 10, max: 20000 MHz}  # wide
      EC: {value: 0.2, prior: 5%}
      bias_zero: {min: -0.1, max: 0.1}
  fit: {use: fit-circuit, from: points}
`

type session struct {
	*testing.T
	*Server
	path string
}

func serve(t *testing.T, recipe string, kinds ...*pipeline.Kind) *session {
	t.Helper()
	folder := t.TempDir()
	s := &session{T: t, path: filepath.Join(folder, "scan.yaml")}
	s.write(recipe)
	store, err := cache.At(filepath.Join(folder, "cache"))
	s.must(err)
	e, err := Open(s.path, Options{
		Kinds: append(stages.Kinds(), kinds...), Output: stages.EditorOutput, Setup: stages.EditorSetup,
		Circuit: stages.StarterCircuit, Run: pipeline.Options{Cache: store},
	})
	s.must(err)
	s.Server, err = e.Listen(0)
	s.must(err)
	ended := make(chan error)
	go func() { ended <- s.Serve(t.Context()) }()
	t.Cleanup(func() { s.must(<-ended) })
	return s
}

func (s *session) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *session) write(text string) { s.must(os.WriteFile(s.path, []byte(text), 0o640)) }

func (s *session) text() string {
	raw, err := os.ReadFile(s.path)
	s.must(err)
	return string(raw)
}

// post returns the answer, or the refusal.
func (s *session) post(path, request string) ([]byte, error) {
	s.Helper()
	answer, err := http.Post(strings.Replace(s.Address(), "/?", "/"+path+"?", 1), "", strings.NewReader(request))
	s.must(err)
	defer answer.Body.Close()
	body, err := io.ReadAll(answer.Body)
	s.must(err)
	if strings.HasPrefix(answer.Header.Get("Content-Type"), "text/") {
		return nil, errors.New(string(body))
	}
	return body, nil
}

// settled waits for the scene of the recipe as it is on disk.
func (s *session) settled() (latest news) {
	s.Helper()
	for latest.Status.Text != readRecipe(s.path).text || latest.Status.Phase == fitting {
		request, _ := json.Marshal(newsRequest{Version: latest.Status.Version})
		body, err := s.post("news", string(request))
		s.must(err)
		latest = news{}
		s.must(json.Unmarshal(body, &latest))
	}
	return latest
}

// act wants an action to leave a recipe that holds some texts, and runs.
func (s *session) act(request string, parts ...string) news {
	s.Helper()
	_, err := s.post("act", request)
	s.must(err)
	for _, part := range parts {
		if !strings.Contains(s.text(), part) {
			s.Fatalf("%s: want %q in\n%s", request, part, s.text())
		}
	}
	latest := s.settled()
	if latest.Status.Problems != nil {
		s.Fatalf("%s: %v in\n%s", request, latest.Status.Problems, s.text())
	}
	return latest
}

func (s *session) refuses(request, reason string) {
	s.Helper()
	before := s.text()
	if _, err := s.post("act", request); err == nil || !strings.Contains(err.Error(), reason) || s.text() != before {
		s.Errorf("%s gives %v, want %q and no change", request, err, reason)
	}
}

func TestOnlyTheOwnPageIsAnswered(t *testing.T) {
	s := serve(t, searched)
	s.settled()
	own, secret := s.listener.Addr().String(), "?token="+s.guard.secret
	if !strings.HasPrefix(own, "127.0.0.1:") {
		t.Errorf("the editor listens on %s", own)
	}
	status := func(method, path, query, host string, header ...string) int {
		request, err := http.NewRequest(method, "http://"+own+path+query, strings.NewReader(`{"kind": "fix", "name": "EJ", "value": 15}`))
		s.must(err)
		if request.Host = host; header != nil {
			request.Header.Set(header[0], header[1])
		}
		answer, err := http.DefaultTransport.RoundTrip(request)
		s.must(err)
		answer.Body.Close()
		return answer.StatusCode
	}
	for path, method := range map[string]string{"/": "GET", "/news": "POST", "/lines": "POST", "/window": "POST", "/act": "POST", "/scan.yaml": "GET"} {
		for why, got := range map[string]int{
			"no secret":          status(method, path, "", own),
			"an empty secret":    status(method, path, "?token=&invitation=", own),
			"part of a secret":   status(method, path, secret[:len(secret)-1], own),
			"another host":       status(method, path, secret, "other.example"),
			"a host in its name": status(method, path, secret, "localhost.other.example"),
			"another origin":     status(method, path, secret, own, "Origin", "http://other.example"),
			"another port":       status(method, path, secret, own, "Origin", "http://127.0.0.1:1"),
			"no origin":          status(method, path, secret, own, "Origin", "null"),
			"another site":       status(method, path, secret, own, "Sec-Fetch-Site", "same-site"),
		} {
			if got != http.StatusForbidden {
				t.Errorf("%s %s with %s gets %d", method, path, why, got)
			}
		}
	}
	if s.text() != searched {
		t.Error("a refused request changed the recipe")
	}
	invitation := "?invitation=" + s.guard.invitation
	if first, second := status("GET", "/", invitation, own), status("GET", "/", invitation, own); first != http.StatusSeeOther || second != http.StatusForbidden {
		t.Errorf("the invitation gets %d, and then %d", first, second)
	}
	if got := status("GET", "/scan.yaml", secret, own); got != http.StatusNotFound {
		t.Errorf("a file's name gets %d", got)
	}
	// The near end of a tunnel has another name and port.
	if got := status("POST", "/act", secret, "localhost:9", "Origin", "http://localhost:9"); got != http.StatusOK || s.text() == searched {
		t.Errorf("through a tunnel, an action gets %d", got)
	}
}

func TestParametersAreWrittenWhereTheyAct(t *testing.T) {
	s := serve(t, searched)
	s.settled()
	s.act(`{"kind": "start", "values": {"EJ": 15.1, "EC": 0.3, "bias_zero": 0.2}}`,
		"from: points, params: {EJ: {value: 15.1, min: 10, max: 20}, bias_zero: {value: 0.2, min: -0.1}}}\n")
	s.act(`{"kind": "fix", "name": "bias_zero", "value": 0}`,
		"      bias_zero: {value: 0, fixed: true, min: -0.1, max: 0.1}\n",
		"bias_zero: {value: 0, fixed: true, min: -0.1}}}")
	s.act(`{"kind": "bound", "name": "EJ", "value": 15, "ends": [12, 15.05]}`,
		"      EJ: {min: 12, max: 15.05}  # wide\n", "{EJ: {value: 15, min: 12, max: 15.05}, ")
	s.act(`{"kind": "search", "values": {"EJ": 14.9, "EC": 0.3}}`,
		"      EJ: {value: 14.9, within: 30%, min: 12, max: 15.05}  # wide\n      EC: {value: 0.2, prior: 5%}\n",
		"params: {EJ: {min: 12, max: 15.05}, ")
	s.act(`{"kind": "free", "name": "period", "value": 1}`, "      period: 1\n")
	s.act(`{"kind": "bound", "name": "EC", "value": 0.2, "ends": [0.1, null]}`, "EC: {value: 0.2, min: 0.1, prior: 5%}")
	s.refuses(`{"kind": "bound", "name": "EJ", "value": 15, "ends": [20, 10]}`, "is empty")
	s.refuses(`{"kind": "fix", "name": "a: b", "value": 1}`, "no parameter")
	s.refuses(`{"kind": "rename", "name": "0->1}\nfoo: {", "boxes": [{"x": [0, 1]}]}`, "line")
	for range 6 {
		s.act(`{"kind": "undo"}`)
	}
	if s.text() != searched {
		t.Errorf("undoing everything leaves\n%s", s.text())
	}
	s.act(`{"kind": "redo"}`, "value: 15.1")
}

func TestAFailedSearchStillHasSliders(t *testing.T) {
	s := serve(t, strings.NewReplacer("{min: 10, max: 20000 MHz}", "{value: 200, fixed: true}", "{min: -0.1, max: 0.1}", "auto").Replace(searched))
	failed := s.settled()
	if scan := failed.Scene.Scans[0]; len(failed.Status.Problems) != 1 || failed.Scene.Source != "recipe" || len(scan.Points) < 41 || scan.CanFit || !scan.CanSearch {
		t.Fatalf("the status is %+v, and the scene %+v", failed.Status, failed.Scene)
	}
	body, err := s.post("lines", `{"lines": ["0->1"], "values": {"EJ": 15}, "x": [0, 0.1], "count": 2}`)
	s.must(err)
	var answer linesAnswer
	s.must(json.Unmarshal(body, &answer))
	// The transmon's series to second order in sqrt(2 EC/EJ).
	if xi := math.Sqrt(2 * 0.2 / 15); math.Abs(*answer.Y[0][0]-(math.Sqrt(8*15*0.2)-0.2*(1+xi/4+21*xi*xi/128))) > 3e-4 {
		t.Errorf("the top of 0->1 is at %g GHz", *answer.Y[0][0])
	}
	s.refuses(`{"kind": "rename", "name": "0->1", "boxes": [{"x": [0, 1]}]}`, "search near")
	_, err = s.post("act", `{"kind": "drop", "boxes": [{"x": [0.195, null]}]}`)
	s.must(err)
	s.settled()
	mended := s.act(`{"kind": "search", "values": {"EJ": 15, "bias_zero": 0.002}}`,
		"bias_zero: {value: 0.002, within: 0.1}\n", "    from: edited\n    model")
	if mended.Scene.Source != "fit" {
		t.Errorf("the sliders are the %s's", mended.Scene.Source)
	}
}

func TestEditsGoToTheirScan(t *testing.T) {
	const named = `: {use: assign-by-model, model: transmon, params: {EJ: 15, EC: {value: 0.2, fixed: true}, bias_zero: 0.01}, from: `
	scans := "version: 1\nstages:\n  early:" + arc + "0}\n  late:" + arc + "0.02}\n  a: {use: find-peaks, from: early}\n  b: {use: find-peaks, from: late}\n"
	for name, c := range map[string]struct{ stages, edit, reader string }{
		"joined by the search": {
			"  points" + named + "[a, b], per_scan: [bias_zero]}\n  fit: {use: fit-circuit, from: points}\n",
			"from: points\n    allow_unmatched: true\n    edits:\n      - {when: bias > 0.105, drop: true, scan: " +
				"late}\n",
			"from: edited",
		},
		"joined by the fit": {
			"  pa" + named + "a}\n  pb" + named + "b}\n  fit: {use: fit-circuit, from: [pa, pb], per_scan: [bias_zero]}\n",
			"from: pb\n    allow_unmatched: true\n    edits:\n      - {when: bias > 0.105, drop: true}\n",
			"from: [pa, edited]",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := serve(t, scans+c.stages)
			if first := s.settled(); first.Status.Problems != nil {
				t.Fatal(first.Status.Problems)
			}
			s.act(`{"kind": "drop", "scan": 1, "boxes": [{"x": [0.105, null]}]}`, c.edit, c.reader)
			scene := s.act(`{"kind": "mask", "scan": 1, "boxes": [{"x": [null, -0.155]}]}`, "  late_masked:\n", "b: {use: find-peaks, from: late_masked}").Scene
			if early, late := scene.Scans[0], scene.Scans[1]; len(early.Fitted) != 41 || len(late.Fitted) != 41-10-5 || late.Name != "late" {
				t.Errorf("the scans have %d and %d points, and the second is called %s", len(early.Fitted), len(late.Fitted), late.Name)
			}
			own := scene.Sliders[len(scene.Sliders)-1]
			if own.Key != "bias_zero" || own.Scan != 1 || math.Abs(own.Value-0.02) > 1e-3 {
				t.Errorf("the last slider is %+v", own)
			}
			for scan, name := range []string{"bias_zero", "bias_zero[1]"} {
				for _, slider := range s.act(`{"kind": "fix", "name": "`+name+`", "value": 0.01}`,
					"value: 0.01, fixed: true").Scene.Sliders {
					if slider.Key == "bias_zero" && (slider.Value == 0.01) != (slider.Scan == scan) {
						t.Errorf("%s is %g in\n%s", slider.Name, slider.Value, s.text())
					}
				}
				s.act(`{"kind": "undo"}`)
			}
		})
	}
}

func TestAnEditThatMatchesNothingCanBeRemoved(t *testing.T) {
	s := serve(t, strings.Replace(searched, "  fit: {use: fit-circuit, from: points}", `  edited:
    use: edit-points
    from: points
    edits:
      - {when: bias > 5, drop: true}
  fit: {use: fit-circuit, from: edited}`, 1))
	failed := s.settled()
	line := failed.Status.Problems[0].Line
	if !strings.Contains(strings.Split(s.text(), "\n")[line-1], "drop: true") || failed.Scene.Source != "search" {
		t.Fatalf("the problems are %v in\n%s", failed.Status.Problems, s.text())
	}
	s.refuses(`{"kind": "remove", "id": 1, "revision": 0}`, "has changed")
	request, _ := json.Marshal(action{Kind: "remove", ID: line, Revision: failed.Status.Revision})
	s.act(string(request), "    edits: []\n")
}

func TestAWindowHoldsTheMapsValues(t *testing.T) {
	s := serve(t, strings.Replace(searched, "noise: 0.05", "noise: 0.001", 1))
	name := s.settled().Scene.Scans[0].Map
	body, err := s.post("window", `{"map": "`+name+`", "x": [-0.001, 0.001], "y": [4, 5], "width": 100, "height": 50}`)
	s.must(err)
	var window struct {
		Columns, Rows, Low, High float64
		X                        [4]float64
		Y                        [51]float64
		Values                   [3][50]float32
	}
	if n, err := binary.Decode(body, binary.LittleEndian, &window); err != nil || n != len(body) {
		t.Fatalf("the window has %d bytes: %v", len(body), err)
	}
	// The peak of unit height at 4.690 GHz survives the merging of four cells into one.
	row := int((4.690 - window.Y[0]) / (window.Y[1] - window.Y[0]))
	if math.Abs(window.X[1]+0.005) > 1e-12 || window.Values[1][row] < 0.5 || window.Values[1][0] > 0.01 {
		t.Errorf("the window is %v", window)
	}
}

func TestAnotherProgramsChangeIsNeverOverwritten(t *testing.T) {
	s := serve(t, searched)
	s.settled()
	s.act(`{"kind": "fix", "name": "EJ", "value": 15}`)
	theirs := s.text() + "# theirs\n"
	// The editor has not looked since, or looks just as it is about to save.
	s.editor.mu.Lock()
	stale := s.editor.file
	s.write(theirs)
	late := stale.with("mine").replace(s.path, stale)
	early := s.editor.travel(true)
	s.editor.mu.Unlock()
	if !errors.Is(late, errOvertaken) || !errors.Is(early, errOvertaken) || s.text() != theirs {
		t.Errorf("saving gives %v and %v, and leaves\n%s", late, early, s.text())
	}
	s.refuses(`{"kind": "undo"}`, "nothing to undo")
	s.act(`{"kind": "free", "name": "EJ", "value": 15}`, "# theirs\n")
}

func TestTheFileKeepsItsForm(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("links and modes differ there")
	}
	windows := func(text string) string { return byteOrderMark + strings.ReplaceAll(text, "\n", "\r\n") }
	s := serve(t, windows(searched))
	target := s.path + ".target"
	s.must(errors.Join(os.Link(s.path, target), os.Symlink(target, s.path+".link"), os.Rename(s.path+".link", s.path)))
	s.settled()
	s.act(`{"kind": "free", "name": "EJ", "value": 15}`)
	link, _ := os.Lstat(s.path)
	file, _ := os.Stat(target)
	if want := windows(strings.Replace(searched, "{min: 10, ", "{value: 15, min: 10, ", 1)); s.text() != want ||
		link.Mode().IsRegular() || file.Mode() != 0o640 {
		t.Errorf("the link is %v, and the file %v with %q", link.Mode(), file.Mode(), s.text())
	}
	s.must(os.Chmod(target, 0o440))
	s.refuses(`{"kind": "fix", "name": "EJ", "value": 15}`, "read-only")
}

// An endless stage runs until it is cancelled.
type endless struct{ started, cancelled chan struct{} }

func (*endless) Check(pipeline.Chain) error { return nil }

func (e *endless) Run(ctx context.Context, _ *pipeline.Inputs) (pipeline.Output, error) {
	close(e.started)
	<-ctx.Done()
	close(e.cancelled)
	return pipeline.Output{}, ctx.Err()
}

func TestANewerChangeCancelsTheOlderRun(t *testing.T) {
	stage := &endless{make(chan struct{}), make(chan struct{})}
	kind := &pipeline.Kind{Name: "endless", New: func() pipeline.Stage { return stage }, NewResult: func() pipeline.Result { return &stages.PointsResult{} }}
	s := serve(t, searched+"  slow: {use: endless}\n", kind)
	<-stage.started
	s.write(searched)
	select {
	case <-stage.cancelled:
	case <-time.After(time.Minute):
		t.Error("the older run goes on")
	}
}
