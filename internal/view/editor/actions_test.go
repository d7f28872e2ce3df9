package editor

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"fluxtrace/pipeline"
	"fluxtrace/pipeline/cache"
	"fluxtrace/stages"
)

const traced = `version: 1
stages:
  spectrum:` + arc + `0}
  filtered: {use: sato-filter, from: spectrum, lines: ridge, scales: [2]}
  contours: {use: contour, from: filtered, height: 0.3, min_length: 10}
  groups:   # by hand
    use: assign-by-rule
    from: contours
    rules:
      - {line: 0->1, when: length > 10}
  regions: {use: xor, from: groups}
  points: {use: extract, from: regions}
  fit:
    use: fit-circuit
    from: points
    model: transmon
    params:
      EJ:
        value: 14  # a guess
        max: 18
      EC: {value: 0.2, fixed: true}
      bias_zero: 0.01
`

const joined = "version: 1\nstages:\n  early:" + arc + "0}\n  late:" + arc + `0.02}
  a: {use: find-peaks, from: early}
  b: {use: find-peaks, from: late}
  points: {use: assign-by-model, from: [a, b], model: transmon, per_scan: [bias_zero],
    params: {EJ: 15, EC: {value: 0.2, fixed: true}, bias_zero: 0.01}}
  fit: {use: fit-circuit, from: points}
`

// randomAction is one that the page could send.
func randomAction(random *rand.Rand, latest news) action {
	kinds := strings.Fields("rename drop add mask pick start search fix free bound wander model remove undo redo")
	scene := latest.Scene
	a := action{Kind: kinds[random.IntN(len(kinds))], Scan: random.IntN(len(scene.Scans)), On: random.IntN(2) == 0}
	a.Name = []string{"0->1", "0->1", "0->2/2"}[random.IntN(3)]
	if points := scene.Scans[a.Scan].Points; points != nil {
		p := points[random.IntN(len(points))]
		a.At = [2]float64{p.X, p.Y}
	}
	a.Boxes = []box{{X: [2]*float64{new(a.At[0] - 0.015), new(a.At[0] + 0.035)}}}
	s := scene.Sliders[random.IntN(len(scene.Sliders))]
	value := roundedTo(s.Value*(0.98+0.04*random.Float64()), 1e-4)
	switch a.Kind {
	case "add":
		a.At[1] += 0.001
		a.Reach = 0.02 * float64(random.IntN(2))
	case "start", "search":
		a.Values = map[string]float64{s.Name: value}
	case "fix", "free", "bound":
		a.Name, a.Value, a.Ends = s.Name, value, [2]*float64{new(value - 0.1), new(value + 0.1)}
		if open := random.IntN(4); open < 2 {
			a.Ends[open] = nil
		}
	case "model":
		a.Name = "transmon" // any other takes seconds to search
		if len(scene.Scans) == 1 && scene.Scans[0].Contours != nil && a.On {
			a.Name = "fluxonium"
		}
	case "remove":
		if lines := latest.Status.Removable; lines != nil {
			a.ID, a.Revision = lines[random.IntN(len(lines))], latest.Status.Revision
		}
	}
	return a
}

// wantAsARun holds the page's values against those of a run that shares nothing with the editor.
func (s *session) wantAsARun(latest news, store *cache.Cache) {
	s.Helper()
	recipe, err := pipeline.Load(s.path, stages.Kinds(), nil)
	s.must(err)
	outcome, err := recipe.Run(s.Context(), pipeline.Options{Cache: store})
	s.must(err)
	item := outcome.Items[0]
	var fit struct {
		Points int
		Params map[string]struct{ Value float64 }
	}
	if result := item.Stage("fit").Result; result != nil {
		s.must(json.Unmarshal(result, &fit))
	}
	fitted := 0
	for _, scan := range latest.Scene.Scans {
		fitted += len(scan.Fitted)
	}
	if fitted != fit.Points || len(item.Problems()) != len(latest.Status.Problems) {
		s.Fatalf("the page has %d points and %v, and a run %d and %v",
			fitted, latest.Status.Problems, fit.Points, item.Problems())
	}
	for _, slider := range latest.Scene.Sliders {
		if run, has := fit.Params[slider.Name]; has && run.Value != slider.Value {
			s.Fatalf("%s is %g on the page, and %g in a run of\n%s", slider.Name, slider.Value, run.Value, s.text())
		}
	}
}

func TestRandomActionsKeepTheRecipeWhole(t *testing.T) {
	store, err := cache.At(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	for seed, recipe := range []string{searched, traced, joined, traced, searched} {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s, random, saved := serve(t, recipe), rand.New(rand.NewPCG(uint64(seed), 22)), 0
			latest := s.settled()
			for range 14 {
				before, a := s.text(), randomAction(random, latest)
				request, _ := json.Marshal(a)
				remark, refusal := s.post("act", string(request))
				switch changed := s.text() != before; {
				case changed && refusal == nil:
					saved++
				case changed || refusal == nil && len(bytes.TrimSpace(remark)) == 0:
					t.Fatalf("%s is answered with %q and %v, and leaves\n%s", request, remark, refusal, s.text())
				case refusal != nil && strings.Contains(refusal.Error(), "nothing was changed"):
					t.Fatalf("%s would have spoilt the recipe: %v\n%s", request, refusal, before)
				}
				latest = s.settled()
				s.wantAsARun(latest, store)
			}
			for s.settled().Status.CanUndo {
				_, err := s.post("act", `{"kind": "undo"}`)
				s.must(err)
			}
			if s.text() != recipe || saved < 5 {
				t.Errorf("undoing %d changes leaves\n%s", saved, s.text())
			}
		})
	}
}
